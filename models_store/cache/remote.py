"""Redis as a disposable cache. No fault of it may raise, or hold a request up for long."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from models_store.bundle import FORMAT, Buffer
from models_store.cache.connection import Connection, UnusableError
from models_store.cache.faults import Fault

# A chunk meets a command's deadline from 10 Mbit/s up. With Redis's own header it just fits an allocation of 256 KiB.
CHUNK_BYTES = 2**18 - 64
LONGEST_TRANSFER_SECONDS = 10.0
# A transfer's pace is judged only after this share of its time, so that one hiccup does not end it.
_TRIAL_SHARE = 0.1
# Redis makes room for a value by evicting others, even for one that can never fit.
_LARGEST_SHARE = 0.5
_LEASE_MS = 600
_LONGEST_WAIT_SECONDS = 300
_KEEP_SECONDS = 7 * 24 * 3600


class RemoteCache:
    """The Redis tier of the cache. It stores values in chunks, and treats every fault as a miss."""

    def __init__(self, url: str, on_fault: Callable[[Fault], None]) -> None:
        self._redis = Connection(url, on_fault)

    def close(self) -> None:
        """Close the connection to Redis."""
        self._redis.close()

    def get(self, key: str) -> bytearray | None:
        """Fetch the bytes under `key`, or None on a miss or a fault. The caller must verify them."""
        with suppress(UnusableError, ValueError, TypeError):
            data = bytearray()
            for index in self._paced(int(self._redis.call("get", _name(key, "chunks")))):
                data += self._redis.call("get", _name(key, index))
            return data
        return None

    def put(self, key: str, data: Buffer) -> bool:
        """Store `data` under `key`, and return whether Redis took all of it."""
        view, written = memoryview(data), []
        chunks = [view[start : start + CHUNK_BYTES] for start in range(0, len(view), CHUNK_BYTES)]
        try:
            if len(view) > _LARGEST_SHARE * self._redis.capacity():
                self._redis.report("too_large")
                return False
            for index in self._paced(len(chunks)):
                self._redis.call("set", _name(key, index), chunks[index], ex=_KEEP_SECONDS)
                written.append(_name(key, index))
            # The count goes last: until then, readers find nothing.
            self._redis.call("set", _name(key, "chunks"), len(chunks), ex=_KEEP_SECONDS)
        except UnusableError:
            with suppress(UnusableError):
                if written:
                    self._redis.call("delete", *written)
            return False
        return True

    def _paced(self, chunks: int) -> Iterator[int]:
        """Yield the index of each chunk, and give up once the pace so far would not finish the transfer in time."""
        started = time.monotonic()
        for index in range(chunks):
            time_used = (time.monotonic() - started) / LONGEST_TRANSFER_SECONDS
            if time_used > max(_TRIAL_SHARE, index / chunks):
                self._redis.report("too_slow")
                raise UnusableError
            yield index

    @contextmanager
    def lease(self, key: str) -> Iterator[None]:
        """Hold the lease for computing `key`, first waiting while another replica has it.

        The lease is short and renewed, so a holder that dies delays others little. If it cannot be had, the block runs
        without it.
        """
        name, done = _name(key, "lease"), threading.Event()

        def renew() -> None:
            with suppress(UnusableError):
                while not done.wait(_LEASE_MS / 4000):
                    self._redis.call("pexpire", name, _LEASE_MS)

        if not self._acquire(name):
            yield
            return
        threading.Thread(target=renew, daemon=True).start()
        try:
            yield
        finally:
            done.set()
            with suppress(UnusableError):
                self._redis.call("delete", name)

    def _acquire(self, name: str) -> bool:
        give_up = time.monotonic() + _LONGEST_WAIT_SECONDS
        with suppress(UnusableError):
            while time.monotonic() < give_up:
                if self._redis.call("set", name, 1, nx=True, px=_LEASE_MS):
                    return True
                left = self._redis.call("pttl", name)
                if left == -1 or left > _LEASE_MS:  # junk: no replica writes a lease like this
                    self._redis.call("delete", name)
                time.sleep(0.02)
        return False


def _name(key: str, part: str | int) -> str:
    return f"sparsefuse:{FORMAT}:{key}:{part}"

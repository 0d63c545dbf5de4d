"""The cache of derived matrices: from this worker's memory, then other workers', then Redis, else computed."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from models_store.bundle import Buffer, pack, unpack
from models_store.cache.faults import RETRY_SECONDS, Fault
from models_store.cache.memory import MemoryCache
from models_store.cache.shared import SharedFiles
from models_store.errors import DamagedError
from solver.common.arrays import Arrays
from solver.common.cancellation import uninterrupted
from solver.dictionary.cache import Source

if TYPE_CHECKING:
    from models_store.cache.remote import RemoteCache

Value = TypeVar("Value")

DEFAULT_CACHE_BYTES = 2 * 2**30
_LONGEST_RETRY_SECONDS = 30
# What the Python objects around an entry weigh, so that many tiny entries are bounded too.
_ENTRY_BYTES = 8192


@dataclass
class _Entry:
    data: Buffer = b""
    arrays: Arrays = field(default_factory=dict)
    source: Source = "memory"
    retry_at: float | None = None
    """When to try again to write the value to Redis, after a failure."""
    retry_wait: float = RETRY_SECONDS


def _remote_cache(url: str, on_fault: Callable[[Fault], None]) -> "RemoteCache":
    from models_store.cache.remote import RemoteCache  # a program without Redis need not import its client

    return RemoteCache(url, on_fault)


class TieredCache:
    """A cache in up to three tiers: this process's memory, files shared between workers, and Redis."""

    def __init__(
        self,
        max_bytes: int = DEFAULT_CACHE_BYTES,
        redis_url: str | None = None,
        shared_folder: Path | None = None,
        on_redis_fault: Callable[[Fault], None] = lambda fault: None,
    ) -> None:
        self._shared = SharedFiles(shared_folder) if shared_folder else None
        self._remote = _remote_cache(redis_url, on_redis_fault) if redis_url else None
        self.memory = MemoryCache(max_bytes, self._unshare)

    def close(self) -> None:
        """Close the connection to Redis, if there is one."""
        if self._remote:
            self._remote.close()

    def fetch(self, key: str, compute: Callable[[], Arrays]) -> tuple[Arrays, Source]:
        """Get the arrays under `key` from the nearest tier, or compute them, and say where they came from."""

        def make() -> tuple[_Entry, int]:
            entry = _Entry()

            def arrays_in(data: Buffer) -> Arrays:
                # `_obtain` has verified or packed the data, unless it came from another worker's file.
                return unpack(data, checked=entry.source != "memory")[1]

            entry.data, entry.arrays = self._share(key, lambda: self._obtain(key, compute, entry), arrays_in)
            return entry, len(entry.data) + _ENTRY_BYTES

        entry, made = self.memory.get(key, make)
        if entry.retry_at is not None and time.monotonic() > entry.retry_at:
            entry.retry_at = None
            threading.Thread(target=self._put_in_redis, args=(key, entry), daemon=True).start()
        return entry.arrays, entry.source if made else "memory"

    def fetch_file(self, key: str, read: Callable[[], Buffer], decode: Callable[[Buffer], Value]) -> Value:
        """Get a stored file, decoded, from memory or else through `read`.

        It is never put in Redis, since every replica can read it from the store.
        """

        def make() -> tuple[Value, int]:
            data, value = self._share(key, read, decode)
            return value, len(data) + _ENTRY_BYTES

        return self.memory.get(key, make)[0]

    def forget(self, key: str) -> None:
        """Drop an entry from memory, and its shared file with it. Redis keeps its copy."""
        self.memory.forget(key)

    def _share(self, key: str, make: Callable[[], Buffer], decode: Callable[[Buffer], Value]) -> tuple[Buffer, Value]:
        data = self._shared.get(key, make) if self._shared else make()
        try:
            return data, decode(data)
        except DamagedError:
            self._unshare(key)
            raise

    def _unshare(self, key: str) -> None:
        if self._shared:
            self._shared.remove(key)

    def _obtain(self, key: str, compute: Callable[[], Arrays], entry: _Entry) -> Buffer:
        def computed() -> Buffer:
            with uninterrupted():  # other requests, with deadlines of their own, may be waiting for it
                entry.data, entry.source = pack({"key": key}, compute()), "computed"
            self._put_in_redis(key, entry)
            return entry.data

        if not self._remote:
            return computed()
        entry.source = "redis"
        if data := _checked(key, self._remote.get(key)):
            return data
        with self._remote.lease(key):
            return _checked(key, self._remote.get(key)) or computed()

    def _put_in_redis(self, key: str, entry: _Entry) -> None:
        if self._remote and not self._remote.put(key, entry.data):
            entry.retry_at = time.monotonic() + entry.retry_wait
            entry.retry_wait = min(2 * entry.retry_wait, _LONGEST_RETRY_SECONDS)


def _checked(key: str, data: Buffer | None) -> Buffer | None:
    with suppress(DamagedError):
        if data and unpack(data)[0] == {"key": key}:
            return data
    return None

"""Redis as a disposable cache. No fault of it may raise, or hold a request up for long."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from models_store.bundle import FORMAT, Buffer

logger = logging.getLogger("sparsefuse")

CHUNK_BYTES = 4 * 2**20
RETRY_SECONDS = 1.0
_TIMEOUT_SECONDS = 0.3
_LEASE_MS = 600
_LONGEST_WAIT_SECONDS = 300
_KEEP_SECONDS = 7 * 24 * 3600


class _UnusableError(Exception):
    pass


class RemoteCache:
    def __init__(self, url: str) -> None:
        self._client = redis.Redis.from_url(
            url, socket_timeout=_TIMEOUT_SECONDS, socket_connect_timeout=_TIMEOUT_SECONDS, retry=Retry(NoBackoff(), 0)
        )
        # Socket timeouts do not cover name look-ups or a trickling reply, so commands run on threads of their own.
        self._commands = ThreadPoolExecutor(8, "redis")
        self._retry_at = 0.0

    def close(self) -> None:
        self._commands.shutdown(cancel_futures=True)
        self._client.close()

    def get(self, key: str) -> bytearray | None:
        """Whatever is stored under `key`, unchecked."""
        with suppress(_UnusableError, ValueError, TypeError):
            data = bytearray()
            for index in range(int(self._call(self._client.get, _name(key, "chunks")))):
                data += self._call(self._client.get, _name(key, index))
            return data
        return None

    def put(self, key: str, data: Buffer) -> bool:
        view = memoryview(data)
        chunks = {_name(key, i // CHUNK_BYTES): view[i : i + CHUNK_BYTES] for i in range(0, len(view), CHUNK_BYTES)}
        try:
            # The count goes last: until then, readers find nothing.
            for name, value in (*chunks.items(), (_name(key, "chunks"), len(chunks))):
                self._call(self._client.set, name, value, ex=_KEEP_SECONDS)
        except _UnusableError:
            with suppress(_UnusableError):
                self._call(self._client.delete, *chunks)
            return False
        return True

    @contextmanager
    def turn(self, key: str) -> Iterator[None]:
        """Wait while another replica computes `key`. Its lease is short and renewed, so its death costs little."""
        name, done = _name(key, "lease"), threading.Event()

        def renew() -> None:
            with suppress(_UnusableError):
                while not done.wait(_LEASE_MS / 4000):
                    self._call(self._client.pexpire, name, _LEASE_MS)

        if not self._acquire(name):
            yield
            return
        threading.Thread(target=renew, daemon=True).start()
        try:
            yield
        finally:
            done.set()
            with suppress(_UnusableError):
                self._call(self._client.delete, name)

    def _acquire(self, name: str) -> bool:
        give_up = time.monotonic() + _LONGEST_WAIT_SECONDS
        with suppress(_UnusableError):
            while time.monotonic() < give_up:
                if self._call(self._client.set, name, 1, nx=True, px=_LEASE_MS):
                    return True
                left = self._call(self._client.pttl, name)
                if left == -1 or left > _LEASE_MS:  # junk: no replica writes a lease like this
                    self._call(self._client.delete, name)
                time.sleep(0.02)
        return False

    def _call(self, command: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        if time.monotonic() < self._retry_at:
            raise _UnusableError
        try:
            return self._commands.submit(command, *arguments, **options).result(1.5 * _TIMEOUT_SECONDS)
        except redis.ResponseError as error:  # it is there, but full or holding junk
            raise _UnusableError from error
        except Exception as error:
            self._retry_at = time.monotonic() + RETRY_SECONDS
            logger.warning("Redis is unusable (%s); working without it", type(error).__name__)
            raise _UnusableError from error


def _name(key: str, part: str | int) -> str:
    return f"sparsefuse:{FORMAT}:{key}:{part}"

"""Derived matrices: from memory, else from Redis, else computed."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from models_store.bundle import Buffer, pack, unpack
from models_store.cache.memory import MemoryCache
from models_store.cache.remote import RETRY_SECONDS, RemoteCache
from models_store.errors import DamagedError
from solver.base import Arrays
from solver.space import Source

Value = TypeVar("Value")

DEFAULT_CACHE_BYTES = 2 * 2**30
_LONGEST_RETRY_SECONDS = 30


@dataclass
class _Entry:
    data: Buffer
    arrays: Arrays
    source: Source
    offer_at: float | None = None
    """When to offer Redis a value that it could not take."""
    offer_wait: float = RETRY_SECONDS


class TieredCache:
    def __init__(self, max_bytes: int = DEFAULT_CACHE_BYTES, redis_url: str | None = None) -> None:
        self.memory = MemoryCache(max_bytes)
        self._remote = RemoteCache(redis_url) if redis_url else None

    def close(self) -> None:
        if self._remote:
            self._remote.close()

    def fetch(self, key: str, compute: Callable[[], Arrays]) -> tuple[Arrays, Source]:
        def make() -> tuple[_Entry, int]:
            entry = self._from_redis(key) or self._computed(key, compute)
            return entry, len(entry.data)

        entry, made = self.memory.get(key, make)
        if entry.offer_at is not None and time.monotonic() > entry.offer_at:
            entry.offer_at = None
            threading.Thread(target=self._offer, args=(key, entry), daemon=True).start()
        return entry.arrays, entry.source if made else "memory"

    def hold(self, key: str, read: Callable[[], Buffer], decode: Callable[[Buffer], Value]) -> Value:
        """Keep a stored file in memory, decoded. Redis never sees it: the store is the truth."""

        def make() -> tuple[Value, int]:
            data = read()
            return decode(data), len(data)

        return self.memory.get(key, make)[0]

    def forget(self, key: str) -> None:
        self.memory.forget(key)

    def _from_redis(self, key: str) -> _Entry | None:
        if self._remote and (data := self._remote.get(key)):
            with suppress(DamagedError):
                meta, arrays = unpack(data)
                if meta == {"key": key}:
                    return _Entry(data, arrays, "redis")
        return None

    def _computed(self, key: str, compute: Callable[[], Arrays]) -> _Entry:
        def fresh() -> _Entry:
            data = pack({"key": key}, compute())
            entry = _Entry(data, unpack(data)[1], "computed")
            self._offer(key, entry)
            return entry

        if not self._remote:
            return fresh()
        with self._remote.turn(key):
            return self._from_redis(key) or fresh()

    def _offer(self, key: str, entry: _Entry) -> None:
        if self._remote and not self._remote.put(key, entry.data):
            entry.offer_at = time.monotonic() + entry.offer_wait
            entry.offer_wait = min(2 * entry.offer_wait, _LONGEST_RETRY_SECONDS)

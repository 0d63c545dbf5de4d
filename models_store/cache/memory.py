"""A least-recently-used cache, bounded in bytes, that makes each value once."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

Value = TypeVar("Value")


class MemoryCache:
    """A thread-safe LRU cache with a limit in bytes. Callers that want the same missing value share one computation."""

    def __init__(self, max_bytes: int, on_evict: Callable[[str], None] = lambda key: None) -> None:
        self.max_bytes, self.used_bytes = max_bytes, 0
        self._on_evict = on_evict
        self._entries: OrderedDict[str, tuple[Any, int]] = OrderedDict()
        self._making: dict[str, Future[Any]] = {}
        self._lock = threading.Lock()

    def get(self, key: str, make: Callable[[], tuple[Value, int]]) -> tuple[Value, bool]:
        """Get the value under `key`, making it if it is missing, and say whether this call made it.

        `make` returns a value and its size in bytes. Other callers with the same key wait for it.
        """
        with self._lock:
            if key in self._entries:
                self._entries.move_to_end(key)
                return self._entries[key][0], False
            mine: Future[Value] = Future()
            making = self._making.setdefault(key, mine)
        if making is not mine:
            return making.result(), False
        try:
            value, size = make()
        except BaseException as error:
            with self._lock:
                del self._making[key]
            mine.set_exception(error)
            raise
        with self._lock:
            del self._making[key]
            self._entries[key] = value, size
            self.used_bytes += size
            if size > self.max_bytes:
                self._evict(key)
            while self.used_bytes > self.max_bytes:
                self._evict(next(iter(self._entries)))
        mine.set_result(value)
        return value, True

    def forget(self, key: str) -> None:
        """Evict the entry under `key`, if there is one."""
        with self._lock:
            if key in self._entries:
                self._evict(key)

    def _evict(self, key: str) -> None:
        self.used_bytes -= self._entries.pop(key)[1]
        self._on_evict(key)

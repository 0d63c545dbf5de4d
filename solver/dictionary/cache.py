"""What a cache of derived matrices must do, and the one that is used without a store."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from typing import Literal, Protocol

from solver.common.arrays import Arrays

Source = Literal["memory", "redis", "computed"]

_LEAST_ROOM_BYTES = 2**26
# One model needs about this many entries for clean and for noisy queries, and they must all fit at once.
_ENTRIES_A_MODEL = 8


class Cache(Protocol):
    """Keeps derived matrices by key."""

    def fetch(self, key: str, compute: Callable[[], Arrays]) -> tuple[Arrays, Source]:
        """Return the arrays for `key`, calling `compute` if they are missing, and say where they came from."""


class PlainCache(OrderedDict[str, Arrays]):
    """A `Cache` in memory.

    Every set of usable channels brings its own matrices, so the least recently used are dropped.
    """

    def __init__(self) -> None:
        super().__init__()
        self._lock = threading.RLock()

    def fetch(self, key: str, compute: Callable[[], Arrays]) -> tuple[Arrays, Source]:
        """Return the arrays from memory, or compute and keep them."""
        with self._lock:
            if key in self:
                self.move_to_end(key)
                return self[key], "memory"
            self[key] = arrays = compute()
            self._drop_oldest()
            return arrays, "computed"

    def _drop_oldest(self) -> None:
        sizes = [sum(array.nbytes for array in entry.values()) for entry in self.values()]
        room = max(_LEAST_ROOM_BYTES, _ENTRIES_A_MODEL * max(sizes))
        while sum(sizes) > room:
            self.popitem(last=False)
            del sizes[0]

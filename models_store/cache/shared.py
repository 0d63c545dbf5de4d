"""Values that the workers of one service share, as memory-mapped files in a folder that dies with the service."""

import math
import mmap
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from weakref import WeakSet

from models_store.bundle import Buffer

# A map holds a file descriptor. So small values are simply read, and so are all once the maps have had their share.
_MAPPED_FROM_BYTES = 2**20
_SHARE_OF_DESCRIPTORS = 0.25


class SharedFiles:
    """The tier of the cache that the workers of one service share, with one file for each key."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._maps: WeakSet[mmap.mmap] = WeakSet()

    def get(self, key: str, make: Callable[[], Buffer]) -> Buffer:
        """Get the value under `key`, which only the first worker to ask makes.

        If its file cannot be written, each worker makes and keeps its own.
        """
        path = self._folder / key
        with suppress(OSError):
            self._folder.mkdir(exist_ok=True)  # a cleaner of temporary files may have removed it
        with self._locked(key):
            with suppress(OSError):
                return self._open(path)
            data, draft = make(), path.with_suffix(f".{os.getpid()}")
            try:
                draft.write_bytes(data)
                draft.replace(path)
                return self._open(path)
            except OSError:
                self.remove(draft.name)
                return data

    def remove(self, key: str) -> None:
        """Delete the file of `key`. Workers that have it mapped can go on using it."""
        with suppress(OSError):
            (self._folder / key).unlink()

    def _open(self, path: Path) -> Buffer:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size < _MAPPED_FROM_BYTES or len(self._maps) >= _most_maps():
                return file.read()
            mapped = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        self._maps.add(mapped)
        return mapped

    @contextmanager
    def _locked(self, key: str) -> Iterator[None]:
        """Lock `key` against other workers. Each key has its own lock, since making one value may need another."""
        descriptor = None
        if sys.platform != "win32":
            import fcntl

            with suppress(OSError):
                descriptor = os.open(self._folder / f"{key}.lock", os.O_CREAT | os.O_RDWR)
                fcntl.flock(descriptor, fcntl.LOCK_EX)
        try:
            yield
        finally:
            if descriptor is not None:
                self.remove(f"{key}.lock")
                os.close(descriptor)


def _most_maps() -> float:
    if sys.platform == "win32":
        return math.inf
    import resource

    allowed, _ = resource.getrlimit(resource.RLIMIT_NOFILE)
    return math.inf if allowed == resource.RLIM_INFINITY else _SHARE_OF_DESCRIPTORS * allowed

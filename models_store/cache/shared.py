"""Values that the workers of one service share, as memory-mapped files in a folder that dies with the service."""

import mmap
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from models_store.bundle import Buffer

# A map holds a file descriptor, so small values are simply read.
_MAPPED_FROM_BYTES = 2**20


class SharedFiles:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str, make: Callable[[], Buffer]) -> Buffer:
        """The value that the first worker to ask made. If the folder is full or gone, each keeps its own."""
        path = self._folder / key
        with self._turn(key):
            with suppress(OSError):
                return _open(path)
            data, draft = make(), path.with_suffix(f".{os.getpid()}")
            try:
                draft.write_bytes(data)
                draft.replace(path)
                return _open(path)
            except OSError:
                self.remove(draft.name)
                return data

    def remove(self, key: str) -> None:
        """Workers that have it mapped keep it until they let go."""
        with suppress(OSError):
            (self._folder / key).unlink()

    @contextmanager
    def _turn(self, key: str) -> Iterator[None]:
        """A lock for each key, since making one value may need another."""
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


def _open(path: Path) -> Buffer:
    with path.open("rb") as file:
        if os.fstat(file.fileno()).st_size < _MAPPED_FROM_BYTES:
            return file.read()
        return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)

"""Create-only files in a folder."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from models_store.bundle import Buffer
from models_store.errors import StoreFullError, UnavailableError
from models_store.files.interface import SCRATCH


class Folder:
    """The `Files` backend for a folder on a local or network disk."""

    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        with _as_store_errors():
            _make_folder(self.root)

    def create(self, path: str, data: Buffer) -> bool:
        """Write and sync a scratch file, then hard-link it to `path`. Return False if that holds other data."""
        target, draft = self.root / path, self.root / SCRATCH / uuid.uuid4().hex
        with _as_store_errors():
            self._check_root()
            _make_folder(draft.parent)
            try:
                with draft.open("xb") as file:
                    file.write(data)
                    file.flush()
                    os.fsync(file.fileno())
                _make_folder(target.parent)
                # Unlike a rename, a link fails when the target exists.
                os.link(draft, target)
            except FileExistsError:
                # Over NFS, a link whose reply was lost is sent again, and collides with itself.
                if target.read_bytes() != data:
                    return False
            finally:
                draft.unlink(missing_ok=True)
            _sync_folder(target.parent)
        return True

    def check_safe(self) -> None:
        """Do nothing, since a hard link never replaces a file."""

    def read(self, path: str) -> bytes | None:
        """Read a whole file, or return None if it is missing. Raise if the store's root is missing too."""
        with _as_store_errors():
            with suppress(FileNotFoundError), open(f"{self.root}/{path}", "rb", buffering=0) as file:
                return file.readall()
            self._check_root()
        return None

    def exists(self, path: str) -> bool:
        """Whether the file exists, which is found out by reading it."""
        return self.read(path) is not None

    def files(self, folder: str) -> dict[str, float]:
        """Map the name of each file directly in `folder` to its modification time."""
        times = {}
        for entry in self._entries(folder):
            with _as_store_errors(), suppress(FileNotFoundError):
                if entry.is_file():
                    times[entry.name] = entry.stat().st_mtime
        return times

    def folders(self, folder: str) -> list[str]:
        """List the names of the folders directly in `folder`."""
        return [entry.name for entry in self._entries(folder) if entry.is_dir()]

    def remove(self, path: str) -> None:
        """Unlink a file, if it exists."""
        with _as_store_errors():
            (self.root / path).unlink(missing_ok=True)

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        with _as_store_errors():
            with suppress(FileNotFoundError):
                return list(os.scandir(self.root / folder))
            self._check_root()
        return []

    def _check_root(self) -> None:
        """Raise if the root is missing, so that a volume that has gone away does not look like an empty store."""
        os.stat(self.root)


@contextmanager
def _as_store_errors() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise StoreFullError("the store's disk is full; free some space or prune old versions") from error
        raise UnavailableError(f"the store cannot be used: {error.strerror}; check SPARSEFUSE_STORE") from error


def _make_folder(folder: Path) -> None:
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(exist_ok=True)
        _sync_folder(folder.parent)


def _sync_folder(folder: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

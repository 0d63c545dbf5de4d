"""Create-only files: all that the store asks of a disk or of S3."""

import errno
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Protocol

from models_store.bundle import Buffer
from models_store.errors import StoreFullError, UnavailableError

SCRATCH = "scratch"
# Beside the dictionaries, since keys may be limited to those.
PROBES = "dictionaries/probe-"


class Files(Protocol):
    def create(self, path: str, data: Buffer) -> bool:
        """Write a whole file, durably and atomically. False if it was found to hold other data.

        After an error, the file may or may not appear.
        """

    def check_safe(self) -> None:
        """Raises if `create` is found to replace a file."""

    def read(self, path: str) -> bytes | None: ...

    def exists(self, path: str) -> bool:
        """For those who cannot wait: where the store is slow to answer, it raises soon."""

    def files(self, folder: str) -> dict[str, float]:
        """The name and modification time of each file directly in `folder`."""

    def folders(self, folder: str) -> list[str]: ...

    def remove(self, path: str) -> None: ...


def open_files(location: str, look_up_seconds: float | None = None) -> Files:
    if location.startswith("s3://"):
        from models_store.s3 import Bucket

        return Bucket(location, look_up_seconds)
    if "://" in location:
        raise UnavailableError("SPARSEFUSE_STORE must be a folder or s3://bucket/prefix")
    try:
        return Folder(Path(location).expanduser())
    except RuntimeError:
        raise UnavailableError("SPARSEFUSE_STORE starts with a ~ that names no home folder") from None


def create_new(files: Files, path: str, data: Buffer) -> None:
    """For a random name, which no other writer can have taken."""
    if not files.create(path, data):
        raise UnavailableError(f"the store holds other data than was written to {path}; check SPARSEFUSE_STORE")


class Folder:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()
        with _reported():
            _make_folder(self.root)

    def create(self, path: str, data: Buffer) -> bool:
        target, draft = self.root / path, self.root / SCRATCH / uuid.uuid4().hex
        with _reported():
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
        """A link never replaces a file."""

    def read(self, path: str) -> bytes | None:
        with _reported():
            with suppress(FileNotFoundError), open(f"{self.root}/{path}", "rb", buffering=0) as file:
                return file.readall()
            self._check_root()
        return None

    def exists(self, path: str) -> bool:
        return self.read(path) is not None

    def files(self, folder: str) -> dict[str, float]:
        times = {}
        for entry in self._entries(folder):
            with _reported(), suppress(FileNotFoundError):
                if entry.is_file():
                    times[entry.name] = entry.stat().st_mtime
        return times

    def folders(self, folder: str) -> list[str]:
        return [entry.name for entry in self._entries(folder) if entry.is_dir()]

    def remove(self, path: str) -> None:
        with _reported():
            (self.root / path).unlink(missing_ok=True)

    def _entries(self, folder: str) -> list[os.DirEntry[str]]:
        with _reported():
            with suppress(FileNotFoundError):
                return list(os.scandir(self.root / folder))
            self._check_root()
        return []

    def _check_root(self) -> None:
        """A volume that has gone away must not look like an empty store."""
        os.stat(self.root)


@contextmanager
def _reported() -> Iterator[None]:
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

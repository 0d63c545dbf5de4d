"""Create-only files: all that the store asks of a disk or of S3."""

import logging
from collections.abc import Iterable
from typing import Protocol

from models_store.bundle import Buffer
from models_store.errors import StoreFullError, UnavailableError

logger = logging.getLogger("sparsefuse")

SCRATCH = "scratch"
# The prefix of the files that test a bucket. It is among the dictionaries, since credentials may allow only those.
PROBES = "dictionaries/probe-"
# How many threads read a list of small files. On S3, each is a request of its own.
READERS = 8
_MOST_RESTORED_BYTES = 2**26


class Files(Protocol):
    """A store's backend: files that are created whole and never changed. Paths are relative to its root."""

    def create(self, path: str, data: Buffer) -> bool:
        """Write a whole file, durably and atomically. False if it was found to hold other data.

        After an error, the file may or may not appear.
        """

    def check_safe(self) -> None:
        """Raise if `create` is found to replace an existing file."""

    def read(self, path: str) -> bytes | None:
        """Read a whole file, or return None if it does not exist."""

    def exists(self, path: str) -> bool:
        """Whether the file exists. Unlike `read`, it raises soon if the store is slow to answer."""

    def files(self, folder: str) -> dict[str, float]:
        """Map the name of each file directly in `folder` to its modification time."""

    def folders(self, folder: str) -> list[str]:
        """List the names of the folders directly in `folder`."""

    def remove(self, path: str) -> None:
        """Delete a file. It is no error if there is none."""


def create_new(files: Files, path: str, data: Buffer) -> None:
    """Create a file under a random name, which no other writer can have taken. Raise if it holds other data."""
    if not files.create(path, data):
        raise UnavailableError(f"the store holds other data than was written to {path}; check SPARSEFUSE_STORE")


def create_in_place_of(files: Files, path: str, data: Buffer, freed: Iterable[str]) -> bool:
    """Create a file as `Files.create` does, removing the `freed` files one by one while the disk is full.

    If the file is not created after all, those are still needed, and the first few small ones are put back.
    """
    candidates, is_created = iter(freed), False
    removed: dict[str, bytes] = {}
    try:
        while True:
            try:
                is_created = files.create(path, data)
                return is_created
            except StoreFullError:
                if (candidate := next(candidates, None)) is None:
                    raise
            content = files.read(candidate)
            if content and len(content) + sum(map(len, removed.values())) <= _MOST_RESTORED_BYTES:
                removed[candidate] = content
            files.remove(candidate)
    finally:
        if not is_created:
            _put_back(files, removed)


def _put_back(files: Files, removed: dict[str, bytes]) -> None:
    for path, content in removed.items():
        try:
            files.create(path, content)
        except UnavailableError as error:
            logger.warning("%s was removed to make room, and cannot be put back: %s", path, error)


def remove_unused(files: Files, paths: Iterable[str]) -> None:
    """Remove files that are no longer needed. A failure is only logged, so the change that freed them stands."""
    try:
        for path in paths:
            files.remove(path)
    except UnavailableError as error:
        logger.warning("unused files stay in the store until `sparsefuse verify --clean`: %s", error)

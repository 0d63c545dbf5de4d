"""The two files of a version.

versions/<id>.bin    the events, everything fitted from them, and the version's ancestors
versions/<id>.json   their summary
"""

import logging
import secrets
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from models_store import codec
from models_store.bundle import Buffer, pack, unpack
from models_store.cache import TieredCache
from models_store.errors import DamagedError, UnavailableError
from models_store.files.interface import Files, create_new
from models_store.log import encode_document, read_document
from solver import Dictionary
from solver.common.arrays import Arrays

logger = logging.getLogger("sparsefuse")

Ancestors = tuple[str, ...]

_SINCE_FORMAT_2 = ("views", "channel_weights", "expected_accuracy")


@dataclass(frozen=True)
class Version:
    name: str
    number: int
    dictionary: Dictionary
    id: str = ""
    """Unlike the number, it is never used again, even after the dictionary is deleted."""
    ancestors: Ancestors = ()
    """The ids of the versions that were changed into this one, oldest first. An upload has none."""

    @property
    def lineage(self) -> Ancestors:
        return (*self.ancestors, self.id)


@dataclass(frozen=True)
class VersionFiles:
    files: Files
    cache: TieredCache
    folder: str

    def write(self, meta: dict[str, Any], arrays: Arrays, summary: dict[str, Any]) -> str:
        """Returns the new id. The files mean nothing until a log record names it."""
        identifier = secrets.token_hex(8)
        create_new(self.files, self.bundle_path(identifier), pack(meta, arrays))
        create_new(self.files, self.summary_path(identifier), encode_document(summary))
        return identifier

    def load(self, identifier: str) -> tuple[Dictionary, Ancestors]:
        return self.cache.hold(identifier, lambda: self._read_bundle(identifier), _decode)

    def summary(self, identifier: str) -> dict[str, Any]:
        summary = read_document(self.files, self.summary_path(identifier))
        return summary | {name: summary.get(name) for name in _SINCE_FORMAT_2}

    def holds(self, identifier: str, digest: str) -> bool:
        """Whether the version has this content and is whole, so that uploading again mends damage."""
        try:
            if self.summary(identifier)["digest"] != digest:
                return False
            unpack(self._read_bundle(identifier))
        except DamagedError:
            return False
        return True

    def discard(self, identifiers: Iterable[str]) -> None:
        """Remove files that the log does not name. Failing to is no reason to fail the change that freed them."""
        try:
            for identifier in identifiers:
                self.cache.forget(identifier)
                self.files.remove(self.summary_path(identifier))
                self.files.remove(self.bundle_path(identifier))
        except UnavailableError as error:
            logger.warning("unused files stay in %s until `sparsefuse verify --clean`: %s", self.folder, error)

    def bundle_path(self, identifier: str) -> str:
        return f"{self.folder}/{identifier}.bin"

    def summary_path(self, identifier: str) -> str:
        return f"{self.folder}/{identifier}.json"

    def _read_bundle(self, identifier: str) -> Buffer:
        if (data := self.files.read(self.bundle_path(identifier))) is None:
            raise DamagedError("the file is missing")
        return data


def _decode(data: Buffer) -> tuple[Dictionary, Ancestors]:
    meta, arrays = unpack(data)
    # The first release recorded no ancestors.
    return codec.decode(meta, arrays), tuple(meta.get("ancestors", ()))

"""The files of a version.

versions/<id>.bin    the labels, everything fitted from the events, where their values are, and the version's ancestors
versions/<id>.json   their summary
"""

import secrets
from dataclasses import dataclass
from typing import Any

from models_store import codec, legacy
from models_store.bundle import Buffer, pack, unpack
from models_store.cache import TieredCache
from models_store.encoders import Encoders
from models_store.errors import ConflictError, DamagedError, StoreFullError
from models_store.event_files import EventFiles, EventLocation
from models_store.files.interface import Files, create_new, remove_unused
from models_store.index import Index, Review
from models_store.log import encode_document, read_document
from solver import Dictionary
from solver.common.arrays import Arrays
from solver.common.errors import quote

Ancestors = tuple[str, ...]


@dataclass(frozen=True)
class Version:
    """One immutable version of a named dictionary, loaded from a store."""

    name: str
    number: int
    dictionary: Dictionary
    id: str = ""
    """Unlike the number, it is never used again, even after the dictionary is deleted."""
    ancestors: Ancestors = ()
    """The ids of the versions that were changed into this one, oldest first. An upload has none."""
    review: Review | None = None
    """The dictionary's review setting at the time when this was read."""

    @property
    def lineage(self) -> Ancestors:
        """The ids of its ancestors and then its own."""
        return (*self.ancestors, self.id)

    def check_id(self, expected: str | None) -> None:
        """Raise if a request was meant for another version, whatever that one's number was."""
        if expected not in (None, self.id):
            raise ConflictError(
                f"{quote(self.name)} has changed: its version {self.number} is not the one that this was meant for, "
                "as after a delete and a new upload; look at it again"
            )


@dataclass(frozen=True)
class VersionFiles:
    """Reads, writes and removes the files of one dictionary's versions."""

    files: Files
    cache: TieredCache
    folder: str

    @property
    def events(self) -> EventFiles:
        """The files of event values that these versions share."""
        return EventFiles(self.files, self.folder)

    @property
    def encoders(self) -> Encoders:
        """The pretrained weights, which the whole store shares."""
        return Encoders(self.files, self.cache)

    def write(
        self, dictionary: Dictionary, ancestors: Ancestors, summary: dict[str, Any], shared: list[str]
    ) -> tuple[str, list[str]]:
        """Write a new version's files. Return its id, and the files of events that it uses: its own or `shared` ones.

        The version does not exist until a record of the log names it.
        """
        identifier = secrets.token_hex(8)
        if encoder := dictionary.recipe.encoder:
            self.encoders.keep(encoder)
        locations = self.events.write(identifier, codec.stored_events(dictionary), shared)
        fitted, derived = codec.encode_fitted(dictionary)
        meta = {"upload": codec.describe(dictionary), "places": locations, "fitted": fitted, "ancestors": ancestors}
        try:
            create_new(self.files, self.bundle_path(identifier), pack(meta, derived))
            create_new(self.files, self.summary_path(identifier), encode_document(summary))
        except StoreFullError:  # half a version would keep the last of the space, and no pruning would free it
            remove_unused(self.files, [self.events.path(identifier), self.bundle_path(identifier)])
            raise
        return identifier, list(dict.fromkeys(location.file for location in locations))

    def load(self, identifier: str) -> tuple[Dictionary, Ancestors]:
        """Load a version's dictionary and ancestors, through the cache.

        It is cached as one bundle that includes the events' values, so that workers can share it as it is.
        """
        return self.cache.fetch_file(identifier, lambda: pack(*self._read(identifier)), self._decode)

    def check(self, identifier: str) -> None:
        """Raise if the version cannot be read from the store, whatever is in the cache."""
        meta, arrays = self._read(identifier)
        if described := meta["upload"].get("encoder"):
            self.encoders.check(described["digest"])
        codec.decode(meta, arrays, described and self.encoders.get(**described))

    def summary(self, identifier: str) -> dict[str, Any]:
        """Read a version's summary. An older one gets the fields that it lacked."""
        return legacy.completed_summary(read_document(self.files, self.summary_path(identifier)))

    def has_content(self, identifier: str, digest: str) -> bool:
        """Whether the version has this digest and is undamaged, so that uploading again mends damage."""
        try:
            if self.summary(identifier)["digest"] != digest:
                return False
            self.check(identifier)
        except DamagedError:
            return False
        return True

    def paths(self, index: Index) -> list[str]:
        """List the paths of all the files that `index` needs."""
        own = [path(one) for one in index.versions.values() for path in (self.summary_path, self.bundle_path)]
        return [*own, *map(self.events.path, index.event_files)]

    def discard(self, dropped: Index, *, kept: Index) -> None:
        """Remove the files that only `dropped` needs."""
        for identifier in set(dropped.versions.values()) - set(kept.versions.values()):
            self.cache.forget(identifier)
        remove_unused(self.files, self.freed(dropped, kept=kept))

    def freed(self, dropped: Index, *, kept: Index) -> list[str]:
        """List the files that only `dropped` needs. Those of events, which a new version might share, come last."""
        needed = set(self.paths(kept))
        return [path for path in self.paths(dropped) if path not in needed]

    def bundle_path(self, identifier: str) -> str:
        """Build the path of the file that holds a version's labels and all that was fitted."""
        return f"{self.folder}/{identifier}.bin"

    def summary_path(self, identifier: str) -> str:
        """Build the path of a version's summary."""
        return f"{self.folder}/{identifier}.json"

    def _read(self, identifier: str) -> tuple[dict[str, Any], Arrays]:
        if (data := self.files.read(self.bundle_path(identifier))) is None:
            raise DamagedError("the file is missing")
        meta, arrays = unpack(data)
        if locations := meta.pop("places", None):  # in format 1, the values are among the arrays already
            arrays |= self.events.read_values([EventLocation(*location) for location in locations])
        return meta, arrays

    def _decode(self, data: Buffer) -> tuple[Dictionary, Ancestors]:
        meta, arrays = unpack(data)
        described = meta["upload"].get("encoder")
        dictionary = codec.decode(meta, arrays, described and self.encoders.get(**described))
        return dictionary, tuple(meta.get("ancestors", ()))  # the first release recorded no ancestors

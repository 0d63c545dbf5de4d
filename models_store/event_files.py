"""The values of events, in files that versions share. Labels and names stay with each version.

versions/<id>.events   the events that version <id> did not find in the files of its parent
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from models_store import codec
from models_store.bundle import pack, unpack
from models_store.errors import DamagedError
from models_store.files.interface import Files, create_new
from solver import Event
from solver.common.arrays import Array, Arrays
from solver.events.duplicates import content_of

# A version is read from at most this many files, however many additions it took.
MOST_FILES = 16
# A file of which less is still used is not shared, so that pruning frees the space of removed events.
_LEAST_USED_SHARE = 0.5


class EventLocation(NamedTuple):
    """Where an event's values are stored: the id of a file, and the position in it."""

    file: str
    position: int


@dataclass(frozen=True)
class EventFiles:
    """Reads and writes the files of event values that a dictionary's versions share."""

    files: Files
    folder: str

    def path(self, identifier: str) -> str:
        """Build the path of the file of events that the version with this id wrote."""
        return f"{self.folder}/{identifier}.events"

    def write(self, identifier: str, events: Sequence[Event], shareable: Iterable[str]) -> list[EventLocation]:
        """Store the events that the `shareable` files lack in a new file, and return every event's location."""
        contents = list(map(content_of, events))
        wanted = dict(zip(contents, events, strict=True))
        locations = self._worth_sharing(wanted, shareable)
        if fresh := [content for content in wanted if content not in locations]:
            values = codec.encode_values([list(wanted[content].channels.values()) for content in fresh])
            create_new(self.files, self.path(identifier), pack({"contents": list(map(bytes.hex, fresh))}, values))
            locations |= {content: EventLocation(identifier, position) for position, content in enumerate(fresh)}
        return [locations[content] for content in contents]

    def read_values(self, locations: Sequence[EventLocation]) -> Arrays:
        """Read the values of the events at these locations, as if they had been in one file."""
        stored = {file: codec.decode_values(self._read(file)[1]) for file in {location.file for location in locations}}
        return codec.encode_values([stored[file][position] for file, position in locations])

    def _worth_sharing(self, wanted: dict[bytes, Event], shareable: Iterable[str]) -> dict[bytes, EventLocation]:
        useful: dict[str, dict[bytes, EventLocation]] = {}
        used_values: dict[str, int] = defaultdict(int)
        for file in shareable:
            # It is read whole, since a version must not inherit damage from its parent.
            with suppress(DamagedError):
                contents, arrays = self._read(file)
                found = {content: EventLocation(file, at) for at, content in enumerate(contents) if content in wanted}
                used_values[file] = sum(_count(wanted[content].channels.values()) for content in found)
                stored_values = _count(values for name, values in arrays.items() if name != codec.LENGTHS)
                if used_values[file] >= _LEAST_USED_SHARE * stored_values:
                    useful[file] = found
        kept = sorted(useful, key=used_values.__getitem__, reverse=True)
        if len(kept) >= MOST_FILES:  # the smaller half is folded into the new file
            kept = kept[: MOST_FILES // 2]
        return {content: location for file in kept for content, location in useful[file].items()}

    def _read(self, identifier: str) -> tuple[list[bytes], Arrays]:
        path = self.path(identifier)
        if (data := self.files.read(path)) is None:
            raise DamagedError(f"its events in {path} are missing")
        try:
            meta, arrays = unpack(data)
        except DamagedError as error:
            raise type(error)(f"its events in {path}: {error}") from error
        return list(map(bytes.fromhex, meta["contents"])), arrays


def _count(arrays: Iterable[Array]) -> int:
    return sum(map(np.size, arrays))

"""An append-only log, which keeps a changing value in files that never change.

Record n + 1 holds the whole new value. Only one writer can create it, which makes each change a compare-and-swap.
"""

import hashlib
import json
import random
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, TypeVar

from models_store.bundle import FORMAT, check_format
from models_store.errors import DamagedError, UnavailableError
from models_store.files.interface import Files, create_in_place_of

_MOST_ATTEMPTS = 100

Value = TypeVar("Value")


class ConcurrentWriteError(Exception):
    """Another writer changed the log during this attempt, which must start again."""


@dataclass(frozen=True)
class Record:
    """One entry of a log: its number and the whole value at that point."""

    number: int
    """0 before the first write."""
    value: dict[str, Any]


@dataclass(frozen=True)
class Log:
    """A folder of numbered records, of which the newest holds the current value."""

    files: Files
    folder: str

    def path(self, number: int) -> str:
        """Build the path of the record with this number."""
        return f"{self.folder}/{number:010d}"

    def numbers(self) -> list[int]:
        """List the numbers of all records, in ascending order."""
        return sorted(int(name) for name in self.files.files(self.folder) if name.isascii() and name.isdigit())

    def head(self, known: Record | None = None) -> Record:
        """Read the newest record. When that is still `known`, finding out costs one look-up."""
        if known and self.files.read(self.path(known.number + 1)) is None:
            return known
        if known and self.files.read(self.path(known.number + 2)) is None:
            number = known.number + 1
        else:
            number = max(self.numbers(), default=0)
        return Record(number, read_document(self.files, self.path(number)) if number else {})

    def ends_with(self, record: Record) -> bool:
        """Whether `record` is still the newest. Unlike `head`, it fails rather than wait for a stalled store."""
        return not self.files.exists(self.path(record.number + 1))

    def append(self, after: Record, value: dict[str, Any], freed: Iterable[str] = ()) -> bool:
        """Write `value` as the record that follows `after`, and return whether this writer got there first.

        The result is False only once another writer's record has been read in that position. `freed` are the files that
        the new value makes needless. On a full disk, they are removed to make room for its record.
        """
        try:
            return create_in_place_of(self.files, self.path(after.number + 1), encode_document(value), freed)
        except UnavailableError as error:
            raise type(error)(f"{error}. The change may still take effect, so look before you repeat it") from error


def encode_document(value: dict[str, Any]) -> bytes:
    """Encode a small JSON document behind its SHA-256, twice over, so that one flipped byte loses nothing."""
    text = json.dumps({"format": FORMAT, **value}).encode()
    return 2 * (hashlib.sha256(text).hexdigest().encode() + b" " + text + b"\n")


def intact_copies(data: bytes) -> list[bytes]:
    """Extract the JSON text from each of a document's two copies whose checksum matches."""
    halves = (data[: len(data) // 2], data[len(data) // 2 :])
    return [h[65:-1] for h in halves if h == hashlib.sha256(h[65:-1]).hexdigest().encode() + b" " + h[65:-1] + b"\n"]


def read_document(files: Files, path: str) -> dict[str, Any]:
    """Read a file that `encode_document` encoded. It is damaged only if both copies are."""
    data = files.read(path)
    if not (copies := intact_copies(data or b"")):
        raise DamagedError(f"{path} is {'missing' if data is None else 'damaged'}; restore it from a backup")
    value: dict[str, Any] = json.loads(copies[0])
    check_format(value.pop("format"))
    return value


def retried(attempt: Callable[[], Value]) -> Value:
    """Call `attempt` until no concurrent write gets in its way, with growing pauses, and return its result."""
    for number in range(_MOST_ATTEMPTS):
        with suppress(ConcurrentWriteError):
            return attempt()
        time.sleep(random.uniform(0, min(0.2, 0.005 * 2**number)))
    raise UnavailableError("too many writers are changing this at once; try again")

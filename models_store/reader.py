"""Reading a store: finding the version that a name, a number or an alias stands for, and loading it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from models_store.cache import TieredCache
from models_store.encoders import Encoders
from models_store.errors import DamagedError, NotFoundError
from models_store.files import open_files
from models_store.files.interface import Files
from models_store.index import Index
from models_store.log import ConcurrentWriteError, Log, Record, retried
from models_store.names import NAME_PATTERN, folder_of
from models_store.queries import Queries
from models_store.versions import Version, VersionFiles
from solver.common.errors import quote, quote_all

Summary = dict[str, Any]
Value = TypeVar("Value")


class StoreReader:
    """The half of a `Store` that changes nothing. Each call sees every write that has been acknowledged."""

    def __init__(
        self, location: str | Path, cache: TieredCache | None = None, *, look_up_seconds: float | None = None
    ) -> None:
        """Open the store at `location`, which is a folder or s3://bucket/prefix.

        `look_up_seconds` shortens a read's wait for S3 to say whether a known dictionary has changed.
        """
        self.files: Files = open_files(str(location), look_up_seconds)
        self.cache = cache or TieredCache()
        self.encoders = Encoders(self.files, self.cache)
        self._heads: dict[str, Record] = {}

    def check(self) -> None:
        """Raise if the store cannot be reached."""
        self.files.folders("nothing")

    def names(self) -> list[str]:
        """List the dictionaries that exist, damaged ones included."""

        def exists(name: str) -> bool:
            try:
                return bool(index_of(self._head(name)).versions)
            except DamagedError:
                return True

        return [name for name in self.names_ever_used() if exists(name)]

    def names_ever_used(self) -> list[str]:
        """List every name that has a folder in the store, deleted dictionaries included."""
        names = (folder.rpartition("-")[0] for folder in self.files.folders("dictionaries"))
        return sorted({name for name in names if re.fullmatch(NAME_PATTERN, name)})

    def get(self, name: str, version: int | str | None = None) -> Version:
        """Load a version of a dictionary, by its number or an alias. By default it is the current one."""
        return self._read(name, lambda index: self._load(name, index, version))

    def summary(self, name: str, version: int | str | None = None) -> Summary:
        """Read the summary of a version, by default the current one, without loading its dictionary."""
        return self._read(name, lambda index: self._summary(name, index, version))

    def listed_summary(self, name: str) -> Summary:
        """Read the summary that stands for a dictionary: of its current version, or if all are staged, its newest."""
        return self._read(name, lambda index: self._summary(name, index, index.current or index.numbers[-1]))

    def version_numbers(self, name: str) -> list[int]:
        """List the numbers of a dictionary's versions, oldest first."""
        return self._read(name, lambda index: index.numbers)

    def versions(self, name: str) -> list[Summary]:
        """Read the summaries of all of a dictionary's versions, oldest first."""
        return self._read(name, lambda index: [self._summary(name, index, number) for number in index.numbers])

    def queries(self, name: str) -> Queries:
        """Open the queries that a dictionary keeps for review."""
        return Queries(self.files, f"{folder_of(name)}/queries", lambda: index_of(self._head(name)).review)

    def log(self, name: str) -> Log:
        """Open the log that says which versions of a dictionary exist."""
        return Log(self.files, f"{folder_of(name)}/log")

    def version_files(self, name: str) -> VersionFiles:
        """Open the files of a dictionary's versions."""
        return VersionFiles(self.files, self.cache, f"{folder_of(name)}/versions")

    def _head(self, name: str) -> Record:
        head = self.log(name).head(self._heads.get(name))
        if head.number:
            self._heads[name] = head
        return head

    def _read(self, name: str, look: Callable[[Index], Value]) -> Value:
        """Call `look` on the dictionary's newest index.

        Most requests find the log unchanged, and are then not kept waiting by a stalled store.
        """

        def attempt() -> Value:
            known = self._heads.get(name)
            head = known if known and self.log(name).ends_with(known) else self._head(name)
            return look(existing_index(name, head))

        return retried(attempt)

    def _summary(self, name: str, index: Index, version: int | str | None) -> Summary:
        number, identifier = locate(name, index, version)
        with self._unless_removed(name, identifier):
            return full_summary(name, index, number, self.version_files(name).summary(identifier))

    def _load(self, name: str, index: Index, version: int | str | None) -> Version:
        number, identifier = locate(name, index, version)
        files = self.version_files(name)
        try:
            with self._unless_removed(name, identifier):
                dictionary, ancestors = files.load(identifier)
        except DamagedError as error:
            raise type(error)(
                f"version {number} of {quote(name)} cannot be read from {files.bundle_path(identifier)}: {error}; "
                "restore the file from a backup, roll back, or upload again"
            ) from error
        return Version(name, number, dictionary, identifier, ancestors, index.review)

    @contextmanager
    def _unless_removed(self, name: str, identifier: str) -> Iterator[None]:
        """Turn damage into a retry if the version was pruned or deleted while it was being read."""
        try:
            yield
        except DamagedError:
            if identifier not in index_of(self._head(name)).versions.values():
                raise ConcurrentWriteError from None
            raise


def existing_index(name: str, head: Record) -> Index:
    """Parse a log record, or raise if its dictionary does not exist."""
    index = index_of(head)
    if not index.versions:
        raise NotFoundError(f"there is no dictionary {quote(name)}; GET /dictionaries lists those that exist")
    return index


def index_of(head: Record) -> Index:
    """Parse a log record."""
    return Index.of(head.value)


def locate(name: str, index: Index, version: int | str | None) -> tuple[int, str]:
    """Find the number and the id of a version, by default the current one."""
    if version is None and not index.current:
        raise NotFoundError(f"{quote(name)} has only staged versions; name or promote one, such as {index.numbers[-1]}")
    if isinstance(version, str) and not version.isdecimal():
        if version not in index.aliases:
            known = f"its aliases are {quote_all(index.aliases)}" if index.aliases else "it has none"
            raise NotFoundError(f"{quote(name)} has no alias {quote(version)}; {known}")
        version = index.aliases[version]
    number = index.current if version is None else int(version)
    if (identifier := index.versions.get(str(number))) is None:
        raise NotFoundError(f"{quote(name)} has no version {number}; its newest is {index.latest}")
    return number, identifier


def full_summary(name: str, index: Index, number: int, stored: Summary) -> Summary:
    """Complete a version's stored summary with what the index says of it, which may change."""
    is_staged = number in index.staged
    replaced = None if is_staged else index.replaced.get(str(number), stored["parent"])
    return {
        "name": name,
        "dictionary_id": index.id,
        "version": number,
        "version_id": index.versions[str(number)],
        "current": number == index.current,
        "staged": is_staged,
        "aliases": sorted(alias for alias, target in index.aliases.items() if target == number),
        "replaced": replaced or None,
        **stored,
    }

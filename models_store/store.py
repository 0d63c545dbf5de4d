"""Named dictionaries with immutable numbered versions.

    dictionaries/<name>-<hash>/log/<n>     which versions exist, and which one is current
    dictionaries/<name>-<hash>/versions/   the files of each version
    dictionaries/<name>-<hash>/queries/    those that are kept for review

A version's files are written first, and become visible with the log record that names them.
"""

import hashlib
import math
import re
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

from models_store import codec
from models_store.cache import TieredCache
from models_store.errors import ConflictError, DamagedError, NotFoundError, ReplacedError, UnavailableError
from models_store.files import open_files
from models_store.files.interface import Files
from models_store.index import Index, Review
from models_store.log import ConcurrentWriteError, Log, Record, retried
from models_store.queries import Queries
from models_store.versions import Ancestors, Version, VersionFiles
from solver import Dictionary, InvalidInputError, LimitError
from solver.common.errors import quote
from solver.dictionary.summary import summarise

NAME_PATTERN = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,99}$"
MOST_VERSIONS = 2_000

Summary = dict[str, Any]
Value = TypeVar("Value")


def check_name(name: str) -> None:
    """Raise if `name` is not a valid name for a dictionary."""
    if not re.fullmatch(NAME_PATTERN, name):
        raise InvalidInputError(
            f"{quote(name)} cannot name a dictionary; use 1 to 100 of A-Z, a-z, 0-9, '.', '_' and '-', "
            "starting with a letter or digit"
        )


@lru_cache(1024)
def folder_of(name: str) -> str:
    """Check a dictionary's name, and build the path of its folder in the store."""
    check_name(name)
    # The hash keeps "Fan" and "fan" apart on disks that ignore case.
    return f"dictionaries/{name}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


class Store:
    """Keeps named dictionaries and their versions, in a folder or on S3.

    Any number of threads and processes may use one location at once.
    """

    def __init__(
        self, location: str | Path, cache: TieredCache | None = None, *, look_up_seconds: float | None = None
    ) -> None:
        """Open the store at `location`, which is a folder or s3://bucket/prefix.

        `look_up_seconds` shortens a read's wait for S3 to say whether a known dictionary has changed.
        """
        self.files: Files = open_files(str(location), look_up_seconds)
        self.cache = cache or TieredCache()
        self._heads: dict[str, Record] = {}
        # Only to spare wasted work: between processes, the log decides.
        self._write_locks = [threading.Lock() for _ in range(64)]

    def check(self) -> None:
        """Raise if the store cannot be reached."""
        self.files.folders("nothing")

    def names(self) -> list[str]:
        """List the dictionaries that exist, damaged ones included."""

        def exists(name: str) -> bool:
            try:
                return bool(self._head(name).value)
            except DamagedError:
                return True

        return [name for name in self.names_ever_used() if exists(name)]

    def names_ever_used(self) -> list[str]:
        """List every name that has a folder in the store, deleted dictionaries included."""
        names = (folder.rpartition("-")[0] for folder in self.files.folders("dictionaries"))
        return sorted({name for name in names if re.fullmatch(NAME_PATTERN, name)})

    def get(self, name: str, version: int | None = None) -> Version:
        """Load a version of a dictionary, by default the current one."""
        return self._read(name, lambda head: self._load(name, head, version))

    def summary(self, name: str, version: int | None = None) -> Summary:
        """Read the summary of a version, by default the current one, without loading its dictionary."""
        return self._read(name, lambda head: self._summary(name, head, version))

    def version_numbers(self, name: str) -> list[int]:
        """List the numbers of a dictionary's versions, oldest first."""
        return self._read(name, lambda head: _index(head).numbers)

    def versions(self, name: str) -> list[Summary]:
        """Read the summaries of all of a dictionary's versions, oldest first."""
        return self._read(name, lambda head: [self._summary(name, head, number) for number in _index(head).numbers])

    def put(self, name: str, dictionary: Dictionary) -> tuple[Summary, bool]:
        """Store `dictionary` as the current version. Return its summary, and False if it already was that."""
        with self._write_lock(name):
            return retried(lambda: self._add_version(name, self._head(name), "upload", dictionary))

    def update(
        self,
        name: str,
        action: str,
        change: Callable[[Dictionary], Dictionary],
        *,
        always: bool = False,
        base: Version | None = None,
        exactly: Version | None = None,
    ) -> tuple[Summary, bool]:
        """Store `change(current)` as the current version, and return what `put` does.

        With `always`, there is a new version even if nothing changed.
        With `base`, the current version must be that one, or have been made from it by updates.
        With `exactly`, it must be that very one.
        """

        def attempt() -> tuple[Summary, bool]:
            head = self._existing(name)
            current = self._load(name, head, None)
            if exactly and exactly.id != current.id:
                raise not_current(current, exactly.number)
            if base and base.id not in current.lineage:
                raise ReplacedError(
                    f"{quote(name)} was replaced or rolled back after work on version {base.number} began, "
                    "and stays as it is; start again"
                )
            changed = change(current.dictionary)
            if changed is current.dictionary and not always:
                return self._summary(name, head, None), False
            return self._add_version(name, head, action, changed, current.lineage[-MOST_VERSIONS:], always)

        with self._write_lock(name):
            return retried(attempt)

    def set_current(self, name: str, version: int, version_id: str | None = None) -> Summary:
        """Make an existing version the current one, and return its summary.

        With `version_id`, the number must still stand for that version.
        """

        def attempt() -> Summary:
            head = self._existing(name)
            # It is loaded, since a damaged version must not become the current one.
            self._load(name, head, version).check_id(version_id)
            summary = self._summary(name, head, version)
            self._change_log(name, head, replace(_index(head), current=version))
            return {**summary, "current": True}

        return retried(attempt)

    def prune(self, name: str, keep: int) -> None:
        """Remove all but the `keep` newest versions and the current one. Numbers are never used again."""

        def attempt() -> None:
            head = self._existing(name)
            index = _index(head)
            self._change_log(name, head, index.with_only({index.current, *index.numbers[-keep:]}))

        retried(attempt)

    def delete(self, name: str) -> None:
        """Remove a dictionary with all its versions and kept queries."""
        # The log stays: emptying it would let a slow writer bring an old state back.
        retried(lambda: self._change_log(name, self._existing(name), Index()))

    def keep_queries(self, name: str, keep: int) -> None:
        """Set how many of the last queries are kept for review. With 0, keep none and remove those that there are."""

        def attempt() -> None:
            head = self._existing(name)
            index = _index(head)
            token = index.review.token if index.review else secrets.token_hex(4)
            self._change_log(name, head, replace(index, review=Review(token, keep) if keep else None))

        retried(attempt)

    def queries(self, name: str) -> Queries:
        """Open the queries that a dictionary keeps for review."""
        return Queries(self.files, f"{folder_of(name)}/queries", lambda: _index(self._head(name)).review)

    def log(self, name: str) -> Log:
        """Open the log that says which versions of a dictionary exist."""
        return Log(self.files, f"{folder_of(name)}/log")

    def version_files(self, name: str) -> VersionFiles:
        """Open the files of a dictionary's versions."""
        return VersionFiles(self.files, self.cache, f"{folder_of(name)}/versions")

    def _write_lock(self, name: str) -> threading.Lock:
        return self._write_locks[hash(name) % len(self._write_locks)]

    def _head(self, name: str) -> Record:
        head = self.log(name).head(self._heads.get(name))
        if head.number:
            self._heads[name] = head
        return head

    def _existing(self, name: str) -> Record:
        return _found(name, self._head(name))

    def _read(self, name: str, look: Callable[[Record], Value]) -> Value:
        """Call `look` on the dictionary's newest log record.

        Most requests find the record unchanged, and are then not kept waiting by a stalled store.
        """

        def attempt() -> Value:
            known = self._heads.get(name)
            head = known if known and self.log(name).ends_with(known) else self._head(name)
            return look(_found(name, head))

        return retried(attempt)

    def _change_log(self, name: str, head: Record, index: Index) -> None:
        """Append `index` to the log after `head`, then remove the files that are no longer needed."""
        before = _index(head)
        if index != before and not self.log(name).append(head, index.as_value(), self._freed(name, before, index)):
            raise ConcurrentWriteError
        self.version_files(name).discard(before, kept=index)
        if index.review != before.review:
            with suppress(UnavailableError):  # `verify --clean` removes them then
                self.queries(name).trim(most_bytes=math.inf)

    def _freed(self, name: str, before: Index, after: Index) -> Iterator[str]:
        """Yield the paths that this change makes needless. It is lazy, since only a full disk calls for them."""
        if before.review and not after.review:
            yield from (path for kept in self.queries(name).listing().queries.values() for path in kept.paths.values())
        yield from self.version_files(name).freed(before, kept=after)

    def _add_version(
        self,
        name: str,
        head: Record,
        action: str,
        dictionary: Dictionary,
        ancestors: Ancestors = (),
        always: bool = False,
    ) -> tuple[Summary, bool]:
        files, before = self.version_files(name), _index(head)
        digest = codec.upload_digest(*codec.encode_export(dictionary))
        if not always and before.versions and files.has_content(_locate(name, head, None)[1], digest):
            return self._summary(name, head, None), False
        if len(before.versions) >= MOST_VERSIONS:
            raise LimitError(f"{quote(name)} has {MOST_VERSIONS:,} versions, the limit; prune old ones")

        created = datetime.now(UTC).isoformat(timespec="seconds")
        origin = {"created": created, "action": action, "parent": before.current or None}
        summary = {**origin, "digest": digest, **summarise(dictionary)}
        after = files.write(before, dictionary, ancestors, summary)
        # The files that it shares stay for as long as `head` is the newest record, and only then does this succeed.
        # Should it raise, the record may still land, and so the new files stay.
        if not self.log(name).append(head, after.as_value()):
            files.discard(after, kept=before)
            raise ConcurrentWriteError
        identity = {"name": name, "version": after.current, "version_id": after.versions[str(after.current)]}
        return {**identity, "current": True, **summary}, True

    def _summary(self, name: str, head: Record, version: int | None) -> Summary:
        number, identifier = _locate(name, head, version)
        with self._unless_removed(name, identifier):
            summary = self.version_files(name).summary(identifier)
        identity = {"name": name, "version": number, "version_id": identifier}
        return {**identity, "current": number == _index(head).current, **summary}

    def _load(self, name: str, head: Record, version: int | None) -> Version:
        number, identifier = _locate(name, head, version)
        files = self.version_files(name)
        try:
            with self._unless_removed(name, identifier):
                dictionary, ancestors = files.load(identifier)
        except DamagedError as error:
            raise type(error)(
                f"version {number} of {quote(name)} cannot be read from {files.bundle_path(identifier)}: {error}; "
                "restore the file from a backup, roll back, or upload again"
            ) from error
        return Version(name, number, dictionary, identifier, ancestors, _index(head).review)

    @contextmanager
    def _unless_removed(self, name: str, identifier: str) -> Iterator[None]:
        """Turn damage into a retry if the version was pruned or deleted while it was being read."""
        try:
            yield
        except DamagedError:
            if identifier not in _index(self._head(name)).versions.values():
                raise ConcurrentWriteError from None
            raise


def _found(name: str, head: Record) -> Record:
    if not head.value:
        raise NotFoundError(f"there is no dictionary {quote(name)}; GET /dictionaries lists those that exist")
    return head


def not_current(current: Version, number: int) -> ConflictError:
    """Build the error for a change that was meant for version `number`, which is not the current one."""
    return ConflictError(
        f"{quote(current.name)} has changed: it is at version {current.number}, and this was meant for version "
        f"{number}; look at its events again, since their numbers may differ"
    )


def _index(head: Record) -> Index:
    return Index.of(head.value)


def _locate(name: str, head: Record, version: int | None) -> tuple[int, str]:
    """Find the number and the id of a version, by default the current one."""
    index = _index(head)
    number = index.current if version is None else version
    if (identifier := index.versions.get(str(number))) is None:
        raise NotFoundError(f"{quote(name)} has no version {number}; its newest is {index.latest}")
    return number, identifier

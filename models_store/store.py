"""Named dictionaries with immutable numbered versions.

    dictionaries/<name>-<hash>/log/<n>     which versions exist, and which one is current
    dictionaries/<name>-<hash>/versions/   the files of each version
    dictionaries/<name>-<hash>/queries/    those that are kept for review

A version's files are written first, and become visible with the log record that names them.
"""

import math
import re
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TypeVar

from models_store import codec
from models_store.cache import TieredCache
from models_store.errors import ConflictError, DamagedError, NotFoundError, ReplacedError, UnavailableError
from models_store.files import open_files
from models_store.files.interface import Files
from models_store.index import Index, Review
from models_store.log import ConcurrentWriteError, Log, Record, retried
from models_store.names import NAME_PATTERN, check_alias, folder_of
from models_store.queries import Queries
from models_store.versions import Ancestors, Version, VersionFiles
from models_store.write_options import PLAIN_WRITE, WriteOptions
from solver import Dictionary, LimitError
from solver.common.errors import quote, quote_all
from solver.curation.replacement import changes_between
from solver.dictionary.summary import summarise

MOST_VERSIONS = 2_000
MOST_ALIASES = 100

Summary = dict[str, Any]
Written = tuple[Summary, bool]
"""The summary of the version that a write led to, and whether that version is new."""
Value = TypeVar("Value")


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
                return bool(_index(self._head(name)).versions)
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

    def earlier_write(self, name: str, options: WriteOptions) -> Written | None:
        """Check a write's options before any work is spent on it. If it took effect earlier, give what it did."""
        if options.idempotency is None and options.if_match is None:
            return None
        return retried(lambda: self._earlier_write(name, _index(self._head(name)), options))

    def put(self, name: str, dictionary: Dictionary, options: WriteOptions = PLAIN_WRITE) -> Written:
        """Store `dictionary` as a new version. Return its summary, and False if the current version already is that."""

        def write(head: Record) -> Written:
            return self._add_version(name, head, options, "upload", dictionary, _index(head).current)

        with self._write_lock(name):
            return self._write(name, options, write)

    def update(
        self,
        name: str,
        action: str,
        change: Callable[[Dictionary], Dictionary],
        *,
        always: bool = False,
        base: Version | None = None,
        exactly: Version | None = None,
        options: WriteOptions = PLAIN_WRITE,
    ) -> Written:
        """Store `change(current)` as a new version, and return what `put` does.

        With `always`, there is a new version even if nothing changed.
        With `base`, the current version must be that one, or have been made from it by updates.
        With `exactly`, it must be that very one.
        A version that is only staged is made from the one of those that is given, whether it is current or not.
        """

        def write(head: Record) -> Written:
            parent = self._parent(name, _existing(name, head), options.activate, base, exactly)
            changed = change(parent.dictionary)
            if changed is parent.dictionary and not always:
                return self._answer_with(name, head, options, _index(head), parent.number)
            ancestors = parent.lineage[-MOST_VERSIONS:]
            return self._add_version(name, head, options, action, changed, parent.number, ancestors, always)

        with self._write_lock(name):
            return self._write(name, options, write)

    def set_current(
        self, name: str, version: int | str, version_id: str | None = None, options: WriteOptions = PLAIN_WRITE
    ) -> Summary:
        """Make an existing version the current one, and return its summary.

        With `version_id`, the number or alias must still stand for that version.
        """
        return self._point_to(name, version, version_id, options, Index.with_current)

    def set_alias(
        self,
        name: str,
        alias: str,
        version: int | str,
        version_id: str | None = None,
        options: WriteOptions = PLAIN_WRITE,
    ) -> Summary:
        """Make `alias` stand for a version, in place of any other, and return that version's summary."""
        check_alias(alias)

        def with_alias(index: Index, number: int) -> Index:
            aliases = index.aliases | {alias: number}
            if len(aliases) > MOST_ALIASES:
                raise LimitError(f"{quote(name)} has {MOST_ALIASES} aliases, the limit; remove some")
            return replace(index, aliases=aliases)

        return self._point_to(name, version, version_id, options, with_alias)

    def remove_alias(self, name: str, alias: str, options: WriteOptions = PLAIN_WRITE) -> None:
        """Remove an alias. Its version stays."""

        def without_alias(index: Index) -> Index:
            check_alias(alias)
            _locate(name, index, alias)
            return replace(index, aliases={other: number for other, number in index.aliases.items() if other != alias})

        self._change_index(name, options, without_alias)

    def prune(self, name: str, keep: int, options: WriteOptions = PLAIN_WRITE) -> None:
        """Remove all versions but the `keep` newest, the current one and those with an alias.

        Numbers are never used again.
        """

        def pruned(index: Index) -> Index:
            return index.with_only({index.current, *index.aliases.values(), *index.numbers[-keep:]})

        self._change_index(name, options, pruned)

    def delete(self, name: str, options: WriteOptions = PLAIN_WRITE) -> None:
        """Remove a dictionary with all its versions and kept queries."""
        # The log stays: emptying it would let a slow writer bring an old state back.
        self._change_index(name, options, lambda index: Index(receipts=index.receipts))

    def keep_queries(self, name: str, keep: int, options: WriteOptions = PLAIN_WRITE) -> None:
        """Set how many of the last queries are kept for review. With 0, keep none and remove those that there are."""

        def with_review(index: Index) -> Index:
            token = index.review.token if index.review else secrets.token_hex(4)
            return replace(index, review=Review(token, keep) if keep else None)

        self._change_index(name, options, with_review)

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

    def _read(self, name: str, look: Callable[[Index], Value]) -> Value:
        """Call `look` on the dictionary's newest index.

        Most requests find the log unchanged, and are then not kept waiting by a stalled store.
        """

        def attempt() -> Value:
            known = self._heads.get(name)
            head = known if known and self.log(name).ends_with(known) else self._head(name)
            return look(_existing(name, head))

        return retried(attempt)

    def _write(self, name: str, options: WriteOptions, write: Callable[[Record], Written]) -> Written:
        """Call `write` on the newest log record until no other writer gets in between, if the options allow it."""

        def attempt() -> Written:
            head = self._head(name)
            return self._earlier_write(name, _index(head), options) or write(head)

        return retried(attempt)

    def _earlier_write(self, name: str, index: Index, options: WriteOptions) -> Written | None:
        receipt = options.earlier_receipt(name, index)
        if receipt is None:
            return None
        if index.versions.get(str(receipt.version)) != receipt.version_id:
            raise ConflictError(
                f"this write took effect when it was first sent, and its version {receipt.version} of {quote(name)} "
                "has been removed since; to do it again, use another Idempotency-Key"
            )
        return self._summary(name, index, receipt.version), receipt.is_new

    def _change_index(self, name: str, options: WriteOptions, change: Callable[[Index], Index]) -> None:
        """Like `_write`, for a change that is not answered with a version."""

        def attempt() -> None:
            head = self._head(name)
            if not options.earlier_receipt(name, _index(head)):
                self._change_log(name, head, options.with_receipt(change(_existing(name, head))))

        retried(attempt)

    def _point_to(
        self,
        name: str,
        version: int | str,
        version_id: str | None,
        options: WriteOptions,
        point: Callable[[Index, int], Index],
    ) -> Summary:
        """Make something in the index stand for a version. That is loaded, so that it cannot be a damaged one."""

        def write(head: Record) -> Written:
            index = _existing(name, head)
            target = self._load(name, index, version)
            target.check_id(version_id)
            return self._answer_with(name, head, options, point(index, target.number), target.number)

        return self._write(name, options, write)[0]

    def _answer_with(self, name: str, head: Record, options: WriteOptions, index: Index, number: int) -> Written:
        """End a write that makes no version: store `index`, and answer with the version `number`."""
        summary = self._summary(name, index, number)
        self._change_log(name, head, options.with_receipt(index, number))
        return summary, False

    def _parent(
        self, name: str, index: Index, activate: bool, base: Version | None, exactly: Version | None
    ) -> Version:
        """Load the version that an update changes."""
        if not activate and (chosen := exactly or base):
            parent = self._load(name, index, chosen.number)
            parent.check_id(chosen.id)
            return parent
        current = self._load(name, index, None)
        if exactly and exactly.id != current.id:
            raise not_current(current, exactly.number)
        if base and base.id not in current.lineage:
            raise ReplacedError(
                f"{quote(name)} was replaced or rolled back after work on version {base.number} began, "
                "and stays as it is; start again"
            )
        return current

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
        options: WriteOptions,
        action: str,
        dictionary: Dictionary,
        parent: int,
        ancestors: Ancestors = (),
        always: bool = False,
    ) -> Written:
        files, before = self.version_files(name), _index(head)
        digest = codec.upload_digest(*codec.encode_export(dictionary))
        # Staging the same thing twice makes one version, as uploading it twice does.
        alike = [parent] if options.activate else [parent, *before.staged[-1:]]
        for number in filter(None, alike):
            if not always and files.has_content(before.versions[str(number)], digest):
                return self._answer_with(name, head, options, before, number)
        if len(before.versions) >= MOST_VERSIONS:
            raise LimitError(f"{quote(name)} has {MOST_VERSIONS:,} versions, the limit; prune old ones")

        summary = {
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "created_by": options.author,
            "action": action,
            "note": options.note,
            "parent": parent or None,
            "changes": self._changes(name, before, parent, dictionary),
            "digest": digest,
            **summarise(dictionary),
        }
        identifier, event_files = files.write(dictionary, ancestors, summary, before.event_files_of(parent))
        after = before.with_version(identifier, event_files, options.activate)
        # The files that it shares stay for as long as `head` is the newest record, and only then does this succeed.
        # Should it raise, the record may still land, and so the new files stay.
        if not self.log(name).append(head, options.with_receipt(after, after.latest, is_new=True).as_value()):
            files.discard(after, kept=before)
            raise ConcurrentWriteError
        return _in_place(name, after, after.latest, summary), True

    def _changes(self, name: str, index: Index, parent: int, dictionary: Dictionary) -> dict[str, Any] | None:
        """Say how a new version differs from its parent, if it has one that can be read."""
        with suppress(DamagedError):
            if parent:
                return asdict(changes_between(self._load(name, index, parent).dictionary, dictionary))
        return None

    def _summary(self, name: str, index: Index, version: int | str | None) -> Summary:
        number, identifier = _locate(name, index, version)
        with self._unless_removed(name, identifier):
            return _in_place(name, index, number, self.version_files(name).summary(identifier))

    def _load(self, name: str, index: Index, version: int | str | None) -> Version:
        number, identifier = _locate(name, index, version)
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
            if identifier not in _index(self._head(name)).versions.values():
                raise ConcurrentWriteError from None
            raise


def _existing(name: str, head: Record) -> Index:
    index = _index(head)
    if not index.versions:
        raise NotFoundError(f"there is no dictionary {quote(name)}; GET /dictionaries lists those that exist")
    return index


def not_current(current: Version, number: int) -> ConflictError:
    """Build the error for a change that was meant for version `number`, which is not the current one."""
    return ConflictError(
        f"{quote(current.name)} has changed: it is at version {current.number}, and this was meant for version "
        f"{number}; look at its events again, since their numbers may differ"
    )


def _index(head: Record) -> Index:
    return Index.of(head.value)


def _locate(name: str, index: Index, version: int | str | None) -> tuple[int, str]:
    """Find the number and the id of a version, by default the current one."""
    if version is None and not index.current:
        raise NotFoundError(f"{quote(name)} has only staged versions; promote one, such as version {index.numbers[-1]}")
    if isinstance(version, str) and not version.isdecimal():
        if version not in index.aliases:
            known = f"its aliases are {quote_all(index.aliases)}" if index.aliases else "it has none"
            raise NotFoundError(f"{quote(name)} has no alias {quote(version)}; {known}")
        version = index.aliases[version]
    number = index.current if version is None else int(version)
    if (identifier := index.versions.get(str(number))) is None:
        raise NotFoundError(f"{quote(name)} has no version {number}; its newest is {index.latest}")
    return number, identifier


def _in_place(name: str, index: Index, number: int, stored: Summary) -> Summary:
    """Complete a version's stored summary with what the index says of it, which may change."""
    is_staged = number in index.staged
    replaced = None if is_staged else index.replaced.get(str(number), stored["parent"])
    return {
        "name": name,
        "version": number,
        "version_id": index.versions[str(number)],
        "current": number == index.current,
        "staged": is_staged,
        "aliases": sorted(alias for alias, target in index.aliases.items() if target == number),
        "replaced": replaced or None,
        **stored,
    }

"""Named dictionaries with immutable numbered versions.

    dictionaries/<name>-<hash>/log/<n>     which versions exist, and which one is current
    dictionaries/<name>-<hash>/versions/   the files of each version
    dictionaries/<name>-<hash>/queries/    those that are kept for review

A version's files are written first, and become visible with the log record that names them.
"""

import math
import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, replace
from datetime import UTC, datetime
from functools import cached_property, partial

from models_store import codec
from models_store.errors import ConflictError, DamagedError, ReplacedError, UnavailableError
from models_store.index import Index, Review
from models_store.log import ConcurrentWriteError, Record, retried
from models_store.names import check_alias
from models_store.reader import StoreReader, Summary, existing_index, full_summary, index_of, locate
from models_store.versions import Ancestors, Version
from models_store.write_options import PLAIN_WRITE, WriteOptions
from solver import Dictionary, LimitError
from solver.common.errors import quote
from solver.curation.replacement import changes_between, former_classes
from solver.dictionary.summary import summarise

MOST_VERSIONS = 2_000
MOST_ALIASES = 100

Written = tuple[Summary, bool]
"""The summary of the version that a write led to, and whether that version is new."""


class Store(StoreReader):
    """Keeps named dictionaries and their versions, in a folder or on S3.

    Any number of threads and processes may use one location at once.
    """

    @cached_property
    def _write_locks(self) -> list[threading.Lock]:
        """Only to spare wasted work: between processes, the log decides."""
        return [threading.Lock() for _ in range(64)]

    def earlier_write(self, name: str, options: WriteOptions) -> Written | None:
        """Check a write's options before any work is spent on it. If it took effect earlier, give what it did."""
        if options.idempotency is None and options.if_match is None and not options.if_new:
            return None
        return retried(lambda: self._earlier_write(name, index_of(self._head(name)), options))

    def put(self, name: str, dictionary: Dictionary, options: WriteOptions = PLAIN_WRITE) -> Written:
        """Store `dictionary` as a new version. Return its summary, and False if the current version already is that."""

        def write(head: Record) -> Written:
            return self._add_version(name, head, options, "upload", dictionary, index_of(head).current)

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
        A staged version is made from `exactly` or `base` itself, which then need not be current.
        """

        def write(head: Record) -> Written:
            source = self._source(name, existing_index(name, head), options.activate, base, exactly)
            changed = change(source.dictionary)
            if changed is source.dictionary and not always:
                return self._unchanged(name, head, options, source.number)
            ancestors = source.lineage[-MOST_VERSIONS:]
            return self._add_version(name, head, options, action, changed, source.number, ancestors, always)

        with self._write_lock(name):
            return self._write(name, options, write)

    def set_current(
        self,
        name: str,
        version: int | str,
        version_id: str | None = None,
        options: WriteOptions = PLAIN_WRITE,
        *,
        is_rollback: bool = False,
    ) -> Summary:
        """Make an existing version the current one, and return its summary.

        With `version_id`, the number or alias must still stand for that version.
        """
        return self._point_to(name, version, version_id, options, partial(Index.with_current, is_rollback=is_rollback))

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
            locate(name, index, alias)
            return replace(index, aliases={other: number for other, number in index.aliases.items() if other != alias})

        self._change_index(name, options, without_alias)

    def prune(self, name: str, keep: int, options: WriteOptions = PLAIN_WRITE) -> None:
        """Remove all versions but the `keep` newest, the current one and those with an alias.

        The `keep` newest that have been live stay too. Numbers are never used again.
        """
        self._change_index(name, options, lambda index: index.pruned(keep))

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

    def _write_lock(self, name: str) -> threading.Lock:
        return self._write_locks[hash(name) % len(self._write_locks)]

    def _write(self, name: str, options: WriteOptions, write: Callable[[Record], Written]) -> Written:
        """Call `write` on the newest log record until no other writer gets in between, if the options allow it."""

        def attempt() -> Written:
            head = self._head(name)
            return self._earlier_write(name, index_of(head), options) or write(head)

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
            if not options.earlier_receipt(name, index_of(head)):
                self._change_log(name, head, options.with_receipt(change(existing_index(name, head))))

        retried(attempt)

    def _point_to(
        self,
        name: str,
        version: int | str,
        version_id: str | None,
        options: WriteOptions,
        point: Callable[[Index, int], Index],
    ) -> Summary:
        """Make a version the current one, or give it an alias. It is loaded first, so that a damaged one is refused."""

        def write(head: Record) -> Written:
            index = existing_index(name, head)
            target = self._load(name, index, version)
            target.check_id(version_id)
            return self._answer_with(name, head, options, point(index, target.number), target.number)

        return self._write(name, options, write)[0]

    def _answer_with(self, name: str, head: Record, options: WriteOptions, index: Index, number: int) -> Written:
        """End a write that makes no version: store `index`, and answer with the version `number`."""
        summary = self._summary(name, index, number)
        self._change_log(name, head, options.with_receipt(index, number))
        return summary, False

    def _unchanged(self, name: str, head: Record, options: WriteOptions, number: int) -> Written:
        """End a write whose result is the version `number` again. Say so if that loses a note, or stages nothing."""
        summary, _ = self._answer_with(name, head, options, index_of(head), number)
        if options.note not in (None, summary["note"]) or not (options.activate or summary["staged"]):
            summary["warnings"] = [f"nothing differs from version {number}, so none was made", *summary["warnings"]]
        return summary, False

    def _source(
        self, name: str, index: Index, activate: bool, base: Version | None, exactly: Version | None
    ) -> Version:
        """Load the version that an update changes."""
        if not activate and (chosen := exactly or base):
            source = self._load(name, index, chosen.number)
            source.check_id(chosen.id)
            return source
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
        before = index_of(head)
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
        based_on: int,
        ancestors: Ancestors = (),
        always: bool = False,
    ) -> Written:
        files, before = self.version_files(name), index_of(head)
        encode = codec.encode_whole if options.came_fitted else codec.encode_export
        digest = codec.upload_digest(*encode(dictionary))
        # Staging the same thing twice makes one version, as uploading it twice does.
        alike = [based_on] if options.activate else [based_on, *before.staged[-1:]]
        for number in filter(None, alike):
            if not always and files.has_content(before.versions[str(number)], digest):
                return self._unchanged(name, head, options, number)
        if len(before.versions) >= MOST_VERSIONS:
            raise LimitError(f"{quote(name)} has {MOST_VERSIONS:,} versions, the limit; prune old ones")

        summary = {
            "created": datetime.now(UTC).isoformat(timespec="seconds"),
            "created_by": options.author,
            "action": action,
            "note": options.note,
            "parent": before.current or None,
            "based_on": based_on or None,
            **self._differences(name, before, based_on, dictionary),
            "digest": digest,
            **summarise(dictionary),
        }
        identifier, event_files = files.write(dictionary, ancestors, summary, before.event_files_of(based_on))
        after = before.with_version(identifier, event_files, options.activate)
        # The files that it shares stay for as long as `head` is the newest record, and only then does this succeed.
        # Should it raise, the record may still land, and so the new files stay.
        if not self.log(name).append(head, options.with_receipt(after, after.latest, is_new=True).as_value()):
            files.discard(after, kept=before)
            raise ConcurrentWriteError
        return full_summary(name, after, after.latest, summary), True

    def _differences(self, name: str, index: Index, based_on: int, dictionary: Dictionary) -> Summary:
        """Say how a new version differs from the one that it is based on, if that can be read."""
        with suppress(DamagedError):
            if based_on:
                base = self._load(name, index, based_on).dictionary
                earlier = self._summary(name, index, based_on)["former_classes"] or {}
                return {
                    "changes": asdict(changes_between(base, dictionary)),
                    "former_classes": former_classes(base, dictionary, earlier),
                }
        return {"changes": None, "former_classes": None}


def not_current(current: Version, number: int) -> ConflictError:
    """Build the error for a change that was meant for version `number`, which is not the current one."""
    return ConflictError(
        f"{quote(current.name)} has changed: it is at version {current.number}, and this was meant for version "
        f"{number}; look at its events again, since their numbers may differ"
    )

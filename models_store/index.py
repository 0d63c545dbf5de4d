"""The state in a dictionary's log: its versions with their files and aliases, and whether queries are kept."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


class Review(NamedTuple):
    """The setting of a dictionary whose last `keep` queries are kept for review."""

    token: str
    """New whenever a review is switched on."""
    keep: int


class Receipt(NamedTuple):
    """What a write with an idempotency key did, from which it is answered when it comes again."""

    request: str
    version: int
    version_id: str | None
    is_new: bool


@dataclass(frozen=True)
class Index:
    """A dictionary's state in one log record. It has no versions if the dictionary does not exist."""

    id: str = ""
    """The dictionary's own. It is that of its first version, and stays when that one is pruned."""
    current: int = 0
    """0 while all versions are staged."""
    latest: int = 0
    versions: dict[str, str] = field(default_factory=dict)
    """The id of each version, by its number."""
    event_files: dict[str, list[int]] = field(default_factory=dict)
    """The versions that use each file of events. A file that drops out of here is never used again."""
    review: Review | None = None
    aliases: dict[str, int] = field(default_factory=dict)
    staged: list[int] = field(default_factory=list)
    """The versions that have never been the current one."""
    replaced: dict[str, int] = field(default_factory=dict)
    """For each version that has been promoted, by its number: the one whose place it last took."""
    receipts: dict[str, list[Any]] = field(default_factory=dict)
    """The last `Receipt`s, by their tokens. They outlive the dictionary."""

    @classmethod
    def of(cls, value: dict[str, Any]) -> "Index":
        """Parse the value of a log record."""
        # A record of an earlier release has no id, and the next write keeps this one.
        oldest = next(iter(value.get("versions", {}).values()), "")
        index = cls(**{"id": oldest, **value})
        return replace(index, review=Review(*index.review)) if index.review else index

    def as_value(self) -> dict[str, Any]:
        """Convert to the value of a log record, leaving out empty fields."""
        return {name: value for name, value in vars(self).items() if value}

    @property
    def numbers(self) -> list[int]:
        """The version numbers, oldest first."""
        return list(map(int, self.versions))

    def event_files_of(self, number: int) -> list[str]:
        """List the ids of the files of events that a version uses."""
        return [file for file, users in self.event_files.items() if number in users]

    def with_version(self, identifier: str, event_files: Iterable[str], activate: bool) -> "Index":
        """Copy the index with a new version, which becomes the current one or else is staged."""
        number = self.latest + 1
        users = {file: [*self.event_files.get(file, []), number] for file in event_files}
        versions = self.versions | {str(number): identifier}
        own_id = self.id or identifier
        grown = replace(self, id=own_id, latest=number, versions=versions, event_files=self.event_files | users)
        return replace(grown, current=number) if activate else replace(grown, staged=[*self.staged, number])

    def with_current(self, number: int, is_rollback: bool) -> "Index":
        """Copy the index with another current version.

        After a rollback, the version still counts as having replaced what it did before, so the next goes further back.
        """
        is_promoted = number in self.staged or (number != self.current and not is_rollback)
        replaced = self.replaced | ({str(number): self.current} if is_promoted else {})
        return replace(self, current=number, staged=[one for one in self.staged if one != number], replaced=replaced)

    def pruned(self, keep: int) -> "Index":
        """Copy the index with its `keep` newest versions, the current one and those with an alias.

        Staged versions do not push out the newest that have been live, which a rollback needs.
        """
        have_been_live = [number for number in self.numbers if number not in self.staged]
        return self._with_only({self.current, *self.aliases.values(), *self.numbers[-keep:], *have_been_live[-keep:]})

    def _with_only(self, kept: Collection[int]) -> "Index":
        users = {file: [number for number in numbers if number in kept] for file, numbers in self.event_files.items()}
        return replace(
            self,
            versions={number: identifier for number, identifier in self.versions.items() if int(number) in kept},
            event_files={file: numbers for file, numbers in users.items() if numbers},
            staged=[number for number in self.staged if number in kept],
            replaced={number: earlier for number, earlier in self.replaced.items() if int(number) in kept},
        )

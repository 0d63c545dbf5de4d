"""The state in a dictionary's log: which versions exist, which files they need, and whether queries are kept."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


class Review(NamedTuple):
    """The setting of a dictionary whose last `keep` queries are kept for review."""

    token: str
    """New whenever a review is switched on."""
    keep: int


@dataclass(frozen=True)
class Index:
    """A dictionary's state in one log record. It has no versions if the dictionary does not exist."""

    current: int = 0
    latest: int = 0
    versions: dict[str, str] = field(default_factory=dict)
    """The id of each version, by its number."""
    event_files: dict[str, list[int]] = field(default_factory=dict)
    """The versions that use each file of events. A file that drops out of here is never used again."""
    review: Review | None = None

    @classmethod
    def of(cls, value: dict[str, Any]) -> "Index":
        """Parse the value of a log record."""
        index = cls(**value)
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

    def with_version(self, identifier: str, event_files: Iterable[str]) -> "Index":
        """Copy the index with a new version, which becomes the current one."""
        number = self.latest + 1
        users = {file: [*self.event_files.get(file, []), number] for file in event_files}
        versions = self.versions | {str(number): identifier}
        return replace(self, current=number, latest=number, versions=versions, event_files=self.event_files | users)

    def with_only(self, kept: Collection[int]) -> "Index":
        """Copy the index with only the `kept` versions and the files of events that they use."""
        users = {file: [number for number in numbers if number in kept] for file, numbers in self.event_files.items()}
        return replace(
            self,
            versions={number: identifier for number, identifier in self.versions.items() if int(number) in kept},
            event_files={file: numbers for file, numbers in users.items() if numbers},
        )

"""What readers take and what they give."""

from dataclasses import dataclass, field

from app.settings import Settings
from solver import Event, Recipe
from solver.base import Options, Positive


@dataclass(frozen=True)
class File:
    name: str
    """As the sender gave it. It is only ever text: nothing is opened or written by this name."""
    data: bytes


class ReadOptions(Options):
    sample_rate: Positive | dict[str, Positive] | None = None
    """In Hz, for all channels or for each, where the data does not say."""


@dataclass
class Reading:
    events: list[Event]
    warnings: list[str] = field(default_factory=list)
    recipe: Recipe = field(default_factory=Recipe)
    """The options that came with the events, as in an export."""


@dataclass
class Context:
    """One request's options, and what it has used of its limits. Readers claim before they allocate."""

    options: ReadOptions
    settings: Settings
    unpacked_bytes: int = 0
    samples: int = 0
    files: int = 0

    def claim_bytes(self, count: int) -> None:
        self.unpacked_bytes += count
        self.settings.check("max_unpacked_bytes", self.unpacked_bytes, "unpacked, the data is at least", "send less")

    def claim_samples(self, count: int) -> None:
        self.samples += count
        self.settings.check("max_samples", self.samples, "samples in this request, at least", "send fewer")

    def claim_files(self, count: int) -> None:
        self.files += count
        self.settings.check("max_files", self.files, "files in this request, at least", "send fewer")

    def check_events(self, count: int) -> None:
        self.settings.check("max_atoms", count, "events", "send fewer")

    def check_channels(self, count: int) -> None:
        self.settings.check("max_sensors", count, "channels", "check that the data is not transposed")


def unnamed(count: int) -> list[str]:
    return [f"#{number}" for number in range(1, count + 1)]

"""A query: an event as features on a dictionary's channels, with what has been found out about it so far."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from solver.common.arrays import Array, Arrays, row_count
from solver.health.faults import Fault


class Segmented(NamedTuple):
    """An event's signals, and where its segments start."""

    signals: Arrays
    """Each at least as long as a segment."""
    offsets: Array
    """(T,) in lengths of a segment."""


class Shape(NamedTuple):
    """What decides a query's representation and matrices. Queries of one shape are solved together."""

    channels: frozenset[str]
    segments: int
    has_signals: bool = True
    """False for ready features, from which no view can be computed."""
    noisy: bool = False


@dataclass(frozen=True)
class Query:
    """An event that is ready to be solved."""

    features: Arrays
    """Per usable channel, (T, N) before scaling."""
    signals: Arrays
    """The samples that the features came from, if they came from any."""
    warnings: list[str]
    place: str | None = None
    """How an error names this query among others."""
    dropped: dict[str, Fault] = field(default_factory=dict)
    recording: Segmented | None = None
    """What views are computed from, once it is known which channels are usable."""
    view_features: Arrays = field(default_factory=dict)
    """Per view, (T, N)."""
    noisy: bool = False
    """Whether it has more steady noise than the training events."""
    is_mere_hiss: bool = False
    """Whether it is white noise on nearly every channel, unlike any training event."""
    is_short: bool = False
    """Whether it is clearly shorter than a usual training event."""

    @property
    def segments(self) -> int:
        """T, the number of its segments."""
        return row_count(self.features)

    @property
    def has_signals(self) -> bool:
        """Whether it came as signals, so that it can be compared in views."""
        return bool(self.recording or self.view_features)

    @property
    def shape(self) -> Shape:
        """What it must share with other queries to be solved with them."""
        return Shape(frozenset(self.features), self.segments, self.has_signals, self.noisy)

    @property
    def usable_signals(self) -> Arrays:
        """The samples of the channels that have not been left out."""
        return {name: signal for name, signal in self.signals.items() if name in self.features}

    def only(self, channels: Collection[str]) -> "Query":
        """Copy it with only these channels."""
        return replace(self, features={name: rows for name, rows in self.features.items() if name in channels})

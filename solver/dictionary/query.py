"""A query: an event as features on a dictionary's channels, with what has been found out about it so far."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays, row_count
from solver.frontend.denoising import Denoised
from solver.frontend.noise_meter import NoiseEstimate
from solver.health.faults import Fault


class Segmented(NamedTuple):
    """An event's signals, and where its segments start."""

    signals: Arrays
    """Each at least as long as a segment."""
    offsets: Array
    """(T,) in lengths of a segment."""
    unfilled: Arrays
    """The signals at the lengths at which they came."""
    background: Arrays | None = None
    """What the channels recorded just before."""

    @classmethod
    def of_features(cls, features: Arrays) -> "Segmented":
        """Lay ready features (T, N) end to end, so that cutting them into segments gives their rows back."""
        flat = {name: rows.ravel() for name, rows in features.items()}
        return cls(flat, np.arange(row_count(features), dtype=float), flat)


class Shape(NamedTuple):
    """What decides a query's representation and matrices. Queries of one shape are solved together."""

    channels: frozenset[str]
    segments: int
    is_viewable: bool = True
    """False for ready features that were sent to a dictionary of signals, whose views cannot be computed from them."""
    noisy: bool = False
    turned: bool = False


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
    noise: NoiseEstimate | None = None
    """None until it has been assessed on the channels that are usable."""
    turned: tuple[str, ...] | None = None
    """The axes of the devices that look turned. None until it has been assessed."""
    denoised: Denoised | None = None
    """What the views were computed from, if it is noisy."""
    absent: tuple[str, ...] = ()
    """The dictionary's channels that it did not bring."""
    is_mere_hiss: bool = False
    """Whether it is white noise on nearly every channel, unlike any training event."""
    is_short: bool = False
    """Whether it is clearly shorter than a usual training event."""

    @property
    def segments(self) -> int:
        """T, the number of its segments."""
        return row_count(self.features)

    @property
    def is_viewable(self) -> bool:
        """Whether it came in the form that views are computed from."""
        return bool(self.recording or self.view_features)

    @property
    def noisy(self) -> bool:
        """Whether it clearly has more noise than the training events."""
        return self.noise is not None and self.noise.is_noisy

    @property
    def snr_db(self) -> float | None:
        """Its estimated signal-to-noise ratio."""
        return self.noise.snr_db if self.noise else None

    @property
    def shape(self) -> Shape:
        """What it must share with other queries to be solved with them."""
        return Shape(frozenset(self.features), self.segments, self.is_viewable, self.noisy, bool(self.turned))

    @property
    def usable_signals(self) -> Arrays:
        """The samples of the channels that have not been left out."""
        return {name: signal for name, signal in self.signals.items() if name in self.features}

    def omitting(self, channels: Collection[str]) -> "Query":
        """Copy it without these channels, which then do not count as absent."""
        absent = tuple(name for name in self.absent if name not in channels)
        return replace(self.only(self.features.keys() - channels), absent=absent)

    def only(self, channels: Collection[str]) -> "Query":
        """Copy it with only these channels."""
        return replace(self, features={name: rows for name, rows in self.features.items() if name in channels})

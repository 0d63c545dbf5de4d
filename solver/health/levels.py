"""Whether a whole event is far weaker or stronger than the training events, as when it is in another unit."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.events.event import Event

# `python -m benchmarks.levels` measures what other values of these two would catch, and what they would cost.
_FAR_FROM_USUAL, _BEYOND_ALL = 3.0, 1.5
_SAMPLED_EVENTS, _PIECES_AN_EVENT = 300, 4


class _Usual(NamedTuple):
    medians: Array
    """(K,)"""
    lowest: float
    """Of the mean over the channels."""
    highest: float


@dataclass(frozen=True)
class Levels:
    """The signal levels of the training events, for noticing a query in another unit or at another gain."""

    logs: Arrays
    """Per channel, (pieces,) the log of the root mean square of pieces of the training events. NaN for silence."""

    @classmethod
    def of(cls, events: Sequence[Event], lengths: dict[str, int]) -> "Levels":
        """Measure pieces of a sample of the events.

        A piece is about as long as a segment, whose `lengths` are given.
        """
        logs: dict[str, list[float]] = {name: [] for name in lengths}
        for index in evenly(len(events), _SAMPLED_EVENTS):
            signals = events[index].channels
            pieces = max(1, min(len(signals[name]) // length for name, length in lengths.items()))
            for piece in evenly(pieces, _PIECES_AN_EVENT):
                for name, signal in signals.items():
                    logs[name].append(_log_level(signal[piece * len(signal) // pieces :][: len(signal) // pieces]))
        return cls({name: np.array(values) for name, values in logs.items()})

    def ratio(self, signals: Arrays, far: float = _FAR_FROM_USUAL, beyond: float = _BEYOND_ALL) -> float | None:
        """Give the event's level over the usual one if it is far off, and otherwise None.

        That is when every live channel is `far` times off its median, all to one side, and their geometric mean is
        `beyond` times outside the range that the training pieces span.
        """
        own = {name: _log_level(signal) for name, signal in signals.items()}
        live = [name for name in self._live_channels if math.isfinite(own.get(name, math.nan))]
        usual = self._usual_for_all if live == self._live_channels else self._usual(live)
        if usual is None:
            return None
        levels = np.array([own[name] for name in live])
        offsets, level = levels - usual.medians, levels.sum() / len(live)
        is_above = level > usual.highest + math.log(beyond) and offsets.min() > math.log(far)
        is_below = level < usual.lowest - math.log(beyond) and offsets.max() < -math.log(far)
        return float(np.exp(offsets.mean())) if is_above or is_below else None

    def warnings(self, signals: Arrays) -> list[str]:
        """Warn if the event is far stronger or weaker than the training events."""
        if (ratio := self.ratio(signals)) is None:
            return []
        side = "stronger" if ratio > 1 else "weaker"
        return [
            f"every channel is far {side} than in the training events; check that the unit and the gain are the same"
        ]

    @cached_property
    def _live_channels(self) -> list[str]:
        return [name for name, logs in self.logs.items() if np.isfinite(logs).any()]

    @cached_property
    def _usual_for_all(self) -> _Usual | None:
        return self._usual(self._live_channels)

    def _usual(self, channels: list[str]) -> _Usual | None:
        """Summarise the levels of the training pieces in which none of these channels is silent."""
        if not channels:
            return None
        training = np.array([self.logs[name] for name in channels])
        training = training[:, np.isfinite(training).all(axis=0)]
        if not training.size:
            return None
        overall = training.mean(axis=0)
        return _Usual(np.median(training, axis=1), overall.min(), overall.max())


def _log_level(signal: Array) -> float:
    samples = signal.astype(np.float64, copy=False)
    power = samples.dot(samples) / len(samples)
    return math.log(power) / 2 if power else math.nan

"""Stretches of time with one answer, and joining neighbours that have the same."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from operator import attrgetter
from typing import Literal

from solver.confidence.calibration import Status

_FEWEST_TIME_DECIMALS, _PROBABILITY_DECIMALS, _DEVIATION_DIGITS = 3, 4, 4


def rounded_seconds(seconds: float, rate: float) -> float:
    """Round a time to milliseconds, or to as many more decimals as it takes to tell one sample from the next."""
    return round(seconds, max(_FEWEST_TIME_DECIMALS, math.ceil(math.log10(rate))))


def rounded_deviation(deviation: float) -> float:
    """Round a deviation to a few significant digits."""
    return float(f"{deviation:.{_DEVIATION_DIGITS}g}")


@dataclass(frozen=True)
class Stretch:
    """A period of time with one label and status."""

    start: float
    """In seconds, or in samples where no rate is known."""
    end: float
    """In the same unit."""
    label: str | None = None
    """Null for background."""
    status: Status | Literal["background"] = "background"
    """That of its answers, or "background" where nothing happens."""
    windows: int = 0
    """How many windows, or bursts, were classified for it."""
    probability: float | None = None
    """The probability of its label: the mean over those windows or bursts."""
    sensitivity: float | None = None
    """The lowest sensitivity at which a detector finds it."""
    datetime: str | None = None
    """Its start in ISO 8601, where the recording says when it began."""
    deviation: float | None = None
    """The mean over its windows or bursts."""

    @property
    def is_event(self) -> bool:
        """Whether it is anything but background."""
        return self.status != "background"

    def timed(self, time_at: Callable[[float], float]) -> "Stretch":
        """Convert it for users: from ticks to their own times, and rounded."""
        start, end = time_at(self.start), time_at(self.end)
        probability = self.probability and round(self.probability, _PROBABILITY_DECIMALS)
        deviation = self.deviation and rounded_deviation(self.deviation)
        return replace(self, start=start, end=end, probability=probability, deviation=deviation)

    def outside(self, times: list[tuple[float, float]]) -> list["Stretch"]:
        """Give the parts of it that lie within none of these starts and ends, which are in order."""
        parts, reached = [], self.start
        for start, end in [*times, (self.end, self.end)]:
            if reached < min(start, self.end):
                parts.append(replace(self, start=reached, end=min(start, self.end)))
            reached = max(reached, end)
        return parts

    def followed_by(self, other: "Stretch") -> "Stretch":
        """Extend it to the end of the next stretch, averaging their probabilities and deviations by their windows."""
        windows = self.windows + other.windows

        def mean(own: float | None, others: float | None) -> float | None:
            if own is None or others is None:
                return own or others
            return (self.windows * own + other.windows * others) / windows

        probability, deviation = mean(self.probability, other.probability), mean(self.deviation, other.deviation)
        return replace(self, end=other.end, windows=windows, probability=probability, deviation=deviation)


class StretchMerger:
    """Joins neighbouring stretches that have the same label and status.

    A window that holds a change is unlike any class. So within one label, a status must last to count.
    """

    def __init__(self, patience: int | None, unfinished: Stretch | None = None) -> None:
        """Start, or go on from `unfinished`.

        `patience` is in windows. With None, each event stands alone, as two bursts of one class do.
        """
        self._patience, self.unfinished = patience, unfinished
        self._pending: Stretch | None = None
        """What follows `unfinished` with another status, while that is too short to count."""

    def add(self, stretch: Stretch) -> list[Stretch]:
        """Take the next stretch, and return those that are now finished."""
        before = self.unfinished
        if before and (before.label, before.status) == (stretch.label, stretch.status):
            self.unfinished, self._pending = self._with_pending(before).followed_by(stretch), None
            return []
        if self._patience is None and stretch.is_event:
            return [*self.finish(), stretch]
        if before and before.label is not None and before.label == stretch.label:
            return self._add_pending(before, stretch)
        finished, self.unfinished = self.finish(), stretch
        return finished

    def finish(self) -> list[Stretch]:
        """End the stretch that is going on, and return it if there is one."""
        finished = [self._with_pending(self.unfinished)] if self.unfinished else []
        self.unfinished = self._pending = None
        return finished

    def _with_pending(self, stretch: Stretch) -> Stretch:
        return stretch.followed_by(self._pending) if self._pending else stretch

    def _add_pending(self, before: Stretch, stretch: Stretch) -> list[Stretch]:
        assert self._patience is not None
        pending = self._pending = self._pending.followed_by(stretch) if self._pending else stretch
        has_lasted = pending.windows >= self._patience
        if before.windows < self._patience and (has_lasted or pending.status == "ok"):
            self.unfinished, self._pending = replace(before.followed_by(pending), status=pending.status), None
        elif has_lasted:
            self.unfinished, self._pending = pending, None
            return [before]
        return []


def timeline_of(stretches: list[Stretch], end: float) -> list[Stretch]:
    """Turn stretches that may overlap, or leave gaps, into a partition of the time from 0 to `end`.

    A gap is background. Where stretches overlap, the time goes to the most probable event.
    """
    edges = sorted({0, end, *(edge for stretch in stretches for edge in (stretch.start, stretch.end))})
    waiting = sorted(stretches, key=attrgetter("start"), reverse=True)
    timeline: list[Stretch] = []
    going_on: list[Stretch] = []
    previous = None
    for start, stop in pairwise(edges):
        while waiting and waiting[-1].start <= start:
            going_on.append(waiting.pop())
        going_on = [stretch for stretch in going_on if stretch.end > start]
        owner = max(going_on, key=_precedence, default=None)
        if owner is not None and owner is previous:
            timeline[-1] = replace(timeline[-1], end=stop)
        else:
            timeline.append(replace(owner, start=start, end=stop) if owner else Stretch(start, stop))
        previous = owner
    return timeline


def _precedence(stretch: Stretch) -> tuple[bool, bool, float]:
    return stretch.is_event, stretch.status == "ok", stretch.probability or 0.0

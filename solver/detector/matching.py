"""Holding found events against marked ones. Times are in any one unit."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, ratio

LEAST_OVERLAP = 0.3
"""A hit has the mark's label, and their intersection is this share of their union."""
# Rounded times must not lose a hit.
_SLACK = 1e-9

HIT, FALSE_ALARM, UNJUDGED = "hit", "false alarm", "unjudged"

Interval = tuple[float, float]


class Mark(NamedTuple):
    """An event in time, as somebody marked it or as it was found."""

    start: float
    stop: float
    label: Hashable


class Counts(NamedTuple):
    """The marks, the hits and the false alarms of some scans."""

    marks: int = 0
    hits: int = 0
    false_alarms: int = 0

    @classmethod
    def of(cls, marks: int, outcomes: Sequence[str]) -> "Counts":
        """Count the outcomes that `outcomes_of` gave."""
        return cls(marks, outcomes.count(HIT), outcomes.count(FALSE_ALARM))

    @classmethod
    def total(cls, counts: Iterable["Counts"]) -> "Counts":
        """Add up the counts of several scans."""
        return cls(*map(sum, zip(*counts, strict=True)))

    @property
    def precision(self) -> float | None:
        return share(self.hits, self.hits + self.false_alarms)

    @property
    def recall(self) -> float | None:
        return share(self.hits, self.marks)

    @property
    def f1(self) -> float | None:
        return share(2 * self.hits, self.marks + self.hits + self.false_alarms)


def share(part: float, whole: float) -> float | None:
    """Divide, or give None where there is nothing to divide."""
    return part / whole if whole else None


def outcomes_of(found: Sequence[Mark], marks: Sequence[Mark], unjudged: Sequence[Interval] = ()) -> list[str]:
    """Say of each found event whether it is a HIT, a FALSE_ALARM or UNJUDGED. Each mark is hit once.

    Earlier ones in `found` choose first, so with the surest first, the outcomes also hold for any first few.
    `unjudged` time has no length, and an event that is mostly in it is no false alarm.
    """
    unjudged = without(unjudged, [mark[:2] for mark in marks])
    by_label = defaultdict(list)
    for mark, times in zip(marks, _judged_times(marks, unjudged), strict=True):
        by_label[mark.label].append(times)
    waiting = {label: _Waiting(np.array(times)) for label, times in by_label.items()}
    outcomes = []
    for event, (start, stop) in zip(found, _judged_times(found, unjudged).tolist(), strict=True):
        if event.label in waiting and waiting[event.label].take(start, stop):
            outcomes.append(HIT)
        else:
            outcomes.append(FALSE_ALARM if 2 * (stop - start) > event.stop - event.start else UNJUDGED)
    return outcomes


class _Waiting:
    """The marks of one label that have not been hit yet."""

    def __init__(self, times: Array) -> None:
        self._starts, self._stops = times[np.argsort(times[:, 0])].T
        self._is_free = np.ones(len(times), bool)

    def take(self, start: float, stop: float) -> bool:
        """Take the mark that overlaps this time best, if one does so well enough."""
        near = slice(*np.searchsorted(self._starts, [start - (stop - start) / LEAST_OVERLAP, stop]))
        starts, stops = self._starts[near], self._stops[near]
        if stop <= start or not len(starts):
            return False
        shared = np.minimum(stop, stops) - np.maximum(start, starts)
        overlaps = self._is_free[near] * shared / (np.maximum(stop, stops) - np.minimum(start, starts))
        if overlaps.max() < LEAST_OVERLAP - _SLACK:
            return False
        self._is_free[near.start + overlaps.argmax()] = False
        return True


def _judged_times(events: Sequence[Mark], unjudged: list[Interval]) -> Array:
    """Give the starts and stops (events, 2) on a clock that stands still in the unjudged time."""
    times = np.array([event[:2] for event in events], float).reshape(-1, 2)
    return np.asarray(times - _time_within(unjudged, times))


def shares_within(events: Sequence[Mark], intervals: list[Interval]) -> Array:
    """Measure the share (events,) of each event that lies in the `merged` intervals."""
    times = np.array([event[:2] for event in events], float).reshape(-1, 2)
    return ratio(np.diff(_time_within(intervals, times)), np.diff(times)).ravel()


def _time_within(intervals: list[Interval], times: Array) -> Array:
    """Measure how much of the `merged` intervals lies before each of the times."""
    if not intervals:
        return np.zeros_like(times)
    edges = np.array(intervals, float)
    reached = np.cumsum(edges[:, 1] - edges[:, 0])
    return np.asarray(np.interp(times, edges.ravel(), np.column_stack([np.r_[0, reached[:-1]], reached]).ravel()))


def merged(intervals: Iterable[Interval]) -> list[Interval]:
    """Join intervals that touch or overlap, and put them in order."""
    joined: list[Interval] = []
    for start, stop in sorted(intervals):
        if joined and start <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(joined[-1][1], stop)
        elif start < stop:
            joined.append((start, stop))
    return joined


def without(intervals: Iterable[Interval], others: Iterable[Interval]) -> list[Interval]:
    """Give the time that is in `intervals` but in none of the `others`, merged."""
    waiting, left = merged(others)[::-1], []
    for start, stop in merged(intervals):
        while waiting and waiting[-1][0] < stop:
            left.append((start, waiting[-1][0]))
            start = max(start, waiting[-1][1])
            if waiting[-1][1] > stop:
                break
            waiting.pop()
        left.append((start, stop))
    return [(start, stop) for start, stop in left if start < stop]

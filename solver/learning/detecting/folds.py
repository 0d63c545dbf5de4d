"""Dividing marked signals into three folds: by recording where that leaves every class to learn from, else by time."""

from collections import Counter, defaultdict
from collections.abc import Hashable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from solver.learning.detecting.marks import MarkedSignal

FOLDS = 3
NEVER_HELD_OUT = -1
# Recordings are kept whole unless more of the marks than this would then have no other of their class to go by.
_MOST_ORPHANED = 0.1


class Part(NamedTuple):
    """The time of one signal that belongs to one fold."""

    signal: int
    start: int
    stop: int
    fold: int


def parts_of(signals: Sequence[MarkedSignal]) -> tuple[list[Part], bool]:
    """Divide all the time of the signals. Also says whether recordings had to be cut for it."""
    folds = _folds_of_groups(signals)
    if folds:
        parts = [Part(index, 0, own.ticks, folds.get(own.group, NEVER_HELD_OUT)) for index, own in enumerate(signals)]
    else:
        parts = _parts_by_time(signals)
    unmarked = {signal.group for signal in signals} - {None, *(signal.group for signal in signals if signal.marks)}
    # One or two recordings without marks were likely added to stop false alarms, which every network must learn.
    shared = unmarked if len(unmarked) < FOLDS else set()
    parts = [own for part in parts for own in (_thirds(part) if signals[part.signal].group in shared else [part])]
    return parts, not folds


def _thirds(part: Part) -> list[Part]:
    edges = np.linspace(part.start, part.stop, FOLDS + 1).astype(int).tolist()
    return [Part(part.signal, start, stop, fold) for fold, (start, stop) in enumerate(pairwise(edges)) if start < stop]


def _folds_of_groups(signals: Sequence[MarkedSignal]) -> dict[str | None, int] | None:
    """Deal the groups out so that each class is spread evenly. None where that fails."""
    counts: dict[str | None, Counter[Hashable]] = defaultdict(Counter)
    for signal in signals:
        if signal.group is not None:
            counts[signal.group].update(mark.label for mark in signal.marks)
    totals = sum(counts.values(), Counter[Hashable]())
    folds: dict[str | None, int] = {}
    filled = [Counter[Hashable]() for _ in range(FOLDS)]
    for group, own in sorted(counts.items(), key=lambda item: -item[1].total()):
        crowding = [sum(count * fold[label] / totals[label] ** 2 for label, count in own.items()) for fold in filled]
        members = Counter(folds.values())
        folds[group] = min(range(FOLDS), key=lambda fold: (bool(filled[fold]), crowding[fold], members[fold]))
        filled[folds[group]] += own
    orphaned = sum(count for fold in filled for label, count in fold.items() if count == totals[label])
    return folds if all(filled) and orphaned <= _MOST_ORPHANED * totals.total() else None


def _parts_by_time(signals: Sequence[MarkedSignal]) -> list[Part]:
    """Give each fold a third of each class's marks, in order of time, with the pauses around them."""
    totals = Counter(mark.label for signal in signals if signal.group is not None for mark in signal.marks)
    seen, parts = Counter[Hashable](), []
    for index, signal in enumerate(signals):
        changes = {0: NEVER_HELD_OUT if signal.group is None else index % FOLDS}
        reached = 0.0
        for number, (start, stop, label) in enumerate(signal.marks if signal.group is not None else ()):
            border = round((min(reached, start) + start) / 2) if number else 0
            if totals[label] == 1:  # a lone mark is shared, or no network could be tried on it
                thirds = np.linspace(start, stop, FOLDS, endpoint=False).astype(int).tolist()
                changes |= dict(zip([border, *thirds[1:]], range(FOLDS), strict=True))
            else:
                changes[border] = FOLDS * seen[label] // totals[label]
            seen[label] += 1
            reached = max(reached, stop)
        parts += _runs(index, changes, signal.ticks)
    return parts


def _runs(signal: int, changes: dict[int, int], ticks: int) -> list[Part]:
    """Make a part of each run of one fold. `changes` has the fold from each tick on."""
    firsts = [next(run) for _, run in groupby(sorted(changes), key=changes.__getitem__)]
    return [Part(signal, start, stop, changes[start]) for start, stop in pairwise([*firsts, ticks])]

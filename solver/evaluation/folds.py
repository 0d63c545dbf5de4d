"""Folds that split by event, or by group where events have one; never by segment."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.common.errors import InvalidInputError, quote_all
from solver.events.event import Event


@dataclass(frozen=True)
class Fold:
    training: list[int]
    held_out: list[int]
    """Shuffled, so that any first few are a fair sample."""


def make_folds(events: Sequence[Event], count: int, seed: int) -> tuple[list[Fold], list[str]]:
    """At most `count` folds with every class spread evenly, and warnings."""
    random = np.random.default_rng(seed)
    units = defaultdict(list)
    for index, event in enumerate(events):
        units[event.group or index].append(index)
    labels = {label: number for number, label in enumerate(dict.fromkeys(event.label for event in events))}
    members = list(units.values())
    counts = np.array([np.bincount([labels[events[i].label] for i in unit], minlength=len(labels)) for unit in members])
    spread = np.count_nonzero(counts, axis=0)
    # Held out, the only unit of a class could never be recognised.
    testable = np.flatnonzero(~counts[:, spread < 2].any(axis=1))
    if np.count_nonzero(counts[testable].sum(axis=0)) < 2:
        raise InvalidInputError(
            "cross-validation needs two classes that each have two events or more, in different groups; "
            "add events, or use finer groups"
        )
    lone = [label for label, number in labels.items() if spread[number] < 2]
    warnings = [f"{quote_all(lone)}: one event or group only, so never held out"] if lone else []

    count = min(count, int(np.median(spread[spread > 1])), len(testable))
    shares, filled = counts / counts.sum(axis=0), np.zeros((count, len(labels)))
    held_out: list[list[int]] = [[] for _ in range(count)]
    for unit in sorted(random.permutation(testable), key=lambda unit: -len(members[unit])):
        emptiest = min(range(count), key=lambda fold: (round(filled[fold] @ shares[unit], 12), len(held_out[fold])))
        filled[emptiest] += shares[unit]
        held_out[emptiest] += members[unit]
    everything = set(range(len(events)))
    return [
        Fold(sorted(everything - set(held)), random.permutation(held).tolist()) for held in held_out if held
    ], warnings

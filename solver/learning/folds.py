"""Folds that split by event, or by group where events have one; never by segment."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.common.arrays import Array
from solver.common.errors import InvalidInputError, quote_all
from solver.events.event import Event
from solver.events.labels import class_indices, classes_of

_LARGE_GROUP_SHARE = 0.1


@dataclass(frozen=True)
class Fold:
    """One split for cross-validation, as indices of events."""

    training: list[int]
    held_out: list[int]
    """Shuffled, so that any first few are a fair sample."""


def check_several_classes(events: Sequence[Event]) -> None:
    """Refuse to measure the accuracy of a lone class."""
    if len(classes_of(events)) == 1:
        raise InvalidInputError(
            "a lone class has no accuracy to measure or to tune; its upload said how many false alarms to expect, "
            "and classifying other events shows which are unknown"
        )


def make_folds(events: Sequence[Event], count: int, seed: int) -> tuple[list[Fold], list[str]]:
    """Split the events into at most `count` folds with every class spread evenly. Also returns warnings."""
    check_several_classes(events)
    random = np.random.default_rng(seed)
    if any(event.is_span for event in events):  # a single recording is no reason to refuse
        events = regrouped(events)
    units = defaultdict(list)
    for index, group in enumerate(group_indices(events)):
        units[group].append(index)
    labels, classes = classes_of(events), class_indices(events)
    members = list(units.values())
    counts = np.array([np.bincount(classes[unit], minlength=len(labels)) for unit in members])
    spread = np.count_nonzero(counts, axis=0)
    # Held out, the only unit of a class could never be recognised.
    testable = np.flatnonzero(~counts[:, spread < 2].any(axis=1))
    if np.count_nonzero(counts[testable].sum(axis=0)) < 2:
        raise InvalidInputError(
            "cross-validation needs two classes that each have two events or more, in different groups; "
            "add events, or use finer groups"
        )
    lone = [label for number, label in enumerate(labels) if spread[number] < 2]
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


def folds_in_time(events: Sequence[Event], count: int) -> list[Fold]:
    """Split each class into `count` stretches of time, the earliest first. The events' order is taken for their time.

    A small group is held out whole. A large one is likely a load or a speed of its own, and is split in the same way.
    """
    groups, classes = group_indices(regrouped(events)), class_indices(events)
    fold_of = np.zeros(len(events), int)
    for members in (np.flatnonzero(classes == index) for index in np.unique(classes)):
        by_group = [members[groups[members] == group] for group in np.unique(groups[members])]
        large_from = max(_LARGE_GROUP_SHARE * len(members), count)
        for group in by_group:
            fold_of[group] = np.arange(len(group)) * count // len(group)
        small = [group for group in by_group if len(group) < large_from]
        for number, group in enumerate(small):
            fold_of[group] = number * count // len(small)
    random = np.random.default_rng(0)
    return [
        Fold(np.flatnonzero(fold_of != fold).tolist(), random.permutation(np.flatnonzero(fold_of == fold)).tolist())
        for fold in np.unique(fold_of)
    ]


def regrouped(events: Sequence[Event]) -> list[Event]:
    """Take the group from the events of a class that is all one group, which could otherwise never be held out."""
    groups_of = defaultdict(set)
    for event in events:
        groups_of[event.label].add(event.group)
    return [event if len(groups_of[event.label]) > 1 else event.replace(group=None) for event in events]


def group_indices(events: Sequence[Event]) -> Array:
    """Number each event's group (events,). An event without one is a group of its own."""
    numbers: dict[str | int, int] = {}
    return np.array([numbers.setdefault(event.group or index, len(numbers)) for index, event in enumerate(events)])


def can_be_held_out(classes: Array, groups: Array) -> Array:
    """Mark the rows whose class also has another group to be recognised by."""
    pairs = np.unique([classes, groups], axis=1)
    return np.asarray(np.bincount(pairs[0])[classes] > 1)


def with_every_class_left(events: Sequence[Event], fold: Fold) -> Fold:
    """Return one group to the training events for each class that the fold holds out whole."""
    groups = group_indices(events)
    training, held_out = fold.training, fold.held_out
    left = {events[index].label for index in training}
    for index in fold.held_out:
        if events[index].label not in left:
            returned = [other for other in held_out if groups[other] == groups[index]]
            training = sorted([*training, *returned])
            held_out = [other for other in held_out if groups[other] != groups[index]]
            left |= {events[other].label for other in returned}
    return Fold(training, held_out)

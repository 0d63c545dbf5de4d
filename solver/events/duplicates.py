"""Events that are the same, and labels that nearly are."""

import hashlib
import unicodedata
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from solver.common.errors import quote, quote_all
from solver.events.event import Event
from solver.events.labels import classes_of

_PAIRS_NAMED = 3
_VALUES_AT_ONCE = 2**20


def content_of(event: Event) -> bytes:
    """Hash an event's values alone. The same numbers give the same digest, whatever their type and channel names."""
    digest = hashlib.sha256()
    for values in event.channels.values():
        digest.update(repr(values.shape).encode())
        for first in range(0, len(values), _VALUES_AT_ONCE):
            digest.update(np.ascontiguousarray(values[first : first + _VALUES_AT_ONCE], np.float64).data)
    return digest.digest()


def duplicates(events: Sequence[Event]) -> dict[int, int]:
    """Map the index of each event that repeats an earlier one to the index of that one."""
    firsts: dict[bytes, int] = {}
    originals = {index: firsts.setdefault(content_of(event), index) for index, event in enumerate(events)}
    return {index: original for index, original in originals.items() if original != index}


def duplicate_warnings(events: Sequence[Event]) -> list[str]:
    """Warn of duplicate events, and of labels that differ only in case or spaces."""
    return [*_of_duplicates(events), *_of_lookalike_labels(classes_of(events))]


def _of_duplicates(events: Sequence[Event]) -> list[str]:
    def named(pairs: list[tuple[int, int]]) -> str:
        names = [[quote(events[index].name(index)) for index in pair] for pair in pairs[:_PAIRS_NAMED]]
        more = f" and {len(pairs) - _PAIRS_NAMED} more" if len(pairs) > _PAIRS_NAMED else ""
        return ", ".join(f"{copy} repeats {original}" for copy, original in names) + more

    pairs = list(duplicates(events).items())
    agreeing = [(copy, original) for copy, original in pairs if events[copy].label == events[original].label]
    conflicting = [(copy, original) for copy, original in pairs if _conflict(events[copy], events[original])]
    warnings = []
    if agreeing:
        warnings.append(f"duplicate events make the expected accuracy too high: {named(agreeing)}; remove the copies")
    if conflicting:
        warnings.append(f"duplicate events have different labels: {named(conflicting)}; remove the wrong ones")
    return warnings


def _conflict(one: Event, other: Event) -> bool:
    """Whether equal events contradict each other. Two marks of the same time say that both things happened."""
    return one.label != other.label and not (one.origin and one.origin == other.origin)


def _of_lookalike_labels(classes: list[str]) -> list[str]:
    alike = defaultdict(list)
    for label in classes:
        alike["".join(unicodedata.normalize("NFKC", label).casefold().split())].append(label)
    return [
        f"the classes {quote_all(labels)} differ only in case or spaces; if they are one, merge them"
        for labels in alike.values()
        if len(labels) > 1
    ]

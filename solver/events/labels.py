"""The classes that labelled events form."""

from collections.abc import Sequence

import numpy as np

from solver.common.arrays import Array
from solver.events.event import Event


def classes_of(events: Sequence[Event]) -> list[str]:
    """The labels, in the order of their first event."""
    return list(dict.fromkeys(str(event.label) for event in events))


def class_indices(events: Sequence[Event]) -> Array:
    """(events,) the place of each event's label in `classes_of(events)`."""
    index = {label: number for number, label in enumerate(classes_of(events))}
    return np.array([index[str(event.label)] for event in events])

"""The classes that labelled events form."""

import math
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, StrictStr

from solver.common.arrays import Array
from solver.common.errors import InvalidInputError
from solver.common.limits import Limits
from solver.events.event import Event, checked_text


def as_text(label: object) -> object:
    """Turn a number or a boolean into text. Whole numbers lose their ".0", since many tools keep labels as floats."""
    if isinstance(label, float):
        if not math.isfinite(label):
            raise InvalidInputError("a label is NaN; give every event one")
        return str(int(label) if label.is_integer() else label)
    return str(label) if isinstance(label, int) else label


def _checked(label: object) -> object:
    text = as_text(label)
    return checked_text("label", text) if isinstance(text, str) else text


Label = Annotated[StrictStr, BeforeValidator(_checked)]
"""In options. A number is taken as its text."""


def classes_of(events: Sequence[Event]) -> list[str]:
    """List the distinct labels, in the order of their first event."""
    return list(dict.fromkeys(str(event.label) for event in events))


def check_class_count(events: Sequence[Event], limits: Limits) -> None:
    """Raise a `LimitError` if the events have too many classes."""
    count, advice = len(classes_of(events)), "merge some"
    if 2 * count > len(events):
        advice = (
            "nearly every event has a label of its own, as in a transcript or a column of notes or ids, "
            "so label each by its kind"
        )
    limits.check("max_classes", count, "classes", advice)


def class_indices(events: Sequence[Event]) -> Array:
    """Give the index (events,) of each event's label in `classes_of(events)`."""
    index = {label: number for number, label in enumerate(classes_of(events))}
    return np.array([index[str(event.label)] for event in events])

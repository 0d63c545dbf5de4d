"""The classes that labelled events form."""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import BeforeValidator, StrictStr

from solver.common.arrays import Array
from solver.events.event import Event, checked_text


def _as_text(label: object) -> object:
    return checked_text("label", label) if type(label) in (str, int) else label  # type: ignore[arg-type]


Label = Annotated[StrictStr, BeforeValidator(_as_text)]
"""In options. A whole number is taken as its text."""


def classes_of(events: Sequence[Event]) -> list[str]:
    """The labels, in the order of their first event."""
    return list(dict.fromkeys(str(event.label) for event in events))


def class_indices(events: Sequence[Event]) -> Array:
    """(events,) the place of each event's label in `classes_of(events)`."""
    index = {label: number for number, label in enumerate(classes_of(events))}
    return np.array([index[str(event.label)] for event in events])

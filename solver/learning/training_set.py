"""Checking that labelled events belong together, and bringing them under one set of channel names."""

from collections import Counter
from collections.abc import Sequence

from solver.common.errors import InvalidInputError, distinct, located, quote, quote_all
from solver.events.event import Event
from solver.events.labels import classes_of
from solver.events.names import aligned, are_unnamed, renamed


def training_set(events: Sequence[Event]) -> tuple[list[Event], list[str]]:
    """The events under the channel names of the first one that has any; and warnings."""
    if not events:
        raise InvalidInputError("there are no events; a dictionary needs labelled events of two classes or more")
    named = (event for event in events if not are_unnamed(event.channels))
    events, warnings = made_alike(events, next(named, events[0]))
    classes = classes_of(events)
    if len(classes) < 2:
        raise InvalidInputError(f"there is only one class, {quote(classes[0])}; a dictionary needs at least two")
    uses = Counter(event.id for event in events if event.id)
    if repeated := [identifier for identifier, count in uses.items() if count > 1]:
        raise InvalidInputError(f"more than one event has the id {quote_all(repeated)}; give each its own")
    return events, warnings


def made_alike(events: Sequence[Event], reference: Event) -> tuple[list[Event], list[str]]:
    """Labelled events with the channels of `reference`, under its names and in its order; and warnings."""
    alike, warnings = [], []
    in_order = {name: name for name in reference.channels}
    for index, event in enumerate(events):
        with located(event.place(index)):
            if event.label is None:
                raise InvalidInputError(
                    'a training event needs a "label"; for files, send a ZIP or folder with a subfolder per class'
                )
            if event.is_raw != reference.is_raw:
                raise InvalidInputError("signals and segments are mixed; a dictionary takes one or the other")
            event, notes = aligned(event, reference.channels)
            if absent := [name for name in reference.channels if name not in event.channels]:
                raise InvalidInputError(f"it lacks {quote_all(absent)}; every training event needs the same sensors")
        alike.append(renamed(event, in_order))
        warnings += notes
    return alike, distinct(warnings)

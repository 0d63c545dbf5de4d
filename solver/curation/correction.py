"""Relabelling and removing events, and renaming or merging classes."""

from dataclasses import replace
from typing import Annotated

from pydantic import Field

from solver.common.errors import InvalidInputError, quote, quote_all
from solver.common.limits import Limits
from solver.common.options import Options
from solver.dictionary.dictionary import Dictionary
from solver.events.event import Event
from solver.events.labels import Label, classes_of
from solver.learning.detecting.learning import with_background_class
from solver.learning.extension import new_class_warnings, refit

Index = Annotated[int, Field(strict=True, ge=0)]


class Correction(Options):
    """Changes to a dictionary's events and classes.

    Indices and class names are those from before the correction, whatever else it does.
    """

    relabel: dict[Annotated[int, Field(ge=0)], Label] = {}
    """The new label of each event, by its index."""
    remove: list[Index] = []
    """The indices of the events to remove."""
    rename: dict[str, Label] = {}
    """The new name of each class. Classes that end up with one name are merged."""


def corrected(dictionary: Dictionary, correction: Correction, limits: Limits) -> Dictionary:
    """Apply a correction and fit again. Returns the same dictionary if the correction changes nothing."""
    _check(correction, dictionary)
    removed = set(correction.remove)
    events = [
        event.replace(label=_new_label(correction, index, event))
        for index, event in enumerate(dictionary.events)
        if index not in removed
    ]
    if [event.label for event in events] == [event.label for event in dictionary.events]:
        return dictionary
    background, of_background = _new_background(correction, dictionary)
    normal = _new_normal(correction, dictionary, events)
    roles = dictionary.recipe.model_copy(update={"background_label": background, "normal_label": normal})
    kept, roles = with_background_class(events, roles, dictionary.recordings, limits)
    if len(classes_of(kept)) < 2 and classes_of(kept) != [normal]:
        raise InvalidInputError("this would leave fewer than two classes; only one that means healthy can stand alone")
    refitted = refit(dictionary.with_roles(roles), kept, limits)
    warnings = new_class_warnings(correction.relabel.values(), [*dictionary.classes, *correction.rename.values()])
    return replace(refitted, warnings=[*warnings, *of_background, *refitted.warnings])


def _new_background(correction: Correction, dictionary: Dictionary) -> tuple[str | None, list[str]]:
    """Carry the background label through a renaming.

    But a class that it is merged into must not come to mean that nothing happens.
    """
    old = dictionary.recipe.background_label
    new = old and correction.rename.get(old, old)
    if new != old and new in dictionary.classes and new not in correction.rename:
        return None, [f"the background was merged into {quote(new)}, so no class means that nothing happens any more"]
    return new, []


def _new_normal(correction: Correction, dictionary: Dictionary, events: list[Event]) -> str | None:
    """Carry the normal label through a renaming, for as long as any event has it."""
    old = dictionary.normal_label
    new = old and correction.rename.get(old, old)
    return new if new in classes_of(events) else None


def _new_label(correction: Correction, index: int, event: Event) -> str:
    label = str(event.label)
    return correction.relabel.get(index) or correction.rename.get(label, label)


def _check(correction: Correction, dictionary: Dictionary) -> None:
    count, indices = len(dictionary.events), [*correction.relabel, *correction.remove]
    if not indices and not correction.rename:
        raise InvalidInputError("there is nothing to correct; name events to relabel or remove, or a class to rename")
    if (highest := max(indices, default=0)) >= count:
        raise InvalidInputError(f"there is no event {highest}; the events are numbered 0 to {count - 1}")
    if both := correction.relabel.keys() & set(correction.remove):
        raise InvalidInputError(f"event {min(both)} is to be both relabelled and removed; choose one")
    if unknown := [label for label in correction.rename if label not in dictionary.classes]:
        raise InvalidInputError(
            f"there is no class {quote_all(unknown)} to rename; the classes are {quote_all(dictionary.classes)}"
        )

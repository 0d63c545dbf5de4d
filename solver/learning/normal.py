"""Dictionaries of what is normal: which class means healthy, and whether its events are enough to go by."""

from collections.abc import Sequence

from solver.common.errors import InvalidInputError, quote
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.events.labels import classes_of
from solver.events.modes import sample_count

NORMAL = "normal"
FEWEST_CLIPS = 3
# Clips, or lengths of a window. With windows of a second, it is a minute.
_ENOUGH_SEGMENTS = 60


def with_normal_class(events: Sequence[Event], recipe: Recipe) -> tuple[Sequence[Event], Recipe, list[str]]:
    """Take events without any label, or of one class, as healthy. Also returns a warning that says so.

    Several marks in one recording are not taken so: they say when something happens.
    """
    if not events or len(classes_of(events)) > 1:
        return events, recipe, []
    label = events[0].label
    if recipe.normal_label:
        return with_normal_label(events, recipe.normal_label), recipe, []
    recordings = [event.origin.recording for event in events if event.origin and event.is_span]
    if len(set(recordings)) < len(recordings):
        return events, recipe, []
    cause = f"there is only one class, {quote(label)}" if label else "no event has a label"
    warning = f"{cause}, so this is a dictionary of what is normal: it calls whatever is unlike its events unknown"
    normal = label or NORMAL
    return with_normal_label(events, normal), recipe.model_copy(update={"normal_label": normal}), [warning]


def with_normal_label(events: Sequence[Event], normal: str) -> list[Event]:
    """Give that label to the events that have none."""
    return [event.replace(label=event.label or normal) for event in events]


def check_enough_clips(events: Sequence[Event]) -> None:
    """Refuse a lone class whose events are too few for any to be held out."""
    if len(events) < FEWEST_CLIPS and len(classes_of(events)) == 1:
        raise InvalidInputError(
            f"it takes {FEWEST_CLIPS} events, or a longer recording, to learn what is normal; add more"
        )


def coverage_warnings(dictionary: Dictionary, wholes: Sequence[Event]) -> list[str]:
    """Warn if there is too little healthy data to know how much it varies."""
    healthy = [event for event in wholes if event.label == dictionary.normal_label]
    segments, amount = float(len(healthy)), f"{len(healthy)} events"
    if dictionary.is_of_windows and dictionary.extractor:
        samples = sum(sample_count(event.channels) for event in healthy)
        segments, rate = samples / max(dictionary.extractor.lengths.values()), max(dictionary.rates.values(), default=0)
        amount = f"{samples / rate:.3g} s" if rate else f"{samples:,} samples"
    if not healthy or segments >= _ENOUGH_SEGMENTS:
        return []
    return [
        f"the healthy data covers too little time, only {amount}, so expect more false alarms than were measured; "
        "add more, from other days and from every load and speed"
    ]

"""Checking that labelled events belong together, and bringing them under one set of names, units and rates."""

from collections import Counter
from collections.abc import Iterable, Sequence
from statistics import mode
from typing import TypeVar

from solver.common.arrays import Arrays
from solver.common.cancellation import check_cancelled
from solver.common.errors import InvalidInputError, distinct, located, quote, quote_all
from solver.common.limits import Limits
from solver.dictionary.recipe import Recipe
from solver.events.conforming import conform_signals, in_units
from solver.events.event import Event, rates_by_channel
from solver.events.labels import check_class_count, classes_of
from solver.events.names import aligned, are_unnamed, renamed
from solver.events.units import Units
from solver.frontend.views.pretrained import LOWEST_SOUND_RATE, sound_rates

Value = TypeVar("Value", float, str)


def training_set(events: Sequence[Event], recipe: Recipe, limits: Limits) -> tuple[list[Event], list[str]]:
    """Check that labelled events can form a dictionary, and return them with warnings.

    They get the channel names of the first one that has any, and their usual units.
    """
    if not events:
        raise InvalidInputError("there are no events; a dictionary needs labelled events, or healthy ones")
    check_class_count(events, limits)
    named = (event for event in events if not are_unnamed(event.channels))
    events, warnings = made_alike(events, next(named, events[0]))
    events, of_units = in_one_unit(events, usual_units(events))
    warnings += of_units
    classes = classes_of(events)
    if len(classes) < 2 and recipe.normal_label not in classes:
        advice = "leave some time unmarked, as its background" if events[0].is_span else "add a second"
        raise InvalidInputError(
            f'there is only one class, {quote(classes[0])}; {advice}, or if it means healthy, give "normal_label"'
        )
    if recipe.normal_label and recipe.normal_label == recipe.background_label:
        raise InvalidInputError(
            f"{quote(recipe.normal_label)} cannot mean both healthy and background; leave the background label out"
        )
    uses = Counter(event.id for event in events if event.id)
    if repeated := [identifier for identifier, count in uses.items() if count > 1]:
        raise InvalidInputError(f"more than one event has the id {quote_all(repeated)}; give each its own")
    limits.check("max_sensors", len(events[0].channels), "channels", "send fewer")
    recipe.group(events[0].channels)  # a bad grouping is refused before the long work
    if recipe.is_pretrained:
        _check_is_sound(events, recipe)
    for role, label in {"background": recipe.background_label, "normal": recipe.normal_label}.items():
        if label not in (None, *classes):
            warnings.append(f"no event has the {role} label {quote(label)}")
    return events, warnings


def _check_is_sound(events: list[Event], recipe: Recipe) -> None:
    rates = usual_rates(events, recipe)
    if not events[0].is_raw or sound_rates(rates):
        return
    cause = f", and the highest rate is {max(rates.values()):g} Hz;" if rates else '; give its "sample_rate", or'
    raise InvalidInputError(
        f'the pretrained views need sound at {LOWEST_SOUND_RATE:,} Hz or more{cause} leave "pretrained" out'
    )


def made_alike(events: Sequence[Event], reference: Event) -> tuple[list[Event], list[str]]:
    """Give labelled events the channels of `reference`, under its names and in its order. Also returns warnings."""
    alike, warnings = [], []
    in_order = {name: name for name in reference.channels}
    for index, event in enumerate(events):
        with located(event.place(index)):
            if event.label is None:
                raise InvalidInputError(
                    'a training event needs a "label"; for files, send a ZIP or folder with a subfolder per class'
                )
            if len(event.empty) == len(event.channels):
                raise InvalidInputError("it holds NaN throughout; leave it out")
            if event.is_raw != reference.is_raw:
                raise InvalidInputError("signals and segments are mixed; a dictionary takes one or the other")
            event, notes = aligned(event, reference.channels)
            if absent := [name for name in reference.channels if name not in event.channels]:
                raise InvalidInputError(f"it lacks {quote_all(absent)}; every training event needs the same sensors")
        alike.append(renamed(event, in_order).replace(empty=(), background=None))
        warnings += notes
    return alike, distinct(warnings)


def in_one_unit(events: Sequence[Event], units: Units) -> tuple[list[Event], list[str]]:
    """Convert all events to these units. Also returns warnings."""
    converted = [in_units(event, units) for event in events]
    warnings = distinct(note for _, notes in converted for note in notes)
    if unstated := sum(not event.units.keys() >= units.keys() for event in events):
        assumed = quote_all(dict.fromkeys(units.values()))
        warnings.append(f"{unstated} of the events state no unit, and were taken to be in {assumed} like the others")
    return [event for event, _ in converted], warnings


def at_one_rate(
    events: list[Event], recipe: Recipe, limits: Limits
) -> tuple[dict[str, float], list[Arrays], list[str]]:
    """Resample all events to one rate per channel. Returns those rates, each event's signals, and warnings."""
    rates = usual_rates(events, recipe)
    unknown_lengths = dict.fromkeys(events[0].channels, 0)
    recordings, warnings = [], []
    for index, event in enumerate(events):
        check_cancelled()
        with located(event.place(index)):
            signals, notes = conform_signals(event, unknown_lengths, rates, limits)
        recordings.append(signals)
        warnings += notes
    return rates, recordings, distinct(warnings)


def usual_rates(events: Sequence[Event], recipe: Recipe) -> dict[str, float]:
    """Find each channel's rate: the recipe's, or else the most common one."""
    channels = events[0].channels
    return _commonest(channels, [event.rates for event in events]) | rates_by_channel(recipe.sample_rate, channels)


def usual_units(events: Sequence[Event]) -> Units:
    """Find each channel's most common unit."""
    return _commonest(events[0].channels, [event.units for event in events])


def _commonest(channels: Iterable[str], stated: list[dict[str, Value]]) -> dict[str, Value]:
    """For each channel whose rate or unit any event has `stated`, the one that most of them do."""
    found = {name: [own[name] for own in stated if name in own] for name in channels}
    return {name: mode(values) for name, values in found.items() if values}

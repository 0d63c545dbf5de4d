"""Fitting a dictionary again, to more events or to changed ones."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from solver.classify.queries import prepare
from solver.common.errors import distinct, quote_all
from solver.common.limits import Limits
from solver.detection.excerpts import excerpts
from solver.dictionary.dictionary import Dictionary
from solver.events.event import Event
from solver.events.labels import check_class_count, classes_of
from solver.events.recording import Recording
from solver.learning.detecting.learning import with_detector
from solver.learning.detecting.marks import FEWEST_MARKS
from solver.learning.fitting import fit_classifier
from solver.learning.incremental import updated
from solver.learning.normal import with_normal_label
from solver.learning.training_set import in_one_unit, made_alike, usual_units
from solver.problem.models import Defaults


def extend(
    dictionary: Dictionary, events: Sequence[Event], limits: Limits, recordings: Sequence[Recording] = ()
) -> Dictionary:
    """Fit again with `events` added, which get the dictionary's names and units.

    The `recordings` that they were marked in count where the dictionary has such already.
    """
    if not events:  # recordings in which nothing happens
        return refit(dictionary, dictionary.events, limits, recordings)
    if dictionary.classes == [dictionary.normal_label]:
        events = with_normal_label(events, dictionary.classes[0])
    check_class_count([*dictionary.events, *events], limits)
    added, warnings = made_alike(_by_channel(dictionary, events, limits), dictionary.events[0])
    added, of_units = _in_known_units(added, dictionary)
    added = [_with_known_rates(event, dictionary) for event in added]
    extended = refit(dictionary, [*dictionary.events, *added], limits, recordings if dictionary.recordings else ())
    of_classes = new_class_warnings(classes_of(added), dictionary.classes)
    of_lengths = _loose_clip_warnings(dictionary, added, limits)
    of_marks = _unused_mark_warnings(dictionary, added, recordings)
    return replace(extended, warnings=[*warnings, *of_units, *of_classes, *of_lengths, *of_marks, *extended.warnings])


def refit(
    dictionary: Dictionary, events: Sequence[Event], limits: Limits, recordings: Sequence[Recording] = ()
) -> Dictionary:
    """Fit to these `events` instead, with `recordings` added. The front end, the rates and any tuning stay."""
    refitted = updated(dictionary, events, limits) or fit_classifier(events, dictionary.fixed_recipe(), limits)
    return with_detector(replace(refitted, tuned=dictionary.tuned), dictionary.recordings, recordings, limits)


def relearn(dictionary: Dictionary, defaults: Defaults | None, limits: Limits) -> Dictionary:
    """Learn its events again from the start, with the `defaults` in place of its own if they are given."""
    # A single front end may be what no options meant when it was made, so it is spelled out.
    recipe = dictionary.recipe if dictionary.fusion else dictionary.fixed_recipe()
    changed = recipe.model_copy(update={"defaults": defaults or recipe.defaults})
    relearned = replace(fit_classifier(dictionary.events, changed, limits), tuned=dictionary.tuned)
    return with_detector(relearned, dictionary.recordings, (), limits)


def new_class_warnings(labels: Iterable[str], classes: Collection[str]) -> list[str]:
    """Warn of the labels that are not yet among `classes`."""
    new_classes = distinct(label for label in labels if label not in classes)
    return [f"this makes a new class: {quote_all(new_classes)}"] if new_classes else []


def _unused_mark_warnings(dictionary: Dictionary, added: list[Event], recordings: Sequence[Recording]) -> list[str]:
    are_long_recordings = 0 < FEWEST_MARKS * len(recordings) <= len(added)
    wants_none = dictionary.recipe.detector is False or dictionary.normal_label
    if dictionary.recordings or wants_none or not are_long_recordings:
        return []
    return ["an addition gives a dictionary no detector; to get one, upload the marked recordings as a dictionary"]


def _loose_clip_warnings(dictionary: Dictionary, added: list[Event], limits: Limits) -> list[str]:
    if dictionary.mode != "bursts":
        return []
    clips = [event for event in added if not event.is_span and event.label != dictionary.recipe.background_label]
    # A few of any tightly cut clips are long, or start late.
    if 2 * sum(bool(excerpts(dictionary, clip, limits)) for clip in clips) <= len(clips):
        return []
    return ['clips that are longer than most training events were added whole; to cut them, set "split" to "bursts"']


def _by_channel(dictionary: Dictionary, events: Sequence[Event], limits: Limits) -> list[Event]:
    """Split ready features that came under the name of a grouped sensor into its channels."""
    # Checking them on their own also makes an error count from the first event that is added.
    # A channel without values is absent in a query, but stays in a training event, as a dead one.
    queries = prepare(dictionary, [event.replace(empty=()) for event in events], limits)
    return [
        event if event.is_raw else event.replace(channels=query.features)
        for event, query in zip(events, queries, strict=True)
    ]


def _in_known_units(events: list[Event], dictionary: Dictionary) -> tuple[list[Event], list[str]]:
    """Convert added events to the dictionary's units.

    A channel that has no unit in the dictionary must not get one from a newcomer: the others may be in another.
    """
    stated = usual_units(events)
    events, warnings = in_one_unit(events, stated | dictionary.units)
    if unknown := [unit for name, unit in stated.items() if name not in dictionary.units]:
        warnings.append(
            f"the dictionary states no unit, so its events were taken to be in {quote_all(distinct(unknown))} too"
        )
    if dictionary.extractor:
        warnings += distinct(warning for event in events for warning in dictionary.levels.warnings(event.channels))
    return [event.replace(units=dictionary.units) for event in events], warnings


def _with_known_rates(event: Event, dictionary: Dictionary) -> Event:
    """Drop the rates of channels that have none in the dictionary, which must not get one from a new event."""
    return event.replace(rates={name: rate for name, rate in event.rates.items() if name in dictionary.rates})

"""What is learned from each training event: a clip whole, and of a long event a sample of windows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.common.arrays import FLOAT_BYTES, Array
from solver.common.limits import Limits
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.events.modes import is_long, mode_of, sample_count
from solver.frontend.kinds import Features, Fused
from solver.frontend.segments import Segmentation
from solver.frontend.views import VIEWS
from solver.learning.training_set import at_one_rate, training_set
from solver.learning.windows import LongEvents, Window, best_window

_MOST_WINDOWS = 600
_FEWEST_WINDOWS_A_CLASS = 20
_MOST_WINDOW_SAMPLES = 2**25
# A file may hold its event in one short stretch. So files stay whole unless their windows name them this well.
_LARGEST_ERROR_OF_FILES = 0.15
# Beside bursts, the background gets this many times the events of a usual class.
_BACKGROUND_MULTIPLE = 2
_ENOUGH_CLIPS, _FEWEST_SAMPLES_TO_CUT = 8, 300
_TIME_LOCKED_VIEWS = {"shape", "warping", "foreground"}


@dataclass(frozen=True)
class Pieces:
    """The user's events (`wholes`), and the pieces of them that are learned (`events`)."""

    wholes: list[Event]
    events: list[Event]
    owners: Array
    """(pieces,) ascending: the whole that each was cut from."""
    recipe: Recipe
    """With the length of the windows, if they are windows."""
    warnings: list[str]
    are_windows: bool = False


def pieces_of(events: Sequence[Event], recipe: Recipe, limits: Limits) -> Pieces:
    """Check the training events, and cut long states or a long background into windows."""
    wholes, warnings = training_set(events, recipe, limits)
    uncut = Pieces(wholes, wholes, np.arange(len(wholes)), recipe, warnings)
    if not wholes[0].is_raw or not (recipe.mode or _are_long(wholes, recipe)):
        return uncut
    if (recipe.mode or mode_of(wholes, recipe.background_label)) == "states":
        return _as_windows(uncut, limits)
    return _with_background_cut(uncut, limits)


def _are_long(events: list[Event], recipe: Recipe) -> bool:
    """Whether the events call for windows. Whole files with a chosen front end are cut up by its own rules instead."""
    if any(event.is_span for event in events):
        return True
    are_mostly_long = 2 * sum(map(is_long, events)) > len(events)
    if recipe.normal_label:
        return are_mostly_long or _are_too_few_for_clips(events)
    features = recipe.features
    is_left_open = not features or (isinstance(features, Fused) and features.is_default_but_for_its_switches)
    return are_mostly_long and is_left_open and not recipe.scaling


def _are_too_few_for_clips(events: list[Event]) -> bool:
    """Whether healthy events are so few, and yet so long, that their windows say more about how they vary."""
    usual_samples = np.median([sample_count(event.channels) for event in events])
    return len(events) < _ENOUGH_CLIPS and bool(usual_samples >= _FEWEST_SAMPLES_TO_CUT)


def _as_windows(uncut: Pieces, limits: Limits) -> Pieces:
    recipe = uncut.recipe
    events, notes = _at_one_rate(uncut.wholes, recipe, limits)
    long, requested = LongEvents(events, bool(recipe.normal_label)), recipe.features or Fused()
    if requested.segment_length or requested.segment_seconds:
        lengths = requested.fit_lengths([event.channels for event in events], events[0].rates)
    else:
        lengths, error = best_window(long)
        must_be_cut = recipe.mode or recipe.normal_label or any(event.is_span for event in events)
        if error > _LARGEST_ERROR_OF_FILES and not must_be_cut:
            return uncut
    most = max(_MOST_WINDOWS, _FEWEST_WINDOWS_A_CLASS * (long.classes.max() + 1))
    most = min(most, _MOST_WINDOW_SAMPLES // sum(lengths.values()))
    size = FLOAT_BYTES * max(most, len(events)) * sum(lengths.values())
    limits.check("max_matrix_bytes", size, "the windows' samples", "use shorter segments")
    windows = long.sample(lengths, most)

    features: Features = Fused().plain(lengths.values()) if recipe.scaling and not recipe.features else requested
    pinned = Segmentation(segment_length=lengths, overlap=requested.overlap).segmentation()
    if isinstance(features, Fused) and not features.views:
        pinned["views"] = _views_for_windows(list(lengths.values()), long.has_normal_class)
        pinned["orientation"] = features.orientation or "auto"  # or else the list would rule out the invariant views
    return Pieces(
        wholes=uncut.wholes,
        events=[_as_event(events, window) for window in windows],
        owners=np.array([window.event for window in windows]),
        recipe=recipe.model_copy(update={"features": features.model_copy(update=pinned)}),
        warnings=[*uncut.warnings, _what_was_kept(long, lengths, len(windows)), *notes],
        are_windows=True,
    )


def _views_for_windows(lengths: list[int], has_normal_class: bool) -> list[str]:
    """List the views that suit windows.

    A window starts anywhere in its state, so views of what happens at which moment cost time and add nothing.
    But only `shape` says how far a slow signal has left its healthy level.
    """
    needless = _TIME_LOCKED_VIEWS - {"shape"} if has_normal_class else _TIME_LOCKED_VIEWS
    return [name for name, view in VIEWS.items() if view.suits(lengths) and name not in needless]


def _with_background_cut(uncut: Pieces, limits: Limits) -> Pieces:
    """Cut the pauses between bursts, which may be long, into pieces as long as a usual burst."""
    label = uncut.recipe.background_label
    pauses = [index for index, event in enumerate(uncut.wholes) if event.label == label]
    if not pauses:
        return uncut
    events, notes = _at_one_rate(uncut.wholes, uncut.recipe, limits)
    bursts = LongEvents([event for event in events if event.label != label])
    background = LongEvents([events[index] for index in pauses])
    most = _BACKGROUND_MULTIPLE * int(np.median(np.bincount(bursts.classes)))
    by_owner = {index: [event] for index, event in enumerate(events) if event.label != label}
    for window in background.sample(bursts.lengths_for(np.median(bursts.sizes)), most):
        by_owner.setdefault(pauses[window.event], []).append(_as_event(background.events, window))
    owners = [owner for owner in sorted(by_owner) for _ in by_owner[owner]]
    pieces = [piece for owner in sorted(by_owner) for piece in by_owner[owner]]
    return Pieces(uncut.wholes, pieces, np.array(owners), uncut.recipe, [*uncut.warnings, *notes])


def _at_one_rate(events: list[Event], recipe: Recipe, limits: Limits) -> tuple[list[Event], list[str]]:
    rates, recordings, notes = at_one_rate(events, recipe, limits)
    pairs = zip(events, recordings, strict=True)
    return [event.replace(channels=signals, rates=rates) for event, signals in pairs], notes


def _as_event(events: Sequence[Event], window: Window) -> Event:
    whole = events[window.event]
    return whole.replace(channels=window.signals, id=whole.name(window.event), group=window.group)


def _what_was_kept(events: LongEvents, lengths: dict[str, int], kept: int) -> str:
    samples, rate = max(lengths.values()), events.rate
    length = f"{samples / rate:.3g} s" if rate else f"{samples} samples"
    said = f"the events were learned in windows of {length}"
    if kept < (available := events.window_counts(lengths).sum()):
        unit = "event" if events.has_normal_class else "class"
        return f"{said}; {kept:,} of {available:,} were kept, spread evenly over each {unit}"
    return said

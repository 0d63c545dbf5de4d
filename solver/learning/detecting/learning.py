"""Giving a dictionary the detector that its marked recordings teach, and saying how well it scans."""

from collections.abc import Sequence
from dataclasses import replace

from solver.common.errors import InvalidInputError, distinct, quote, quote_all
from solver.common.limits import Limits
from solver.detector.detector import ExpectedDetection, MissedMark
from solver.detector.frames import Framing
from solver.detector.matching import merged
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.events.labels import classes_of
from solver.events.recording import Recording
from solver.learning.detecting.contest import Winner, winner_of
from solver.learning.detecting.excerpts import conformed, joined, within_bounds
from solver.learning.detecting.fitting import FittedDetector, best_detector, usual_lengths
from solver.learning.detecting.marks import (
    FEWEST_MARKS,
    MarkedSignal,
    duration,
    marked_signals,
    marks_by_recording,
    pasted_together,
    pause_events,
)

BACKGROUND = "background"
MOST_CLASSES = 100
_PAUSES_A_MARK, _FEWEST_PAUSES, _MOST_PAUSES = 2, 12, 100
# Recordings are trimmed clips if they have fewer marks each than this, and less background than that share of them.
_MARKS_A_RECORDING, _LEAST_BACKGROUND = 1.5, 0.5
# With more clips than this for each mark, it is a dictionary of clips.
_MOST_CLIPS_A_MARK = 4
_MOST_MISSED_MARKS, _MISSED_MARKS_NAMED = 100, 3
_TIME_DECIMALS = 3


def with_background_class(
    events: Sequence[Event], recipe: Recipe, recordings: Sequence[Recording], limits: Limits
) -> tuple[Sequence[Event], Recipe]:
    """Give the marks of a lone class a second one, cut from their unmarked time, unless the class means healthy."""
    marks = marks_by_recording(events, recipe.background_label)
    if len(classes_of(events)) != 1 or not marks or not recordings or events[0].label == recipe.normal_label:
        return events, recipe
    count = min(max(_PAUSES_A_MARK * len(events), _FEWEST_PAUSES), _MOST_PAUSES)
    pauses = pause_events(marked_signals(recordings, marks, {}, limits), count)
    if pauses and len(events) < FEWEST_MARKS and recipe.mode is None:
        raise InvalidInputError(
            f"a lone class takes {FEWEST_MARKS} marks, but {quote(events[0].label)} has fewer; mark more, "
            'or if it means healthy, give "normal_label"'
        )
    label = recipe.background_label or next(own for own in (BACKGROUND, f"no {BACKGROUND}") if own != events[0].label)
    taken = {event.id for event in events}
    named = {pause.id: pause.replace(label=label) for pause in pauses if pause.id not in taken}
    return [*events, *named.values()], recipe.model_copy(update={"background_label": label}) if named else recipe


def with_detector(
    dictionary: Dictionary, kept: Sequence[Recording], added: Sequence[Recording], limits: Limits
) -> Dictionary:
    """Learn when the dictionary's events happen, from the recordings that they were marked in."""
    dictionary = replace(dictionary, recordings=(), detector=None, expected_detection=None)
    if dictionary.recipe.detector is False or dictionary.extractor is None:
        return dictionary
    if dictionary.normal_label:
        return _without_detector(dictionary, "it would miss the faults that have no marks", is_expected=False)
    added, warnings = conformed(added, dictionary.events[0])
    recordings, background = joined(kept, added), dictionary.recipe.background_label
    marks = marks_by_recording(dictionary.events, background)
    signals = marked_signals(recordings, marks, dictionary.rates, limits)
    if not any(signal.marks for signal in signals) or (not kept and _are_trimmed_clips(signals)):
        return _without_detector(dictionary, "there are no long recordings with marks", is_expected=False)

    whole = duration([(0, signal.ticks) for signal in signals])
    recordings = within_bounds(recordings, signals, _framings(signals, dictionary)[0])
    signals = marked_signals(recordings, marks, dictionary.rates, limits)
    dictionary = replace(dictionary, recordings=tuple(recordings), warnings=[*dictionary.warnings, *warnings])
    clips, count = _clips(dictionary, signals), sum(len(signal.marks) for signal in signals)
    if count < FEWEST_MARKS:
        return _without_detector(dictionary, f"that takes {FEWEST_MARKS} marks")
    if len(dictionary.classes) > MOST_CLASSES:
        return _without_detector(dictionary, f"there are over {MOST_CLASSES} classes")
    unplaced = sum(clip.origin is None and clip.label != background for clip in clips)
    if unplaced > _MOST_CLIPS_A_MARK * count and not dictionary.recipe.detector:
        return _without_detector(dictionary, "most events came as clips", is_expected=False)

    share_kept = duration([(0, signal.ticks) for signal in signals]) / whole
    signals += [pasted_together(clips, signals, background, limits)] if clips else []
    fitted = best_detector(signals, _framings(signals, dictionary))
    winner = winner_of(dictionary, fitted, limits)
    expected = _expected(dictionary, fitted, winner, share_kept)
    warnings = [*dictionary.warnings, *_mark_warnings(dictionary, fitted, expected)]
    return replace(dictionary, detector=winner.detector, expected_detection=expected, warnings=warnings)


def _without_detector(dictionary: Dictionary, reason: str, is_expected: bool = True) -> Dictionary:
    if not (is_expected or dictionary.recipe.detector):
        return dictionary
    return replace(dictionary, warnings=[*dictionary.warnings, f"no detector was learned, since {reason}"])


def _are_trimmed_clips(signals: Sequence[MarkedSignal]) -> bool:
    marked = sum(duration(merged(mark[:2] for mark in signal.marks)) for signal in signals)
    has_few_marks = sum(len(signal.marks) for signal in signals) < _MARKS_A_RECORDING * len(signals)
    return has_few_marks and sum(signal.ticks for signal in signals) < (1 + _LEAST_BACKGROUND) * marked


def _clips(dictionary: Dictionary, signals: Sequence[MarkedSignal]) -> list[Event]:
    """List the events whose recordings are not kept, and those of any class that no signal has a mark of."""
    kept = {recording.origin.recording for recording in dictionary.recordings}
    seen = {dictionary.recipe.background_label, *(mark.label for signal in signals for mark in signal.marks)}
    return [one for one in dictionary.events if not (one.origin and one.origin.recording in kept and one.label in seen)]


def _framings(signals: Sequence[MarkedSignal], dictionary: Dictionary) -> list[Framing]:
    shortest = min(usual_lengths([mark for signal in signals for mark in signal.marks]).values())
    longest = max(signals, key=lambda signal: signal.ticks)
    paces = {name: len(samples) / longest.ticks for name, samples in longest.event.channels.items()}
    return Framing.for_events(shortest, paces, _rate(dictionary))


def _rate(dictionary: Dictionary) -> float | None:
    return max(dictionary.rates.values(), default=None)


def _time(dictionary: Dictionary, signal: MarkedSignal, tick: float) -> float:
    """Convert a signal's tick to the time in its recording."""
    rate = _rate(dictionary)
    return round((signal.offset + tick) / rate, _TIME_DECIMALS) if rate else round(signal.offset + tick)


def _expected(dictionary: Dictionary, fitted: FittedDetector, winner: Winner, share_kept: float) -> ExpectedDetection:
    missed = []
    for index, (start, stop, label), _ in fitted.missed_marks[:_MOST_MISSED_MARKS]:
        signal = fitted.held_out.signals[index]
        start, end = _time(dictionary, signal, start), _time(dictionary, signal, stop)
        missed.append(MissedMark(recording=signal.event.id, start=start, end=end, label=str(label)))
    notes = ["measured on held-out recordings"]
    if fitted.cuts_recordings:
        notes = ["measured on held-out parts of the recordings, so new ones may do worse"]
    if share_kept < 1:
        notes.append(f"{share_kept:.0%} of their time was kept, and the rest may hold more false alarms")
    if len(missed) >= FEWEST_MARKS:
        notes.append("events that nobody marked count as false alarms")
    return ExpectedDetection(
        method=winner.detector.method if winner.detector else dictionary.mode,
        f1=winner.counts.f1 or 0,
        precision=winner.counts.precision or 0,
        recall=winner.counts.recall or 0,
        marks=winner.counts.marks,
        optimistic=fitted.cuts_recordings or share_kept < 1,
        missed_marks=missed,
        note="; ".join(notes),
    )


def _mark_warnings(dictionary: Dictionary, fitted: FittedDetector, expected: ExpectedDetection) -> list[str]:
    warnings = []
    if stopped := distinct(fitted.held_out.signals[index].event.id or "a recording" for index in fitted.stopped):
        warnings.append(
            f"events seem to go on after the last mark of {quote_all(stopped)}, so the detector did not take that time "
            'as background; to say how far you looked, give "marked_until"'
        )
    if missed := expected.missed_marks:
        places = [f"{quote(one.label)} at {one.start:g} in {quote(one.recording or 'a recording')}" for one in missed]
        count = len(fitted.missed_marks)
        warnings.append(
            f"{count} unmarked {'stretch looks' if count == 1 else 'stretches look'} like the marked events, such as "
            f"{', '.join(places[:_MISSED_MARKS_NAMED])}; mark those that are, "
            'or give "marked_until" if you did not look there'
        )
    if expected.f1 < 0.5:
        warnings.append(f"scans of held-out marks had an event F1 of only {expected.f1:.0%}; mark more events")
    return warnings

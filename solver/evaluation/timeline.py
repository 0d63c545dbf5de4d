"""Scans of labelled recordings, held against their labels: by event, and by time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, get_args

import numpy as np

from solver.classify.classifier import Classifier
from solver.common.limits import Limits
from solver.detector.decoding import USUAL_SENSITIVITY
from solver.detector.detector import Method
from solver.detector.matching import UNJUDGED, Counts, Interval, Mark, outcomes_of, share, without
from solver.dictionary.dictionary import Dictionary
from solver.events.modes import Mode, is_long
from solver.events.recording import Recording, Span
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import Scan, Scanner
from solver.timeline.stretches import Stretch, timeline_of

_HOUR_SECONDS = 3600
_CURVE = [step / 10 for step in range(11)]

Label = str | None
"""None is the background."""


class Judged(NamedTuple):
    """An "ok" event of a scan, and what it turned out to be."""

    label: str
    sensitivity: float
    """The lowest at which it is found."""
    outcome: str


@dataclass
class Tally:
    """One scan held against its labels: the true events per class, the events found, and the confusion by time."""

    true: Counter[str] = field(default_factory=Counter)
    found: list[Judged] = field(default_factory=list)
    """At any sensitivity."""
    times: dict[tuple[Label, Label], float] = field(default_factory=lambda: defaultdict(float))
    """For each true label and given one."""
    in_seconds: bool = True
    method: Method | None = None


def to_scan(dictionary: Dictionary, recordings: Sequence[Recording]) -> list[Recording]:
    """Choose the recordings that have spans. For a dictionary of windows, a long one with one label is one span."""
    chosen = []
    for recording in recordings:
        if recording.spans is not None:
            chosen.append(recording)
        elif dictionary.is_of_windows and is_long(recording.event):
            chosen.append(replace(recording, spans=(Span(0, recording.samples, None),)))
    return chosen


def tally(shared: tuple[Dictionary, ScanOptions, Limits], recording: Recording) -> Tally:
    """Scan one labelled recording, and score the result against its spans."""
    dictionary, options, limits = shared
    # A detector's events at any sensitivity are among those at the highest.
    scanner = Scanner(Classifier(dictionary, limits=limits), recording, options.model_copy(update={"sensitivity": 1}))
    scan = scanner.run()
    background_label = options.background_in(dictionary)
    truth: list[Stretch] = []
    for span in recording.marked_spans:
        label = span.label or recording.event.label
        stretch = Stretch(span.start, span.stop)
        if label != background_label:
            stretch = replace(stretch, label=label, status="ok")
        truth.append(stretch.timed(scanner.time_at))
    ignored = [Stretch(span.start, span.stop).timed(scanner.time_at) for span in recording.ignored]
    # Between bursts nothing happens. Between states, something may that nobody has labelled.
    judges_unmarked = scan.mode == "bursts" or background_label is not None or bool(dictionary.recordings)
    return score(scan, truth, ignored, judges_unmarked, options.sensitivity)


def score(
    scan: Scan,
    truth: list[Stretch],
    ignored: list[Stretch],
    judges_unmarked: bool,
    sensitivity: float = USUAL_SENSITIVITY,
) -> Tally:
    """Judge each "ok" event of a scan, and count the time per pair of labels at one sensitivity."""
    whole = [(0, scan.timeline[-1].end)]
    unjudged = without(map(_times, ignored) if judges_unmarked else whole, map(_times, truth))
    marks = [Mark(*_times(stretch), stretch.label) for stretch in truth if stretch.is_event]
    found = sorted((event for event in scan.events if event.status == "ok"), key=_least_sensitivity)
    outcomes = outcomes_of([Mark(*_times(event), event.label) for event in found], marks, unjudged)
    shown = [event for event in scan.events if _least_sensitivity(event) <= sensitivity]
    return Tally(
        true=Counter(str(mark.label) for mark in marks),
        found=[Judged(str(one.label), _least_sensitivity(one), is_) for one, is_ in zip(found, outcomes, strict=True)],
        times=_times_by_labels(truth, timeline_of(shown, scan.timeline[-1].end), unjudged),
        in_seconds=scan.unit == "seconds",
        method=scan.method,
    )


def _times(stretch: Stretch) -> Interval:
    return stretch.start, stretch.end


def _least_sensitivity(event: Stretch) -> float:
    return event.sensitivity or 0


def _times_by_labels(
    truth: list[Stretch], timeline: list[Stretch], unjudged: list[Interval]
) -> dict[tuple[Label, Label], float]:
    edges = np.unique([*map(_times, (*truth, *timeline)), *unjudged])
    lengths = np.diff(edges)
    true_labels, given_labels = np.full((2, len(lengths)), None, object)
    for labels, stretches in ((true_labels, truth), (given_labels, timeline)):
        for stretch in stretches:
            labels[slice(*np.searchsorted(edges, _times(stretch)))] = stretch.label
    for times in unjudged:
        lengths[slice(*np.searchsorted(edges, times))] = 0
    by_labels: dict[tuple[Label, Label], float] = defaultdict(float)
    for true, given, length in zip(true_labels, given_labels, lengths.tolist(), strict=True):
        if length:
            by_labels[true, given] += length
    return by_labels


def report(tallies: Sequence[Tally], sensitivity: float = USUAL_SENSITIVITY) -> dict[str, Any]:
    """Sum the recordings' tallies into figures by event and by time, and for a detector also by sensitivity."""
    true, found = sum((one.true for one in tallies), Counter[str]()), [event for one in tallies for event in one.found]
    times: dict[tuple[Label, Label], float] = defaultdict(float)
    for one in tallies:
        for pair, time in one.times.items():
            times[pair] += time
    judged = sum(times.values())
    hours = judged / _HOUR_SECONDS if all(one.in_seconds for one in tallies) else None
    by_time = {label: _f1_by_time(times, label) for label in dict.fromkeys(label for label, _ in times)}
    by_event, has_curve = _by_event(true, found, sensitivity, hours), tallies[0].method not in get_args(Mode)
    return {
        "recordings": len(tallies),
        "hours": hours,
        "method": tallies[0].method,
        **by_event,
        "accuracy_by_time": share(sum(time for (one, other), time in times.items() if one == other), judged),
        "macro_f1_by_time": share(sum(by_time.values()), len(by_time)),
        "classes": {label: own | {"f1_by_time": by_time.get(label)} for label, own in by_event["classes"].items()},
        "curve": [_by_event(true, found, level, hours) for level in _CURVE] if has_curve else [],
    }


def _by_event(true: Counter[str], found: list[Judged], sensitivity: float, hours: float | None) -> dict[str, Any]:
    outcomes: dict[str, list[str]] = defaultdict(list, {label: [] for label in true})
    for event in found:
        if event.sensitivity <= sensitivity and event.outcome != UNJUDGED:
            outcomes[event.label].append(event.outcome)
    counts = {label: Counts.of(true[label], own) for label, own in outcomes.items()}
    classes = {label: _figures(own, hours) for label, own in counts.items()}
    return {"sensitivity": sensitivity, **_figures(Counts.total(counts.values()), hours), "classes": classes}


def _figures(counts: Counts, hours: float | None) -> dict[str, float | None]:
    return {
        "events": counts.marks,
        "hits": counts.hits,
        "false_alarms": counts.false_alarms,
        "precision": counts.precision,
        "recall": counts.recall,
        "event_f1": counts.f1,
        "false_alarms_per_hour": share(counts.false_alarms, hours or 0),
    }


def _f1_by_time(times: dict[tuple[Label, Label], float], label: Label) -> float:
    true_or_given = sum(time * pair.count(label) for pair, time in times.items())
    return 2 * times.get((label, label), 0) / true_or_given

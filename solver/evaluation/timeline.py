"""Scans of labelled recordings, held against their labels: by event, and by time."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from solver.classify.classifier import Classifier
from solver.common.arrays import Array
from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.events.modes import is_long
from solver.events.recording import Recording, Span
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import Scan, Scanner
from solver.timeline.stretches import Stretch

_HOUR_SECONDS = 3600

Label = str | None
"""None is the background."""


@dataclass
class Tally:
    """One scan's counts against its labels: events, hits and false alarms per class, and the confusion by time."""

    true: Counter[str] = field(default_factory=Counter)
    hits: Counter[str] = field(default_factory=Counter)
    false_alarms: Counter[str] = field(default_factory=Counter)
    times: dict[tuple[Label, Label], float] = field(default_factory=lambda: defaultdict(float))
    """For each true label and given one."""
    in_seconds: bool = True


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
    scanner = Scanner(Classifier(dictionary, limits=limits), recording, options)
    scan = scanner.run()
    background_label = options.background_in(dictionary)
    truth: list[Stretch] = []
    ignored: list[Stretch] = []
    for span in recording.spans or ():
        label = span.label or recording.event.label
        stretch = Stretch(span.start, span.stop)
        if label != background_label:
            stretch = replace(stretch, label=label, status="ok")
        (ignored if span.is_ignored else truth).append(stretch.timed(scanner.time_at))
    # Between bursts nothing happens. Between states, something may that nobody has labelled.
    judges_unmarked = scan.mode == "bursts" or background_label is not None
    return score(scan, truth, ignored, judges_unmarked)


def score(scan: Scan, truth: list[Stretch], ignored: list[Stretch], judges_unmarked: bool) -> Tally:
    """Count a scan's hits, false alarms and time per pair of labels.

    A hit is an "ok" event that overlaps a true one of its label. Each of both counts once.
    """
    stretches = (*scan.timeline, *scan.events, *truth, *ignored)
    edges = np.unique([edge for stretch in stretches for edge in (stretch.start, stretch.end)])
    lengths = np.diff(edges)
    is_judged = np.full(len(lengths), judges_unmarked)
    true_labels, given_labels = np.full((2, len(lengths)), None, object)
    for stretch in ignored:
        is_judged[_within(stretch, edges)] = False
    for stretch in truth:
        is_judged[_within(stretch, edges)], true_labels[_within(stretch, edges)] = True, stretch.label
    for stretch in scan.timeline:
        given_labels[_within(stretch, edges)] = stretch.label

    true_events = Counter(str(stretch.label) for stretch in truth if stretch.is_event)
    result = Tally(true=true_events, in_seconds=scan.unit == "seconds")
    for true, given, length in zip(true_labels[is_judged], given_labels[is_judged], lengths[is_judged], strict=True):
        result.times[true, given] += float(length)
    found = [event for event in scan.events if event.status == "ok"]
    for event, is_hit in zip(found, _are_hits(found, truth), strict=True):
        own = _within(event, edges)
        if is_hit:
            result.hits[str(event.label)] += 1
        elif 2 * lengths[own] @ is_judged[own] > lengths[own].sum():
            result.false_alarms[str(event.label)] += 1
    return result


def _within(stretch: Stretch, edges: Array) -> slice:
    return slice(*np.searchsorted(edges, [stretch.start, stretch.end]))


def _are_hits(found: list[Stretch], truth: list[Stretch]) -> list[bool]:
    """Mark the found events that match a true one.

    `found` is in order of time. Each takes the true event that ends first, which makes the most hits.
    """
    waiting = defaultdict(list)
    for stretch in sorted(truth, key=lambda stretch: -stretch.end):
        waiting[stretch.label].append(stretch)
    hits = []
    for event in found:
        candidates = waiting[event.label]
        while candidates and candidates[-1].end <= event.start:
            candidates.pop()
        hits.append(bool(candidates) and candidates[-1].start < event.end)
        if hits[-1]:
            candidates.pop()
    return hits


def report(tallies: Sequence[Tally]) -> dict[str, Any]:
    """Sum the recordings' tallies into figures by event and by time."""
    true, hits, false_alarms = (
        sum((getattr(one, name) for one in tallies), Counter[str]()) for name in ("true", "hits", "false_alarms")
    )
    times: dict[tuple[Label, Label], float] = defaultdict(float)
    for one in tallies:
        for pair, time in one.times.items():
            times[pair] += time
    judged = sum(times.values())
    hours = judged / _HOUR_SECONDS if all(one.in_seconds for one in tallies) else None
    by_time = {label: _f1_by_time(times, label) for label in dict.fromkeys(label for label, _ in times)}
    return {
        "recordings": len(tallies),
        "hours": hours,
        **_by_event(true.total(), hits.total(), false_alarms.total()),
        "false_alarms_per_hour": false_alarms.total() / hours if hours else None,
        "accuracy_by_time": _share(sum(time for (one, other), time in times.items() if one == other), judged),
        "macro_f1_by_time": _share(sum(by_time.values()), len(by_time)),
        "classes": {
            label: {**_by_event(true[label], hits[label], false_alarms[label]), "f1_by_time": by_time.get(label)}
            for label in true + false_alarms
        },
    }


def _by_event(true: int, hits: int, false_alarms: int) -> dict[str, float | None]:
    event_f1 = _share(2 * hits, true + hits + false_alarms)
    return {"events": true, "hits": hits, "false_alarms": false_alarms, "event_f1": event_f1}


def _f1_by_time(times: dict[tuple[Label, Label], float], label: Label) -> float:
    true_or_given = sum(time * pair.count(label) for pair, time in times.items())
    return 2 * times.get((label, label), 0) / true_or_given


def _share(part: float, whole: float) -> float | None:
    return part / whole if whole else None

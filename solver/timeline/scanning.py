"""Sliding over a long recording, and joining the windows' answers into a timeline."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

from solver.classify.answers import Answer, Status
from solver.classify.classifier import Classifier
from solver.common.errors import InvalidInputError
from solver.events.conforming import conform_signals
from solver.events.event import Event
from solver.problem.models import Params
from solver.timeline.windows import Windows

_WINDOWS_AT_ONCE = 128
_MOST_WARNINGS = 20
_SECONDS_DECIMALS = 9


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    label: str | None
    status: Status
    windows: int


@dataclass(frozen=True)
class Scan:
    label: str | None
    """The one that most windows got."""
    unit: str
    """Of start and end: "seconds", or "samples" when no rate is known."""
    timeline: list[Stretch]
    warnings: list[str]


def scan(classifier: Classifier, event: Event, overlap: float, model: str | None, params: Params | None) -> Scan:
    dictionary, extractor, limits = classifier.dictionary, classifier.dictionary.extractor, classifier.limits
    if extractor is None or not event.is_raw:
        raise InvalidInputError("scanning needs signals, and a dictionary that was made from signals")
    signals, notes = conform_signals(event, extractor.lengths, dictionary.rates, limits)
    windows = Windows.over(signals, extractor, dictionary.usual_segments, overlap)
    limits.check("max_windows", windows.count, "windows in this scan", "use less overlap or a shorter recording")

    fastest = max(signals, key=extractor.lengths.__getitem__)
    rate = dictionary.rates.get(fastest) or next(iter(event.rates.values()), None)

    def time_at(boundary: int) -> float:
        samples = windows.boundary(boundary) * extractor.lengths[fastest]
        return round(samples / rate, _SECONDS_DECIMALS) if rate else round(samples)

    def answers() -> Iterator[Answer]:
        for first in range(0, windows.count, _WINDOWS_AT_ONCE):
            indices = range(first, min(first + _WINDOWS_AT_ONCE, windows.count))
            events = [event.replace(channels=windows.cut(index), rates={}, id=None) for index in indices]
            yield from classifier.classify(events, model, params)

    timeline: list[Stretch] = []
    votes = Counter[str]()
    warnings = dict.fromkeys(notes)
    for index, answer in enumerate(answers()):
        _append(timeline, Stretch(time_at(index), time_at(index + 1), answer.label, answer.status, windows=1))
        if answer.label is not None:
            votes[answer.label] += 1
        if len(warnings) < _MOST_WARNINGS:
            warnings |= dict.fromkeys(answer.warnings)
    label = max(votes, key=votes.__getitem__, default=None)
    return Scan(label, "seconds" if rate else "samples", timeline, list(warnings))


def _append(timeline: list[Stretch], stretch: Stretch) -> None:
    """Neighbours with the same answer become one stretch."""
    last = timeline[-1] if timeline else None
    if last and (last.label, last.status) == (stretch.label, stretch.status):
        timeline[-1] = replace(last, end=stretch.end, windows=last.windows + stretch.windows)
    else:
        timeline.append(stretch)

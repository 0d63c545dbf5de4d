"""Sliding over a long recording, and joining the windows' answers into a timeline."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from solver.answers import Status
from solver.classifier import Classifier
from solver.conform import conform_signals
from solver.errors import InvalidInputError
from solver.events import Event
from solver.problem.models import Params

_WINDOWS_AT_ONCE = 128
_MOST_WARNINGS = 20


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
    """A window is as long as a usual training event, and speaks for the time nearest to its middle."""
    dictionary, extractor = classifier.dictionary, classifier.dictionary.extractor
    if extractor is None or not event.is_raw:
        raise InvalidInputError("scanning needs signals, and a dictionary that was made from signals")
    signals, notes = conform_signals(event, extractor.lengths, dictionary.rates, classifier.limits)
    lengths, segmentation = extractor.lengths, extractor.features
    # From here on, times are in lengths of one segment.
    duration = segmentation.duration(signals, lengths)
    window = min(1 + (dictionary.usual_segments - 1) * segmentation.hop(lengths), duration)
    hop = max(window * (1 - overlap), 1 / max(lengths.values()))
    count = int((duration - window) / hop + 1e-9) + 1
    classifier.limits.check("max_windows", count, "windows in this scan", "use less overlap or a shorter recording")

    def window_at(index: int) -> Event:
        cuts = {}
        for name, signal in signals.items():
            size = min(int(np.ceil(window * lengths[name] - 1e-6)), len(signal))
            start = min(round(index * hop * lengths[name]), len(signal) - size)
            cuts[name] = signal[start : start + size]
        return event.replace(channels=cuts, rates={}, id=None)

    longest = max(signals, key=lengths.__getitem__)
    rate = dictionary.rates.get(longest) or next(iter(event.rates.values()), None)

    def boundary(index: int) -> float:
        time = 0 if index == 0 else duration if index == count else (index - 0.5) * hop + window / 2
        return round(time * lengths[longest] / rate, 9) if rate else round(time * lengths[longest])

    timeline: list[Stretch] = []
    warnings, votes = dict.fromkeys(notes), Counter[str]()
    for first in range(0, count, _WINDOWS_AT_ONCE):
        indices = range(first, min(first + _WINDOWS_AT_ONCE, count))
        for index, answer in zip(
            indices, classifier.classify(list(map(window_at, indices)), model, params), strict=True
        ):
            if timeline and (timeline[-1].label, timeline[-1].status) == (answer.label, answer.status):
                timeline[-1] = replace(timeline[-1], end=boundary(index + 1), windows=timeline[-1].windows + 1)
            else:
                timeline.append(Stretch(boundary(index), boundary(index + 1), answer.label, answer.status, 1))
            votes.update([answer.label] if answer.label is not None else [])
            warnings |= dict.fromkeys(answer.warnings if len(warnings) < _MOST_WARNINGS else [])
    return Scan(
        votes.most_common(1)[0][0] if votes else None, "seconds" if rate else "samples", timeline, list(warnings)
    )

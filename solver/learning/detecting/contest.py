"""The contest between a detector and the other ways to scan, by real scans of the parts that were held out."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise, zip_longest
from statistics import median
from typing import NamedTuple

import numpy as np

from solver.classify.classifier import Classifier
from solver.common.errors import InvalidInputError, LimitError
from solver.common.limits import Limits
from solver.detection.source import Source
from solver.detector.detector import Detector
from solver.detector.matching import Counts, Mark, merged, outcomes_of, without
from solver.dictionary.dictionary import Dictionary
from solver.events.event import Origin
from solver.events.recording import Recording
from solver.learning.detecting.fitting import FittedDetector
from solver.learning.detecting.folds import FOLDS, Part
from solver.learning.detecting.marks import MarkedSignal, duration
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import Scanner

# The sparse model's answers take the time: those in one part, and those in all.
_WINDOWS_A_PART, _MARKS_A_PART, _MOST_ANSWERS = 400, 40, 1200
_MOST_TICKS_A_PART, _MOST_TICKS = 2**22, 2**24
# Leads are measured in 1 / sqrt(marks), as chance is. A rival that is this far behind has lost; none wins early.
_HOPELESS, _FEWEST_MARKS_TO_TELL = 1.0, 20
# A lead of less than this is a tie, which goes to the way that suits such marks.
_TIE = 0.4
# The sparse model can say "unknown". That is worth its time while there are no more marks a second than this.
_MOST_MARKS_A_SECOND = 1.5
# Of events as long as this, windows tell the start sooner than a detector does.
_LASTING_SECONDS = 10
# Marks are states, which windows name without a gap, if less of the judged time than this is background.
_LEAST_BACKGROUND = 0.02
# They are too if this share of them end where another class starts, to within that share of their length.
_LEAST_ABUTTING, _SLIVER = 0.5, 0.05
# The other ways give one label at a time, so they cannot do with more marks than this that overlap another class.
_MOST_OVERLAPPING = 0.1


class Tally(NamedTuple):
    """How some scans did, by event and by time."""

    counts: Counts = Counts()
    shared_ticks: float = 0
    """The time that has one label both in the marks and in the scans."""
    ticks: float = 0
    """The time of the marks, plus that of the events found."""
    answers: float = 0

    def plus(self, other: "Tally") -> "Tally":
        """Add two tallies up."""
        sums = (own + theirs for own, theirs in zip(self[1:], other[1:], strict=True))
        return Tally(Counts.total([self.counts, other.counts]), *sums)

    @property
    def merit(self) -> float:
        """The mean of the event F1 and the F1 by time."""
        return ((self.counts.f1 or 0) + 2 * self.shared_ticks / (self.ticks or 1)) / 2


class Winner(NamedTuple):
    """The way to scan, and how it did on held-out marks."""

    detector: Detector | None
    counts: Counts


def winner_of(dictionary: Dictionary, fitted: FittedDetector, limits: Limits) -> Winner:
    """Choose between the detector, the detector with the sparse model's names, and the sparse model alone."""
    contest = _Contest(dictionary, fitted, limits)
    best, best_lead = Winner(fitted.detector, fitted.held_out.counts()), 0.0
    for rival, head_start in _rivals(dictionary, fitted):
        own, detectors = contest.played_by(rival)
        lead = _lead(own, detectors) + head_start
        if lead >= best_lead and own.counts.hits:
            best, best_lead = Winner(rival, own.counts), lead
    return best


def _rivals(dictionary: Dictionary, fitted: FittedDetector) -> list[tuple[Detector | None, float]]:
    """List the other ways to scan, each with what is added to its lead."""
    signals, rate = fitted.held_out.signals, max(dictionary.rates.values(), default=None)
    lengths = [mark.stop - mark.start for signal in signals for mark in signal.marks]
    if sum(map(_overlapping, signals)) > _MOST_OVERLAPPING * len(lengths):
        return []
    judged = sum(signal.ticks - duration(signal.unjudged) for signal in signals)
    are_few = rate is None or len(lengths) * rate <= _MOST_MARKS_A_SECOND * judged
    are_lasting = rate is not None and median(lengths) >= _LASTING_SECONDS * rate
    lack_pauses = sum(duration(signal.pauses) for signal in signals) < _LEAST_BACKGROUND * sum(lengths)
    are_states = lack_pauses or sum(map(_abutting, signals)) >= _LEAST_ABUTTING * len(lengths)
    # The sparse model names an event when it has ended, which is too late to announce a lasting one.
    rivals: list[tuple[Detector | None, float]]
    rivals = [] if are_lasting else [(fitted.leaving_names_to_model(), 0 if are_few else -_TIE)]
    return rivals if dictionary.recipe.detector else [*rivals, (None, _TIE if are_lasting or are_states else -_TIE)]


def _overlapping(signal: MarkedSignal) -> int:
    """Count the marks that start before the middle of the one before, which has another label."""
    pairs = pairwise(signal.marks)
    return sum(one.label != other.label and other.start < (one.start + one.stop) / 2 for one, other in pairs)


def _abutting(signal: MarkedSignal) -> int:
    """Count the marks that end where one with another label starts."""
    changes = [(one, other) for one, other in pairwise(signal.marks) if one.label != other.label]
    return sum(abs(other.start - one.stop) <= _SLIVER * (one.stop - one.start) for one, other in changes)


def _lead(own: Tally, other: Tally) -> float:
    return round((own.merit - other.merit) * math.sqrt(own.counts.marks), 1)


class _Contest:
    def __init__(self, dictionary: Dictionary, fitted: FittedDetector, limits: Limits) -> None:
        self._dictionary, self._fitted, self._limits = dictionary, fitted, limits
        self._signals = fitted.held_out.signals
        self._without_fold = [self._without_atoms_of(fold) for fold in range(FOLDS)]

    def played_by(self, rival: Detector | None) -> tuple[Tally, Tally]:
        """Scan held-out parts with a rival and with the detector, until the rival has lost or the budget is spent."""
        own, detectors, ticks = Tally(), Tally(), 0
        for fold, signal in self._parts():
            try:
                own = own.plus(self._scanned(signal, rival, fold))
            except (InvalidInputError, LimitError):  # such as a part that is shorter than a segment
                continue
            detectors = detectors.plus(self._scanned(signal, self._fitted.detector, fold))
            ticks += signal.ticks
            has_lost = own.counts.marks >= _FEWEST_MARKS_TO_TELL and _lead(own, detectors) < -_HOPELESS
            if has_lost or own.answers > _MOST_ANSWERS or ticks > _MOST_TICKS:
                break
        return own, detectors

    def _parts(self) -> Iterator[tuple[int, MarkedSignal]]:
        """Yield the held-out parts, from each fold in turn, and cut to a size that the sparse model can afford."""
        source = Source.of(self._dictionary, self._signals[0].event)
        most_ticks = _WINDOWS_A_PART * source.window // 2 if self._dictionary.mode == "states" else _MOST_TICKS_A_PART
        by_fold = [[part for part in self._fitted.parts if part.fold == fold] for fold in range(FOLDS)]
        for part in filter(None, chain.from_iterable(zip_longest(*by_fold))):
            signal = self._signals[part.signal].between(part.start, part.stop)
            start = max(0, int(signal.marks[0].start) - most_ticks // 2) if signal.marks else 0
            stop = min(signal.ticks, start + most_ticks)
            if len(signal.marks) > _MARKS_A_PART:
                stop = min(stop, int(signal.marks[_MARKS_A_PART].start))
            yield part.fold, signal.between(start, max(stop, start + 1))

    def _scanned(self, signal: MarkedSignal, detector: Detector | None, fold: int) -> Tally:
        dictionary = replace(self._without_fold[fold], detector=detector and detector.with_network(fold))
        stretches = Scanner(Classifier(dictionary, limits=self._limits), Recording(signal.event), ScanOptions()).ticks()
        found = [Mark(one.start, one.end, one.label) for one in stretches if one.status == "ok"]
        shared = ticks = 0.0
        for label in {event.label for event in (*found, *signal.marks)}:
            true = merged(mark[:2] for mark in signal.marks if mark.label == label)
            given = without((event[:2] for event in found if event.label == label), signal.unjudged)
            shared += duration(true) - duration(without(true, given))
            ticks += duration(true) + duration(given)
        counts = Counts.of(len(signal.marks), outcomes_of(found, signal.marks, signal.unjudged))
        return Tally(counts, shared, ticks, sum(stretch.windows for stretch in stretches))

    def _without_atoms_of(self, fold: int) -> Dictionary:
        """Drop the atoms of the events in a fold, but no class's last. Nothing is fitted again."""
        dictionary, atoms = self._dictionary, self._dictionary.atoms
        places: dict[str, list[Origin]] = {}
        for place in (self._place_of(part) for part in self._fitted.parts if part.fold == fold):
            places.setdefault(place.recording, []).append(place)
        is_held_out = np.array([_is_within(event.origin, places) for event in dictionary.events])[atoms.events]
        is_left = np.isin(atoms.classes, atoms.classes[~is_held_out])
        return dictionary.with_atoms(np.flatnonzero(~(is_held_out & is_left)))

    def _place_of(self, part: Part) -> Origin:
        signal = self._signals[part.signal]
        assert signal.event.origin is not None
        recording, first, last = signal.event.origin
        start, stop = (first + (last - first) * tick // signal.ticks for tick in (part.start, part.stop))
        return Origin(recording, start, stop)


def _is_within(origin: Origin | None, places: dict[str, list[Origin]]) -> bool:
    if origin is None:
        return False
    return any(start <= (origin.start + origin.stop) / 2 < stop for _, start, stop in places.get(origin.recording, ()))

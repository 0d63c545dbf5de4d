"""Fitting a detector to marked signals whose marks may be incomplete."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from solver.detector.detector import Detector
from solver.detector.frames import Framing
from solver.detector.inputs import memory_for
from solver.detector.matching import FALSE_ALARM, Interval, Mark, merged, shares_within
from solver.detector.network import Training
from solver.learning.detecting.decoders import HeldOutScan, best_scan
from solver.learning.detecting.folds import Part, parts_of
from solver.learning.detecting.marks import FEWEST_MARKS, MarkedSignal, duration
from solver.learning.detecting.networks import FramedSignals, Trained

_PRICE_OF_DELAY = 0.03
# As a share of the marked time.
_NOTABLE_OVERLAP = 0.02
# An event that lasts for this share of the quiet level's memory starts to pass for that level.
_LASTING_SHARE = 0.25
# The marking has stopped where events go on at this share of the rate that they had until then.
_RATE_OF_A_BUSY_TAIL = 0.4
# Marks are incomplete when this share of them seem to be missing. Then all unmarked events that are surer than that
# share of the hits are left out of the background.
_MISSING_SHARE, _DOUBTED_FROM = 0.3, 0.1
# An unmarked event lies in marked time by less than this share.
_MOST_MARKED = 0.3


class Unmarked(NamedTuple):
    """An event that was found in held-out background."""

    signal: int
    event: Mark
    peak: float


@dataclass(frozen=True)
class FittedDetector:
    """A detector, with what its networks found in the parts of the signals that they had not seen."""

    detector: Detector
    held_out: HeldOutScan
    """Against the marks as they were given, up to where they stop."""
    trained: Trained
    parts: list[Part]
    cuts_recordings: bool
    """Whether parts of one recording are in different folds."""
    stopped: list[int]
    """The signals whose marks stop although their events go on."""

    @property
    def missed_marks(self) -> list[Unmarked]:
        """The unmarked events that are surer than half of the hits, the surest first."""
        return sorted(_unmarked(self.held_out, 0.5), key=lambda unmarked: -unmarked.peak)

    def leaving_names_to_model(self) -> Detector:
        """Give the detector that finds any event, for the sparse model to name."""
        detector, signals = self.detector, self.held_out.signals
        unnamed = [replace(own, marks=[mark._replace(label=None) for mark in own.marks]) for own in signals]
        lanes, step = detector.lane_weights.shape[1], detector.framing.step
        length = float(np.median([mark.stop - mark.start for own in signals for mark in own.marks])) / step
        scan = best_scan({lanes - 1: length}, unnamed, self.trained.scores, [None] * lanes, step)
        return replace(detector, decoder=scan.decoder, is_named_by_model=True)


def usual_lengths(marks: Sequence[Mark]) -> dict[str, float]:
    """Give each class the median length of its marks."""
    labels, lengths = np.array([mark.label for mark in marks], object), np.diff([mark[:2] for mark in marks]).ravel()
    return {label: float(np.median(lengths[labels == label])) for label in dict.fromkeys(labels)}


def best_detector(signals: Sequence[MarkedSignal], framings: Sequence[Framing]) -> FittedDetector:
    """Fit a detector with each framing. A later, coarser one delays a stream, and must clearly do better."""
    fitted = [fit_detector(signals, framing) for framing in framings]
    merits = [one.held_out.merits.max() - _PRICE_OF_DELAY * rank for rank, one in enumerate(fitted)]
    return fitted[int(np.argmax(merits))]


def fit_detector(signals: Sequence[MarkedSignal], framing: Framing, settings: Training | None = None) -> FittedDetector:
    """Train on the signals, without the long tails after their last marks.

    Where held-out scans then show that a tail is background, or that many marks are missing, train once more.
    """
    settings, step = settings or Training(), framing.step
    ticks = usual_lengths([mark for signal in signals for mark in signal.marks])
    labels, lengths = tuple(ticks), {lane: length / step for lane, length in enumerate(ticks.values())}
    if max(lengths.values()) > _LASTING_SHARE * memory_for(step):
        settings = settings._replace(without_level=0)
    if not _do_overlap(signals):
        settings = settings._replace(mixtures=0)
    framed, (parts, cuts_recordings) = FramedSignals.of(signals, framing), parts_of(signals)

    def trained_on(marked: Sequence[MarkedSignal]) -> tuple[Trained, HeldOutScan]:
        trained = framed.trained(marked, parts, labels, settings)
        return trained, best_scan(lengths, marked, trained.scores, labels, step)

    trained, scan = trained_on([signal.ignoring(signal.tail) if _has_pauses(signals) else signal for signal in signals])
    in_tails = [_count_within(scan.events_in(index), signal.tail) for index, signal in enumerate(signals)]
    stopped = _with_busy_tails(signals, in_tails)
    given = [signal.ignoring(signal.tail) if index in stopped else signal for index, signal in enumerate(signals)]
    has_false_alarms_in_tails = any(count for index, count in enumerate(in_tails) if index not in stopped)
    lacks_marks = len(_unmarked(scan, 0.5)) >= max(_MISSING_SHARE * scan.counts().marks / 2, FEWEST_MARKS)
    if has_false_alarms_in_tails or lacks_marks:
        doubted = _unmarked(scan, _DOUBTED_FROM) if lacks_marks else []
        times = [[one.event[:2] for one in doubted if one.signal == index] for index in range(len(signals))]
        trained, scan = trained_on(list(map(MarkedSignal.ignoring, given, times)))
    detector = Detector(
        labels, framing, framed.usual, framed.scales, trained.networks, trained.lane_weights, scan.decoder
    )
    return FittedDetector(detector, replace(scan, signals=given), trained, parts, cuts_recordings, stopped)


def _do_overlap(signals: Sequence[MarkedSignal]) -> bool:
    times = [[mark[:2] for mark in signal.marks] for signal in signals]
    return sum(map(duration, times)) > (1 + _NOTABLE_OVERLAP) * sum(duration(merged(own)) for own in times)


def _has_pauses(signals: Sequence[MarkedSignal]) -> bool:
    """Whether there is any background, or another class, to tell events from without the tails."""
    pauses = sum(duration(signal.pauses) - duration(signal.tail) for signal in signals)
    return pauses > 0 or len({mark.label for signal in signals for mark in signal.marks}) > 1


def _count_within(events: Sequence[Mark], times: list[Interval]) -> int:
    return int(np.count_nonzero(shares_within(events, times) > 0.5))


def _with_busy_tails(signals: Sequence[MarkedSignal], events_in_tails: Sequence[int]) -> list[int]:
    """List the signals of the recordings whose events go on after the last mark."""
    by_recording: dict[str, list[int]] = defaultdict(list)
    expected: dict[str, float] = defaultdict(float)
    for index, signal in enumerate(signals):
        if last_mark := signal.last_mark:
            by_recording[last_mark.recording].append(index)
            expected[last_mark.recording] += duration(signal.tail) / last_mark.usual_interval
    busy = []
    for recording, own in by_recording.items():
        if sum(events_in_tails[index] for index in own) >= max(
            _RATE_OF_A_BUSY_TAIL * expected[recording], FEWEST_MARKS
        ):
            busy += own
    return busy


def _unmarked(scan: HeldOutScan, surer_than: float) -> list[Unmarked]:
    """List the false alarms in unmarked time that are surer than this share of the hits."""
    peaks, is_hit = scan.judged
    hits = peaks[is_hit & (peaks >= scan.decoder.threshold)]
    if not len(hits):
        return []
    least, unmarked = np.quantile(hits, surer_than), []
    for index, signal in enumerate(scan.signals):
        is_free = shares_within(scan.found[index], merged(mark[:2] for mark in signal.marks)) < _MOST_MARKED
        chosen = np.flatnonzero((scan.outcomes[index] == FALSE_ALARM) & (scan.peaks[index] >= least) & is_free)
        unmarked += [Unmarked(index, scan.found[index][at], float(scan.peaks[index][at])) for at in chosen]
    return unmarked

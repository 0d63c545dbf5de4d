"""Choosing how scores become events, by the events that held-out scores give."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from operator import attrgetter

import numpy as np
import scipy  # it imports `optimize` on first use, which spares a program that only listens
from scipy.ndimage import gaussian_filter1d
from scipy.special import expit

from solver.common.arrays import Array
from solver.common.cancellation import check_cancelled
from solver.detector.decoding import CandidateFinder, Decoder, log_odds
from solver.detector.matching import HIT, UNJUDGED, Counts, Mark, outcomes_of
from solver.learning.detecting.marks import MarkedSignal

_SMOOTHINGS, _SPLITS = (0.125, 0.5, 1), (0.3, None)
# The F1 that the absolute level must gain, since it changes from place to place; and each frame of a stream's delay.
_PRICE_OF_LEVEL, _PRICE_OF_A_FRAME = 0.02, 0.0002
_THRESHOLDS = expit(np.linspace(-3, 5, 81))
# F1 is smoothed over this many thresholds, so that the middle of a plateau wins and no lucky peak.
_THRESHOLD_BLUR = 5
# The F1 that a threshold gives up for each unit of log odds that it is away from a half.
_PULL_TO_A_HALF = 0.02
_LEAST_SLOPE = 0.1


@dataclass(frozen=True)
class HeldOutScan:
    """All the candidates that one decoder finds in held-out scores, held against the marks."""

    decoder: Decoder
    signals: Sequence[MarkedSignal]
    found: list[list[Mark]]
    """For each signal, the surest first."""
    peaks: list[Array]

    @classmethod
    def of(
        cls,
        decoder: Decoder,
        signals: Sequence[MarkedSignal],
        scores: Sequence[Array],
        lane_labels: Sequence[str | None],
        step: float,
    ) -> "HeldOutScan":
        """Decode each signal's scores, whose frames are `step` ticks apart."""
        found, peaks = [], []
        for signal, own in zip(signals, scores, strict=True):
            check_cancelled()
            candidates = sorted(CandidateFinder(decoder).push(own, is_last=True), key=attrgetter("peak"), reverse=True)
            times = [(one.start * step, min(one.stop * step, signal.ticks), one.lane) for one in candidates]
            found.append([Mark(start, stop, lane_labels[lane]) for start, stop, lane in times])
            peaks.append(np.array([candidate.peak for candidate in candidates]))
        return cls(decoder, signals, found, peaks)

    @cached_property
    def outcomes(self) -> list[Array]:
        """For each signal, what each of its candidates is."""
        pairs = zip(self.found, self.signals, strict=True)
        return [np.array(outcomes_of(found, signal.marks, signal.unjudged), str) for found, signal in pairs]

    @cached_property
    def judged(self) -> tuple[Array, Array]:
        """The peaks of all the candidates that were judged, and whether each is a hit."""
        peaks, outcomes = np.concatenate(self.peaks), np.concatenate(self.outcomes)
        return peaks[outcomes != UNJUDGED], outcomes[outcomes != UNJUDGED] == HIT

    def counts(self, threshold: float | None = None) -> Counts:
        """Count the hits and false alarms at a threshold, by default the decoder's."""
        peaks, is_hit = self.judged
        events = is_hit[peaks >= (threshold or self.decoder.threshold)]
        marks = sum(len(signal.marks) for signal in self.signals if signal.group is not None)
        return Counts(marks, int(events.sum()), int((~events).sum()))

    def events_in(self, signal: int) -> list[Mark]:
        """Give the candidates of one signal that reach the decoder's threshold."""
        return self.found[signal][: np.count_nonzero(self.peaks[signal] >= self.decoder.threshold)]

    @cached_property
    def merits(self) -> Array:
        """How good each threshold is: its smoothed F1."""
        f1 = np.array([self.counts(threshold).f1 or 0 for threshold in _THRESHOLDS], float)
        smoothed = gaussian_filter1d(f1, _THRESHOLD_BLUR, mode="nearest")
        return np.asarray(smoothed - _PULL_TO_A_HALF * np.abs(log_odds(_THRESHOLDS)))

    def calibrated(self) -> "HeldOutScan":
        """Copy it with the best threshold, and with the probabilities that its hits bear out."""
        slope, intercept = _logistic_fit(*self.judged)
        fitted = {"threshold": float(_THRESHOLDS[self.merits.argmax()]), "slope": slope, "intercept": intercept}
        return HeldOutScan(self.decoder.model_copy(update=fitted), self.signals, self.found, self.peaks)


def best_scan(
    lengths: dict[int, float],
    signals: Sequence[MarkedSignal],
    scores: dict[bool, list[Array]],
    lane_labels: Sequence[str | None],
    step: float,
) -> HeldOutScan:
    """Try each decoder on the lanes in `lengths`, and return the scan of the best. `scores` is as in `Trained`."""
    decoders = [
        Decoder(lengths=lengths, uses_level=uses_level, smoothing=smoothing, split=split)
        for uses_level, smoothing, split in product(scores, _SMOOTHINGS, _SPLITS)
    ]
    scans = (HeldOutScan.of(decoder, signals, scores[decoder.uses_level], lane_labels, step) for decoder in decoders)
    return max(scans, key=lambda scan: scan.merits.max() - _price(scan.decoder)).calibrated()


def _price(decoder: Decoder) -> float:
    return _PRICE_OF_LEVEL * decoder.uses_level + _PRICE_OF_A_FRAME * CandidateFinder(decoder).after


def _logistic_fit(peaks: Array, is_hit: Array) -> tuple[float, float]:
    """Fit P(hit) = sigmoid(slope logit(peak) + intercept), with a unit normal prior around slope 1 and intercept 0."""
    odds, signs = log_odds(peaks), np.where(is_hit, 1, -1)

    def loss(fit: Array) -> float:
        slope, intercept = fit
        misfit = np.logaddexp(0, -signs * (slope * odds + intercept)).sum()
        return float(misfit + ((slope - 1) ** 2 + intercept**2) / 2)

    slope, intercept = scipy.optimize.minimize(loss, [1, 0], bounds=[(_LEAST_SLOPE, None), (None, None)]).x
    return float(slope), float(intercept)

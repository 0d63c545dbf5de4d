"""From scores to events. Where an event lies is decided apart from how sure it is, so sensitivity only filters."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d, uniform_filter1d
from scipy.special import expit, logit

from solver.common.arrays import Array
from solver.common.options import Options
from solver.detector.frames import Margins
from solver.detector.network import GOES_ON, STARTS

USUAL_SENSITIVITY = 0.5
LOWEST_SCORE, HIGHEST_SCORE = 0.03, 0.999
# An event goes on while its score is this share of the highest nearby.
_HEIGHT = 0.5
# As shares of a usual event: how far "nearby" is, the shortest part that a start cuts off, and the time to be sure.
_NEARBY, _SHORTEST_PART, _CONFIRMATION = 0.5, 0.4, 0.5
# In frames. They bound the delay of long events.
_MOST_NEARBY, _MOST_SMOOTHING = 8, 64
_SENSITIVITY_DECIMALS = 3


class Candidate(NamedTuple):
    """A stretch in which a lane's score is raised. It is an event if its `peak` reaches the threshold."""

    lane: int
    start: int
    stop: int
    """In frames."""
    peak: float


class Decoder(Options):
    """How scores become events, as held-out recordings chose it."""

    lengths: dict[int, float]
    """The lanes that are decoded, each with the frames of a usual event."""
    smoothing: float
    """The share of a usual event over which the scores are averaged."""
    split: float | None
    """A start that scores this share of the event's own score cuts it in two. With None, none does."""
    uses_level: bool
    """Whether the network is given the absolute features too."""
    threshold: float = 0.5
    slope: float = 1
    intercept: float = 0

    def probability(self, peak: float) -> float:
        """Estimate the chance that an event with this peak is a hit: sigmoid(slope logit(peak) + intercept)."""
        return float(expit(self.slope * log_odds(peak) + self.intercept))

    def least_sensitivity(self, peak: float) -> float:
        """Give the sensitivity from which an event with this peak is found. It is linear in the log odds."""
        anchors = log_odds(np.array([LOWEST_SCORE, self.threshold, HIGHEST_SCORE]))
        return round(float(np.interp(log_odds(peak), anchors, [1, USUAL_SENSITIVITY, 0])), _SENSITIVITY_DECIMALS)


def log_odds(scores: Array | float) -> Array:
    """Compute logit(score), within the range of scores that count."""
    return np.asarray(logit(np.clip(scores, LOWEST_SCORE, HIGHEST_SCORE)))


class _Spans(NamedTuple):
    """The frames that one lane's filters cover. The first three are on each side."""

    smoothing: int
    nearby: int
    shortest_part: int
    confirmation: int

    @classmethod
    def of(cls, length: float, decoder: Decoder) -> "_Spans":
        smoothing = min(int(decoder.smoothing * length) // 2, _MOST_SMOOTHING)
        nearby = max(min(int(_NEARBY * length), _MOST_NEARBY), smoothing, 1)
        shortest_part = 0 if decoder.split is None else int(np.clip(_SHORTEST_PART * length, 1, nearby))
        return cls(smoothing, nearby, shortest_part, int(np.clip(_CONFIRMATION * length, 1, _MOST_SMOOTHING)))

    @property
    def reach(self) -> int:
        return self.smoothing + self.nearby + self.shortest_part


class CandidateFinder:
    """Finds the candidates in one signal's scores, as they arrive."""

    def __init__(self, decoder: Decoder, first: int = 0, settled: int = 0, ongoing: tuple[Candidate, ...] = ()) -> None:
        """Start with the scores of frame `first`. To resume, give the frame that was `settled`, and what went on."""
        self._split = decoder.split
        self._spans = {lane: _Spans.of(length, decoder) for lane, length in decoder.lengths.items()}
        self.after = max(spans.reach for spans in self._spans.values())
        """The later frames that a frame waits for."""
        self.before = max(self.after, *(spans.confirmation for spans in self._spans.values()))
        self._margins, self._next = Margins(self.before, self.after), first
        self.settled = max(first, settled)
        self.ongoing = {candidate.lane: candidate for candidate in ongoing}

    def push(self, scores: Array, is_last: bool) -> list[Candidate]:
        """Take the next scores (T, 2, lanes), and return the candidates that have ended, in the order of their ends."""
        padded = self._margins.around(scores, is_last)
        repeated = self.settled - self._next
        self._next += max(0, len(padded) - self.before - self.after)
        ended = []
        if self._next > self.settled:
            new = slice(self.before + repeated, len(padded) - self.after)
            for lane in self._spans:
                ended += self._follow(lane, *(curve[new] for curve in self._curves(lane, padded[..., lane])))
            self.settled = self._next
        if is_last:
            ended += self.ongoing.values()
            self.ongoing = {}
        return sorted(ended, key=lambda candidate: (candidate.stop, candidate.start, candidate.lane))

    def _curves(self, lane: int, scores: Array) -> tuple[Array, Array, Array]:
        """Say of each frame whether an event goes on, whether another starts within it, and how sure it is by now."""
        spans, goes_on, starts = self._spans[lane], scores[:, GOES_ON].astype(float), scores[:, STARTS]
        smooth = uniform_filter1d(goes_on, 2 * spans.smoothing + 1)
        highest = maximum_filter1d(smooth, 2 * spans.nearby + 1)
        is_on = smooth >= np.maximum(_HEIGHT * highest, LOWEST_SCORE)
        is_cut = np.zeros_like(is_on)
        if self._split is not None:
            width = 2 * spans.shortest_part + 1
            is_peak = (starts == maximum_filter1d(starts, width)) & (starts > np.roll(starts, 1))
            is_cut = is_peak & (starts > self._split * highest) & minimum_filter1d(is_on, width)
        trailing_mean = uniform_filter1d(goes_on, spans.confirmation, origin=(spans.confirmation - 1) // 2)
        return is_on, is_cut, trailing_mean

    def _follow(self, lane: int, is_on: Array, is_cut: Array, sureness: Array) -> list[Candidate]:
        """Carry a lane on through the frames from `settled`, and return its candidates that end."""
        changes = 1 + np.flatnonzero((is_on[1:] != is_on[:-1]) | is_cut[1:])
        ended = []
        for start, stop in pairwise([0, *changes.tolist(), len(is_on)]):
            if lane in self.ongoing and (is_cut[start] or not is_on[start]):
                ended.append(self.ongoing.pop(lane))
            if is_on[start]:
                so_far = self.ongoing.get(lane) or Candidate(lane, self.settled + start, 0, 0)
                peak = max(so_far.peak, float(sureness[start:stop].max()))
                self.ongoing[lane] = so_far._replace(stop=self.settled + stop, peak=peak)
        return [candidate for candidate in ended if candidate.peak > LOWEST_SCORE]

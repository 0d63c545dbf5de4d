"""A detector, what is expected of it, and the scores that it gives a signal."""

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import expit

from solver.common.arrays import Array
from solver.common.options import Options
from solver.detector.decoding import Decoder
from solver.detector.frames import Frames, Framing, Margins
from solver.detector.inputs import ChannelScreen, QuietLevel, Scales, UsualPowers, memory_for
from solver.detector.network import AFTER, BEFORE, Network, contexts_of

Method = Literal["detector", "detector+sparse", "bursts", "states"]
"""How events are found and named: by the detector; found by it and named by the sparse model; or without it."""


class MissedMark(Options):
    """Unmarked time in which a detector that had not seen it was as sure of an event as it is of most marks."""

    recording: str | None
    """Its name."""
    start: float
    """Where the stretch begins."""
    end: float
    """In seconds, or in samples where no rate is known."""
    label: str
    """The class that it looks like."""


class ExpectedDetection(Options):
    """How well scans should find events, as measured on held-out parts of the marked recordings."""

    method: Method
    """How scans find events."""
    f1: float
    """The harmonic mean of precision and recall."""
    precision: float
    """The share of the events found that were marked."""
    recall: float
    """The share of the marks that were found."""
    marks: int
    """The held-out marks that these were measured on."""
    optimistic: bool
    """Whether parts of one recording were on both sides of the split, which makes the figures too high."""
    missed_marks: list[MissedMark]
    """Unmarked stretches that look like the marked events."""
    note: str
    """How it was measured, in words."""


@dataclass(frozen=True)
class Detector:
    """Says when events of each class go on. It is learned from whole recordings with their marks."""

    labels: tuple[str, ...]
    """The class of each lane. With several, one more lane is for any event."""
    framing: Framing
    usual: UsualPowers
    scales: Scales
    networks: tuple[Network, ...]
    """Each was trained without a part of the recordings."""
    lane_weights: Array
    """(networks, lanes) their shares in a lane's log odds. One that saw no mark of a class has none."""
    decoder: Decoder
    is_named_by_model: bool = False
    """Whether it only finds events, in its last lane, and the sparse model names them."""

    @property
    def method(self) -> Method:
        return "detector+sparse" if self.is_named_by_model else "detector"

    def with_network(self, number: int) -> "Detector":
        """Copy it with one of its networks alone, to scan what that one has not seen."""
        return replace(self, networks=(self.networks[number],), lane_weights=self.lane_weights[[number]] > 0)


class Scored(NamedTuple):
    """What a `Scorer` makes of some frames. The rows of `scores` lag behind the others."""

    scores: Array
    """(T, 2, lanes) that an event goes on, and that one starts."""
    health: Array
    """(frames, K)"""
    decibels_outside: Array
    """How far the quiet level of each of the latest frames is above or below those of training."""


class Scorer:
    """Scores the frames of one signal, as they arrive."""

    def __init__(self, detector: Detector, warm_up: int | None = None, screen: bool = True) -> None:
        """The first quiet level is measured on `warm_up` frames, by default on as many as any later one."""
        self.memory = memory_for(detector.framing.step)
        self._detector, self._screen = detector, ChannelScreen(detector.usual, is_on=screen)
        self._quiet, self._margins = QuietLevel(self.memory, warm_up or self.memory), Margins(BEFORE, AFTER)

    def push(self, frames: Frames, is_last: bool) -> Scored:
        """Take the next frames, and score those whose context is now complete."""
        detector = self._detector
        features, health = self._screen.screened(frames)
        pairs = self._quiet.paired(features, is_last)
        inputs = self._margins.around(detector.scales.inputs(pairs), is_last)
        return Scored(self._scores(inputs), health, detector.scales.decibels_outside(pairs))

    def _scores(self, inputs: Array) -> Array:
        detector = self._detector
        if not len(inputs):
            return np.empty((0, 2, detector.lane_weights.shape[1]))
        contexts = contexts_of(inputs, slice(None))
        each = [network.log_odds(contexts, detector.decoder.uses_level) for network in detector.networks]
        has_signal = inputs[BEFORE : len(inputs) - AFTER].reshape(len(contexts), 1, -1).any(axis=2, keepdims=True)
        scores = expit(np.einsum("ntkl,nl->tkl", each, detector.lane_weights))
        return np.asarray(scores * detector.lane_weights.any(axis=0) * has_signal)

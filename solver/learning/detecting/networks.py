"""Training a network on each two of the three folds, and scoring the third with it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from solver.common.arrays import Array
from solver.common.cancellation import check_cancelled
from solver.detector.frames import MEAN, Framer, Frames, Framing, Margins
from solver.detector.inputs import ChannelScreen, QuietLevel, Scales, UsualPowers, memory_for
from solver.detector.network import AFTER, BEFORE, GOES_ON, STARTS, Examples, Network, Training, contexts_of, train
from solver.events.buffer import SampleBuffer
from solver.learning.detecting.folds import FOLDS, NEVER_HELD_OUT, Part
from solver.learning.detecting.marks import MarkedSignal

_SAMPLED_FRAMES = 10_000
_VALUES_AT_ONCE = 2**18
# A start is marked on the frames whose middles are within this many of the middle of an event's first step.
_START_FRAMES = 1


class Trained(NamedTuple):
    """The networks of all folds, and the scores that each gives to the frames that it has not seen."""

    networks: tuple[Network, ...]
    lane_weights: Array
    scores: dict[bool, list[Array]]
    """By whether the absolute features were used: each signal's scores (T, 2, lanes)."""


@dataclass(frozen=True)
class FramedSignals:
    """The inputs of all training frames, end to end, with room for the context around each signal."""

    framing: Framing
    usual: UsualPowers
    scales: Scales
    inputs: Array
    """(rows, 2, K, F)"""
    frame_counts: list[int]

    @classmethod
    def of(cls, signals: Sequence[MarkedSignal], framing: Framing) -> "FramedSignals":
        """Take each signal through the steps of a scan, and fit each step to the frames that reach it."""
        frames = [frames_of(signal, framing) for signal in signals]
        counts, memory = [len(own.features) for own in frames], memory_for(framing.step)
        stride = 1 + sum(counts) // _SAMPLED_FRAMES
        usual = UsualPowers.fit(Frames(*(_sampled(field, stride) for field in zip(*frames, strict=True))))
        pairs = []
        while frames:  # one at a time, to bound the memory
            features, _ = ChannelScreen(usual).screened(frames.pop(0))
            pairs.append(QuietLevel(memory, memory).paired(features, is_last=True))
        scales = Scales.fit(_sampled(pairs, stride))
        inputs = np.concatenate([Margins(BEFORE, AFTER).around(scales.inputs(own), is_last=True) for own in pairs])
        return cls(framing, usual, scales, inputs, counts)

    @cached_property
    def _firsts(self) -> Array:
        """The row of each signal's first frame."""
        return np.cumsum([BEFORE, *(count + AFTER + BEFORE for count in self.frame_counts[:-1])])

    def trained(
        self, signals: Sequence[MarkedSignal], parts: Sequence[Part], labels: Sequence[str], settings: Training
    ) -> Trained:
        """Train the networks on the marks of the signals that were framed."""
        folds, is_judged = np.full(len(self.inputs), NEVER_HELD_OUT), np.zeros(len(self.inputs), bool)
        for part in parts:
            folds[self._rows(part.signal, part.start, part.stop)] = part.fold
        for index, signal in enumerate(signals):
            is_judged[self._rows(index, 0, signal.ticks)] = True
            for start, stop in signal.unjudged:
                is_judged[self._rows(index, start, stop)] = False
        unit_gain = np.nan_to_num(1 / self.scales.spreads).astype(np.float32)
        unit_gain[..., MEAN] = 0
        quiet = np.nan_to_num(-self.scales.means[0] / self.scales.spreads[0]).astype(np.float32)
        examples = Examples(self.inputs, self._targets(signals, labels), unit_gain, quiet)
        outside = [is_judged & (folds != fold) for fold in range(FOLDS)]
        # Where one fold has all that is judged, it cannot be held out.
        used = [is_outside if is_outside.any() else is_judged for is_outside in outside]
        networks = tuple(train(examples, is_used, settings, settings.seed + fold) for fold, is_used in enumerate(used))
        has_seen = np.array([examples.targets[is_used, GOES_ON].any(axis=0) for is_used in used])
        lane_weights = has_seen / np.maximum(has_seen.sum(axis=0), 1)
        choices = (False, True) if settings.without_level else (True,)
        scores = {uses_level: np.zeros(examples.targets.shape, np.float32) for uses_level in choices}
        return Trained(networks, lane_weights, self._held_out_scores(networks, folds, scores))

    def _rows(self, signal: int, start: float, stop: float) -> slice:
        """Find the rows of the frames whose middles lie between two ticks."""
        frames = np.ceil(np.array([start, stop]) / self.framing.step - 0.5).astype(int)
        return slice(*self._firsts[signal] + np.clip(frames, 0, self.frame_counts[signal]))

    def _targets(self, signals: Sequence[MarkedSignal], labels: Sequence[str]) -> Array:
        step, lanes = self.framing.step, {label: lane for lane, label in enumerate(labels)}
        targets = np.zeros((len(self.inputs), 2, len(labels) + (len(labels) > 1)), bool)
        for index, signal in enumerate(signals):
            for start, stop, label in signal.marks:
                own_and_any, middle = [lanes[str(label)], -1], start + step / 2
                targets[self._rows(index, start, max(stop, start + step)), GOES_ON, own_and_any] = True
                if start > 0 or not signal.offset:  # else it began before the excerpt
                    near = self._rows(index, middle - _START_FRAMES * step, middle + _START_FRAMES * step)
                    targets[near, STARTS, own_and_any] = True
        return targets

    def _held_out_scores(
        self, networks: Sequence[Network], folds: Array, scores: dict[bool, Array]
    ) -> dict[bool, list[Array]]:
        """Fill in the scores of all rows, and split them by signal."""
        has_signal = self.inputs.any(axis=(1, 2, 3))
        for fold, network in enumerate(networks):
            held_out = np.flatnonzero((folds == fold) & has_signal)
            at_once = 1 + _VALUES_AT_ONCE // self.inputs[0].size
            for first in range(0, len(held_out), at_once):
                check_cancelled()
                rows = held_out[first : first + at_once]
                contexts = contexts_of(self.inputs, rows - BEFORE)
                for uses_level, own in scores.items():
                    own[rows] = expit(network.log_odds(contexts, uses_level))
        places = [slice(first, first + count) for first, count in zip(self._firsts, self.frame_counts, strict=True)]
        return {uses_level: [own[place] for place in places] for uses_level, own in scores.items()}


def frames_of(signal: MarkedSignal, framing: Framing) -> Frames:
    """Make all the frames of a signal."""
    check_cancelled()
    channels = signal.event.channels
    buffer = SampleBuffer.of_whole(channels, {name: len(own) / signal.ticks for name, own in channels.items()})
    framer = Framer(framing, buffer, dict.fromkeys(channels, 1))
    return framer.frames(0, framer.available)


def _sampled(arrays: Sequence[Array], stride: int) -> Array:
    return np.concatenate([array[::stride] for array in arrays])

"""Making a clip as long as a segment."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.common.arrays import Array, Arrays, evenly, ratio

Fill = Literal["rest", "mirror", "stretch"]

# Under this share of a usual training event's length, a clip is worth a warning.
VERY_SHORT = 0.25

# A longer recording than this many segments is cut up, not squeezed into one.
_MOST_SQUEEZED = 3
# A recording's end is this share of it. It is at rest when it has less than that share of the recording's variance.
_END_SHARE = 0.1
_RESTING_VARIANCE = 0.05
_SAMPLED_RECORDINGS = 64


@dataclass(frozen=True)
class Filler:
    """Pads or stretches clips to the length of a segment."""

    fill: Fill
    endings: Arrays
    """Per channel, how a training recording usually ends: digital silence, the room's hiss, or a level."""

    @classmethod
    def fit(cls, recordings: Sequence[Arrays], fill: Fill | None = None) -> "Filler":
        """Learn how the training recordings end, and choose a fill unless `fill` names one.

        Events that die away are padded with a usual quiet ending ("rest"), and the others are mirrored.
        """
        sample = [recordings[index] for index in evenly(len(recordings), _SAMPLED_RECORDINGS)]
        endings, end_variance_shares = {}, []
        for name in sample[0]:
            signals = [recording[name].astype(np.float64) for recording in sample]
            ends = [signal[-1 - int(_END_SHARE * len(signal)) :] for signal in signals]
            variances = np.array([end.var() for end in ends])
            usual = np.argsort(variances, kind="stable")[(len(ends) - 1) // 2]
            endings[name] = ends[usual]
            end_variance_shares.append(np.median(ratio(variances, np.array([signal.var() for signal in signals]))))
        at_rest = np.median(end_variance_shares) < _RESTING_VARIANCE
        return cls(fill or ("rest" if at_rest else "mirror"), endings)

    def filled(self, signals: Arrays, lengths: dict[str, int]) -> Arrays:
        """Bring each channel to at least its length in `lengths`. Only "stretch" also shortens a signal."""
        return {name: self._filled(name, signal, lengths[name]) for name, signal in signals.items()}

    def _filled(self, name: str, signal: Array, length: int) -> Array:
        lacking = length - len(signal)
        if self.fill == "stretch" and lacking and len(signal) <= _MOST_SQUEEZED * length:
            return np.asarray(np.interp(np.linspace(0, len(signal) - 1, length), np.arange(len(signal)), signal))
        if lacking <= 0:
            return signal
        if self.fill == "mirror":
            return mirrored(signal, length)
        return np.concatenate([signal, mirrored(self.endings[name], lacking)])


def mirrored(signal: Array, length: int) -> Array:
    """Repeat a signal forwards and backwards in turn up to `length` samples, so that it never jumps."""
    return np.resize(np.concatenate([signal, signal[::-1]]), length)

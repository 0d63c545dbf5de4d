"""Overlapping windows over a long recording, each as long as a usual training event."""

from dataclasses import dataclass

import numpy as np

from solver.common.arrays import Arrays
from solver.frontend.extractor import Extractor
from solver.frontend.segments import duration_of

# Rounding must neither lose the last window nor add a sample to one.
_COUNT_SLACK = 1e-9
_SIZE_SLACK = 1e-6


@dataclass(frozen=True)
class Windows:
    """Times are in lengths of one segment, which is the same time on every channel."""

    signals: Arrays
    lengths: dict[str, int]
    """The samples in one segment of each channel."""
    duration: float
    width: float
    hop: float

    @classmethod
    def over(cls, signals: Arrays, extractor: Extractor, segments: int, overlap: float) -> "Windows":
        lengths, segmentation = extractor.lengths, extractor.features
        duration = duration_of(signals, lengths)
        width = min(1 + (segments - 1) * segmentation.hop(lengths), duration)
        one_sample = 1 / max(lengths.values())
        return cls(signals, lengths, duration, width, hop=max(width * (1 - overlap), one_sample))

    @property
    def count(self) -> int:
        return int((self.duration - self.width) / self.hop + _COUNT_SLACK) + 1

    def cut(self, index: int) -> Arrays:
        cuts = {}
        for name, signal in self.signals.items():
            size = min(int(np.ceil(self.width * self.lengths[name] - _SIZE_SLACK)), len(signal))
            start = min(round(index * self.hop * self.lengths[name]), len(signal) - size)
            cuts[name] = signal[start : start + size]
        return cuts

    def boundary(self, index: int) -> float:
        """Where that window takes over from the one before: each speaks for the time nearest to its middle."""
        if index == 0:
            return 0
        if index == self.count:
            return self.duration
        return (index - 0.5) * self.hop + self.width / 2

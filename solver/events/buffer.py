"""The samples that are still needed, and clips of them.

All positions here and in a timeline are ticks: samples of the fastest channel, counted from the start of the recording.
"""

import math
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays

# Rounding must not lose the last tick.
_SLACK = 1e-6


class Clip(NamedTuple):
    """A piece of signal to classify. Its answer stands for the time from the end of the clip before it up to `end`."""

    end: int
    framings: list[Arrays]
    """One way to cut it out, or a few. The one with the surest answer counts."""
    is_silent: bool = False
    is_faint: bool = False
    """Whether it is quieter than events usually are, so that it is an event only if it is like a known one."""
    background: Arrays | None = None
    """The samples just before it, from which interference can be learned."""
    is_masked: bool = False
    """Whether the background is so loud here that an event may not stand out."""


class SampleBuffer:
    """Holds the latest samples of channels at different rates, addressed by tick."""

    def __init__(self, samples_per_tick: dict[str, float], start: int = 0) -> None:
        """Start empty at the tick `start`. `samples_per_tick` are each channel's samples per tick."""
        self.samples_per_tick, self.start = samples_per_tick, start
        self.is_complete = False
        self._samples: Arrays = {name: np.empty(0, np.float32) for name in samples_per_tick}
        """No more precise than they came, which halves a stream's memory."""
        self._firsts = {name: round(start * pace) for name, pace in samples_per_tick.items()}

    @classmethod
    def of_whole(cls, signals: Arrays, samples_per_tick: dict[str, float]) -> "SampleBuffer":
        """Make a complete buffer that holds all of a recording."""
        buffer = cls(samples_per_tick)
        buffer.append(signals)
        buffer.is_complete = True
        return buffer

    @property
    def end(self) -> int:
        """How far all channels have come."""
        return math.floor(min(self._ends) + _SLACK)

    @property
    def held(self) -> int:
        """The samples in memory, on all channels."""
        return sum(map(len, self._samples.values()))

    @property
    def _ends(self) -> list[float]:
        return [(self._firsts[name] + len(self._samples[name])) / pace for name, pace in self.samples_per_tick.items()]

    def append(self, signals: Arrays) -> None:
        """Add the next samples of each channel."""
        for name, samples in signals.items():
            self._samples[name] = np.concatenate([self._samples[name], samples])

    def cut(self, start: int, stop: int) -> Arrays:
        """Give each channel's samples between two ticks, at its own rate."""
        cuts = {}
        for name, pace in self.samples_per_tick.items():
            samples, count = self._samples[name], max(1, round((stop - start) * pace))
            first = min(math.floor(start * pace), math.ceil(stop * pace - _SLACK) - count) - self._firsts[name]
            cuts[name] = samples[max(first, 0) :][:count].astype(np.float64, copy=False)
        return cuts

    def mirrored(self, channel: str, first: int, stop: int) -> Array:
        """Give a channel's samples by their own numbers. Beyond either end of the signal, it is mirrored."""
        samples, first, stop = self._samples[channel], first - self._firsts[channel], stop - self._firsts[channel]
        if first >= 0 and stop <= len(samples):
            return samples[first:stop].astype(np.float64)
        last = len(samples) - 1
        return np.asarray(samples[last - np.abs(np.arange(first, stop) % max(2 * last, 1) - last)], np.float64)

    def rows(self, start: int, stop: int) -> Array:
        """Give the samples between two ticks as one array (K, stop - start). A slower channel repeats its samples."""
        return aligned_rows(self.cut(start, stop), stop - start)

    def forget_before(self, tick: int) -> None:
        """Drop the samples before this tick."""
        for name, pace in self.samples_per_tick.items():
            spent = min(math.floor(tick * pace) - 1 - self._firsts[name], len(self._samples[name]))
            if spent > 0:
                self._samples[name] = _compact(self._samples[name][spent:])
                self._firsts[name] += spent
        self.start = max(self.start, tick)


def _compact(samples: Array) -> Array:
    """Copy a small slice, so that it does not keep a long array in memory."""
    return samples.copy() if samples.base is not None and 2 * samples.size < samples.base.size else samples


def aligned_rows(signals: Arrays, ticks: int) -> Array:
    """Stack signals that cover the same time into (K, ticks). A slower channel repeats its samples."""
    rows = [s if len(s) == ticks else s[np.arange(ticks) * len(s) // ticks] for s in signals.values()]
    return np.array(rows, np.float64)

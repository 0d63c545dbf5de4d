"""The channels of a recording that can share a source of noise, side by side and at comparable levels."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.frontend.stacks import Channels, channels_by_length

# A shorter signal has too few frames to tell noise by.
FEWEST_SAMPLES = 16
# The work on a group grows with the cube of its channels.
_MOST_CHANNELS = 32
_SAMPLED_RECORDINGS = 200


class ChannelGroup(NamedTuple):
    """Channels of one rate from one recording."""

    names: Channels
    indices: Array
    """(K,) their places among all channels."""
    rows: Array
    """(K, L) each channel less its mean, over its usual level."""
    start: int
    """The sample at which the rows begin. Digital silence at either end is padding, and is left out."""
    segment: int
    """The samples in one of the dictionary's segments."""


@dataclass(frozen=True)
class ChannelGroups:
    """Groups a recording's channels by their rate, and takes their units out."""

    lengths: dict[str, int]
    """The samples in one segment of each channel."""
    levels: Array
    """(K,) each channel's usual standard deviation."""

    @classmethod
    def fit(cls, recordings: Sequence[Arrays], lengths: dict[str, int]) -> "ChannelGroups":
        """Measure the levels of the training recordings."""
        sample = [recordings[index] for index in evenly(len(recordings), _SAMPLED_RECORDINGS)]
        variances = np.array([[own[name].var(dtype=np.float64) for name in lengths] for own in sample])
        levels = np.sqrt(variances.mean(axis=0))
        return cls(lengths, np.where(levels > 0, levels, 1.0))

    @cached_property
    def members(self) -> list[Channels]:
        """The names in each group. Channels with very short segments are in none."""
        groups = []
        for length, names in channels_by_length(self.lengths).items():
            size = math.ceil(len(names) / math.ceil(len(names) / _MOST_CHANNELS))
            if length >= FEWEST_SAMPLES:
                groups += [names[first : first + size] for first in range(0, len(names), size)]
        return groups

    @cached_property
    def places(self) -> dict[str, int]:
        """Each channel's index among all."""
        return {name: index for index, name in enumerate(self.lengths)}

    def power(self, signals: Arrays) -> float:
        """Measure the mean variance of a recording's channels, in units of their usual ones."""
        levels = self.levels[[self.places[name] for name in signals]]
        return float(np.mean([signal.var(dtype=np.float64) for signal in signals.values()] / levels**2))

    def of(self, signals: Arrays) -> Iterator[ChannelGroup]:
        """Yield the groups of a recording, without the channels that are absent or flat."""
        for members in self.members:
            if names := [name for name in members if name in signals]:
                yield from self._live_part(names, signals)

    def _live_part(self, names: list[str], signals: Arrays) -> Iterator[ChannelGroup]:
        shortest = min(len(signals[name]) for name in names)
        rows = np.array([signals[name][:shortest] for name in names], np.float64)
        start, stop = between_paddings(rows)
        if stop - start < FEWEST_SAMPLES:
            return
        # Taking out the first sample first leaves a flat channel at exactly zero.
        rows = rows[:, start:stop] - rows[:, start, None]
        is_live = rows.any(axis=1)
        if not is_live.all():
            names, rows = [names[index] for index in np.flatnonzero(is_live)], rows[is_live]
        if names:
            indices = np.array([self.places[name] for name in names])
            rows -= rows.sum(axis=1, keepdims=True) / rows.shape[1]
            rows /= self.levels[indices, None]
            yield ChannelGroup(tuple(names), indices, rows, start, self.lengths[names[0]])


def between_paddings(rows: Array) -> tuple[int, int]:
    """Find the first sample that is not zero on all channels, and the one after the last."""
    if np.count_nonzero(rows[:, 0]) and np.count_nonzero(rows[:, -1]):
        return 0, rows.shape[1]
    sounding = np.flatnonzero(rows.any(axis=0))
    return (int(sounding[0]), int(sounding[-1]) + 1) if len(sounding) else (0, 0)

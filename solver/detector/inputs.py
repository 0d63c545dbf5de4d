"""From frames to a network's inputs: logarithms, failed channels left out, the quiet level taken off, one scale.

A value that is not to be used is NaN until the last step, which makes it 0: the mean of the training frames.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.common.arrays import Array
from solver.detector.frames import MEAN, Frames, Margins

# Powers are kept above this share of a quiet training frame's, and that share of a usual one's.
_FLOOR_OF_QUIET, _FLOOR_OF_USUAL, _QUIET_FRAMES = 0.01, 1e-8, 0.02
_FLAT_IS_USUAL_FROM = 0.1
_RANGE_QUANTILES = (0.001, 0.999)
# A channel has failed when its bands lie this far outside their range, in natural logarithms, over so many frames.
_MOST_EXCESS, EXCESS_FRAMES = 0.7, 16

_QUIET_QUANTILE = 0.3
# The quiet level is measured anew after this many frames, on every few of those before.
QUIET_PERIOD, _QUIET_STRIDE = 32, 4
_MOST_MEMORY_FRAMES, _MOST_MEMORY_TICKS = 1024, 2**22
_CLIP = 6
# A feature that varies by less than this share of its size is constant but for rounding.
_LEAST_SPREAD = 1e-9

HEALTHY, FLAT, UNLIKE = range(3)


class UsualPowers(NamedTuple):
    """What each channel's band powers were like in training."""

    floors: Array
    """(K, F - 1) added to the powers before their logarithm."""
    levels: Array
    """(K,) the median of the mean log power."""
    lowest: Array
    highest: Array
    """(K, F - 1) the range of the log powers, once the gain that the channels share is taken off."""
    flat_is_usual: Array
    """(K,)"""

    @classmethod
    def fit(cls, frames: Frames) -> "UsualPowers":
        """Measure it on a sample of the training frames."""
        powers = frames.features[..., :MEAN]
        live = np.where(frames.is_flat[..., None], np.nan, powers)
        quiet, usual = known_quantile(powers, _QUIET_FRAMES), known_quantile(known_mean(live), 0.5)
        floors = np.fmax(_FLOOR_OF_QUIET * quiet, _FLOOR_OF_USUAL * np.where(usual > 0, usual, 1)[:, None])
        flat_is_usual = frames.is_flat.mean(axis=0) > _FLAT_IS_USUAL_FROM
        logs = np.log(np.where(flat_is_usual[:, None], powers, live) + floors)
        levels = known_quantile(known_mean(logs), 0.5)
        lowest, highest = (known_quantile(_without_gain(logs, levels), share) for share in _RANGE_QUANTILES)
        return cls(floors, levels, lowest, highest, flat_is_usual)


class ChannelScreen:
    """Takes the logarithms of a signal's frames, and leaves out the channels that have failed."""

    def __init__(self, usual: UsualPowers, is_on: bool = True) -> None:
        self._usual, self._is_on, self._excesses = usual, is_on, Margins(EXCESS_FRAMES - 1, 0)

    def screened(self, frames: Frames) -> tuple[Array, Array]:
        """Return the next features (T, K, F), and each channel's health (T, K): HEALTHY, FLAT or UNLIKE."""
        usual, features = self._usual, frames.features.copy()
        if not len(features):
            return features, frames.is_flat.astype(int)
        logs = features[..., :MEAN]
        np.log(logs + usual.floors, out=logs)
        if not self._is_on:
            return features, np.full(frames.is_flat.shape, HEALTHY)
        is_flat = frames.is_flat & ~usual.flat_is_usual
        features[is_flat] = np.nan

        shapes = _without_gain(logs, usual.levels)
        excess = known_mean(np.maximum(np.maximum(shapes - usual.highest, usual.lowest - shapes), 0))
        recent = self._excesses.around(np.nan_to_num(excess), is_last=False)
        is_unlike = np.median(sliding_window_view(recent, EXCESS_FRAMES, axis=0), axis=-1) > _MOST_EXCESS
        is_live = ~np.isnan(excess)
        is_unlike &= is_live
        # What most channels share is interference or a new kind of event, not a failure.
        is_unlike &= 2 * is_unlike.sum(axis=1, keepdims=True) <= is_live.sum(axis=1, keepdims=True)
        features[is_unlike] = np.nan
        return features, FLAT * is_flat + UNLIKE * is_unlike


def _without_gain(logs: Array, levels: Array) -> Array:
    """Take the gain that the channels share off their log powers (T, K, bands).

    It is the median of the channels' gains and 0, so that of two channels the usual one is believed.
    """
    gains = np.pad(known_mean(logs) - levels, ((0, 0), (0, 1)))
    return np.asarray(logs - known_quantile(gains.T, 0.5)[:, None, None])


def known_mean(values: Array) -> Array:
    """Average the last axis without its NaNs. It is NaN where all are."""
    counts = np.count_nonzero(~np.isnan(values), axis=-1)
    return np.asarray(np.nansum(values, axis=-1) / np.where(counts, counts, np.nan))


def known_quantile(values: Array, share: float) -> Array:
    """Give a quantile along the first axis without its NaNs. It is NaN where all are."""
    place = share * np.maximum(np.count_nonzero(~np.isnan(values), axis=0) - 1, 0)
    neighbours = np.stack([np.floor(place), np.ceil(place)]).astype(int)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), neighbours, axis=0).mean(axis=0))


def memory_for(step: float) -> int:
    """Give the frames that the quiet level is measured on. A stream that resumes must send them again."""
    return min(_MOST_MEMORY_FRAMES, math.ceil(_MOST_MEMORY_TICKS / step / QUIET_PERIOD) * QUIET_PERIOD)


class QuietLevel:
    """Follows the level that each feature has when nothing happens: a low quantile of its last `memory` frames."""

    def __init__(self, memory: int, warm_up: int) -> None:
        """The first `warm_up` frames wait for each other, and share one level. Both are multiples of the period."""
        self._memory, self._warm_up = memory, warm_up
        self._held: Array | None = None
        self._first = self._done = 0
        """The numbers of the first frame that is held, and of the first that has not been returned."""
        self._measured: tuple[int, Array] | None = None

    def paired(self, features: Array, is_last: bool) -> Array:
        """Take the next features (T, K, F). Returns those that are ready as (T, 2, K, F): each with its quiet level."""
        held = self._held = features if self._held is None else np.concatenate([self._held, features])
        end = self._first + len(held)
        if end == self._done or (end < self._warm_up and not is_last):
            return np.empty((0, 2, *features.shape[1:]))
        ready = held[self._done - self._first :]
        pairs = np.stack([ready, ready], axis=1)
        for period in range(self._done - self._done % QUIET_PERIOD, end, QUIET_PERIOD):
            rows = slice(max(period - self._done, 0), period + QUIET_PERIOD - self._done)
            pairs[rows, 1] = self._level_before(min(max(period, self._warm_up), end))
        spent = max(0, end - self._memory - QUIET_PERIOD - self._first)
        self._held, self._first, self._done = held[spent:], self._first + spent, end
        return pairs

    def _level_before(self, frame: int) -> Array:
        assert self._held is not None
        if self._measured is None or self._measured[0] != frame:
            past = self._held[max(0, frame - self._memory) - self._first : frame - self._first : _QUIET_STRIDE]
            self._measured = frame, known_quantile(past, _QUIET_QUANTILE)
        return self._measured[1]


class Scales(NamedTuple):
    """The mean and the spread (2, K, F) of the training features: over their quiet level, and as they are."""

    means: Array
    spreads: Array
    quiet_range: Array
    """(2, K) the lowest and the highest quiet level of each channel, as a mean log power."""

    @classmethod
    def fit(cls, pairs: Array) -> "Scales":
        """Measure them on a sample of the training features, with their quiet levels (T, 2, K, F)."""
        both = np.moveaxis(_relative_and_absolute(pairs), 0, -1)
        means = known_mean(both)
        spreads = np.sqrt(known_mean((both - means[..., None]) ** 2))
        quiet_range = np.array([known_quantile(known_mean(pairs[:, 1, :, :MEAN]), share) for share in (0, 1)])
        return cls(means, np.where(spreads > _LEAST_SPREAD * np.abs(means[1]), spreads, np.inf), quiet_range)

    def inputs(self, pairs: Array) -> Array:
        """Standardise features with their quiet levels: (T, 2, K, F) -> (T, 2, K, F), relative and then absolute."""
        scaled = (_relative_and_absolute(pairs) - self.means) / self.spreads
        return np.asarray(np.nan_to_num(np.clip(scaled, -_CLIP, _CLIP)).astype(np.float32))

    def decibels_outside(self, pairs: Array) -> Array:
        """Say by how much each frame's quiet level is above those of training, or below, over the channels (T,)."""
        levels = known_mean(pairs[:, 1, :, :MEAN])
        outside = levels - np.clip(levels, *self.quiet_range)
        return np.asarray(np.nan_to_num(known_quantile(outside.T, 0.5)) * 10 / math.log(10))


def _relative_and_absolute(pairs: Array) -> Array:
    features, quiet = pairs[:, 0], pairs[:, 1]
    return np.stack([features - quiet, features], axis=1)

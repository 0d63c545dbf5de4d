"""Views of an event in the time domain."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays, evenly, unit_rows
from solver.frontend import spectra
from solver.frontend.features import Convolution
from solver.frontend.views.view import View

_SHAPE_POINTS = 64
_INTERVAL_COUNTS = (1, 2, 4, 8)
_MOST_QUANTILES = 8
_SAMPLES_A_QUANTILE = 4
# Of more channels, K, each gets sqrt(this / K) of the kernels. They are slow, and a distance sums over all channels.
_CHANNELS_WITH_ALL_KERNELS = 4


class Shape(View):
    """The signal itself, averaged down to 64 points."""

    scaling = "standard"

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Average each segment down to at most 64 points."""
        return spectra.pool(segments, _SHAPE_POINTS, axis=-1)


class Quantiles(View):
    """Quantiles of the signal and of its steps, on 1, 2, 4 and 8 intervals (as in QUANT, Dempster et al. 2024)."""

    scaling = "ranks"

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Compute the quantiles of the samples and of their first differences on each interval."""
        features = []
        for series in (segments, _steps(segments)):
            for run in _runs_of_intervals(series.shape[-1]):
                intervals = series[..., run.samples].reshape(*series.shape[:-1], -1, run.length)
                features.append(np.sort(intervals)[..., run.ranks].reshape(*series.shape[:-1], -1))
        return np.concatenate(features, axis=-1)


class Convolutions(View):
    """The `convolution` front end as a view."""

    scaling = "standard"
    fewest_samples = 4
    transform = Convolution()

    def prepared(self, segments: Array) -> Array:
        """Give the series that is convolved: here, the segments themselves."""
        return segments

    def fit(self, segments: Array, channels: int) -> Arrays:
        """Draw the kernels and fit their thresholds. With many channels, each gets fewer kernels."""
        share = min(1, math.sqrt(_CHANNELS_WITH_ALL_KERNELS / channels))
        kernels = round(share * self.transform.kernels)
        fewer = self.transform.model_copy(update={"kernels": kernels})
        return fewer.fit(self.prepared(segments))

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Convolve the prepared segments, and compute the share of outputs above each threshold."""
        return self.transform.extract(self.prepared(segments), fitted)


class Changes(Convolutions):
    """Convolutions of the steps between samples, which bring out fine texture."""

    transform = Convolution(kernels=120, seed=2)

    def prepared(self, segments: Array) -> Array:
        """Take the first differences."""
        return _steps(segments)


class Pattern(Convolutions):
    """Convolutions of each half of the signal, once its mean and its loudness are taken out."""

    transform = Convolution(kernels=120, frames=2, seed=3)

    def prepared(self, segments: Array) -> Array:
        """Standardise each segment to zero mean and unit variance."""
        # Taking out the first sample first leaves a constant signal at exactly zero.
        centred, length = segments - segments[..., :1], segments.shape[-1]
        centred -= centred.sum(axis=-1, keepdims=True) / length
        return math.sqrt(length) * unit_rows(centred)


def _steps(segments: Array) -> Array:
    return segments[..., 1:] - segments[..., :-1] if segments.shape[-1] > 1 else np.zeros_like(segments)


class _Run(NamedTuple):
    """Adjacent intervals of one length, which are sorted in one call."""

    samples: slice
    length: int
    ranks: Array


@lru_cache(256)
def _runs_of_intervals(samples: int) -> list[_Run]:
    """Split the samples into 1, 2, 4 and 8 intervals.

    Where the samples do not divide evenly, the first intervals have one more.
    """
    runs = []
    for count in _INTERVAL_COUNTS:
        length, longer = divmod(samples, count)
        boundary = longer * (length + 1)
        if length and longer:
            runs.append(_Run(slice(boundary), length + 1, _ranks(length + 1)))
        if length:
            runs.append(_Run(slice(boundary, samples), length, _ranks(length)))
    return runs


def _ranks(length: int) -> Array:
    """Pick up to 8 ranks, from the lowest sample to the highest; of a very short interval, the median."""
    count = min(_MOST_QUANTILES, 1 + (length - 1) // _SAMPLES_A_QUANTILE)
    return evenly(length, count) if count > 1 else np.array([length // 2])

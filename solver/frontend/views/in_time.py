"""Views of an event's course in time."""

import numpy as np

from solver.common.arrays import Array, Arrays, evenly, ratio
from solver.frontend import spectra
from solver.frontend.features import Convolution
from solver.frontend.views.view import View

_SHAPE_POINTS = 64
_INTERVAL_COUNTS = (1, 2, 4, 8)
_MOST_QUANTILES = 8
_SAMPLES_A_QUANTILE = 4


class Shape(View):
    """The signal itself, averaged down to 64 points."""

    scaling = "standard"

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        return spectra.pool(segments, _SHAPE_POINTS, axis=1)


class Quantiles(View):
    """Quantiles of the signal and of its steps, on 1, 2, 4 and 8 intervals (as in QUANT, Dempster et al. 2024)."""

    scaling = "ranks"

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        features: list[Array] = []
        for series in (segments, _steps(segments)):
            for count in _INTERVAL_COUNTS:
                if count <= series.shape[1]:
                    features += map(_quantiles, np.array_split(series, count, axis=1))
        return np.concatenate(features, axis=1)


class Convolutions(View):
    """The `convolution` front end as a view."""

    scaling = "standard"
    fewest_samples = 4
    transform = Convolution()

    def prepared(self, segments: Array) -> Array:
        return segments

    def fit(self, segments: Array) -> Arrays:
        return self.transform.fit(self.prepared(segments))

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        return self.transform.extract(self.prepared(segments), fitted)


class Changes(Convolutions):
    """Convolutions of the steps between samples, which bring out fine texture."""

    transform = Convolution(kernels=120, seed=2)

    def prepared(self, segments: Array) -> Array:
        return _steps(segments)


class Pattern(Convolutions):
    """Convolutions of each half of the signal, once its mean and its loudness are taken out."""

    transform = Convolution(kernels=120, frames=2, seed=3)

    def prepared(self, segments: Array) -> Array:
        # Taking out the first sample first leaves a constant signal at exactly zero.
        shifted = segments - segments[:, :1]
        return ratio(shifted - shifted.mean(axis=1, keepdims=True), shifted.std(axis=1, keepdims=True))


def _steps(segments: Array) -> Array:
    return np.diff(segments) if segments.shape[1] > 1 else np.zeros_like(segments)


def _quantiles(interval: Array) -> Array:
    """Up to 8, from the lowest sample to the highest; of a very short interval, the median: (S, L) -> (S, count)."""
    length = interval.shape[1]
    count = min(_MOST_QUANTILES, 1 + (length - 1) // _SAMPLES_A_QUANTILE)
    ranks = evenly(length, count) if count > 1 else [length // 2]
    return np.sort(interval, axis=1)[:, ranks]

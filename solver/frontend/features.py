"""The single front ends. Each turns segments (..., S, L) into features (..., S, N).

Where the segments are a stack of channels, so is each part of what was fitted.
"""

from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from solver.common.arrays import Array, Arrays
from solver.common.options import Count, Seed
from solver.frontend import convolution, spectra
from solver.frontend.scaling import Scaling
from solver.frontend.segments import Segmentation

Size = Annotated[Count, Field(le=8192)]


def _levelled(segments: Array, fitted: Arrays) -> Array:
    return np.asarray(segments / fitted["level"][..., None, None])


class Transform(Segmentation):
    """A front end that computes one kind of features from each segment."""

    # Standardising a spectrum would make every band of mere noise count as much as one that holds the event.
    default_scaling: ClassVar[Scaling] = "centered"

    def fit(self, segments: Array) -> Arrays:
        """Learn from a channel's training segments (S, L): by default, their usual level."""
        levels = np.sqrt(np.mean(segments**2, axis=1))
        return {"level": np.array(np.median(levels[levels > 0]) if levels.any() else 1.0)}

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        """Turn segments (..., S, L) into features (..., S, N), given what `fit` has learned."""
        raise NotImplementedError


class Raw(Transform):
    """The samples themselves."""

    kind: Literal["raw"] = "raw"
    default_scaling = "standard"

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        """Return the segments unchanged."""
        return segments


class Cepstrum(Transform):
    """The signed real cepstrum, F^-1(log10 |F(y)|^2), without its first coefficient."""

    kind: Literal["cepstrum"] = "cepstrum"
    coefficients: Size = 50
    """How many are kept."""

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        """Compute the real cepstrum of each segment."""
        return spectra.real_cepstrum(_levelled(segments, fitted), self.coefficients)


class PowerCepstrum(Transform):
    """The paper's features, |F^-1(log10 |F(y)|^2)|^2, without the first coefficient."""

    kind: Literal["power_cepstrum"] = "power_cepstrum"
    coefficients: Size = 50
    """How many are kept."""

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        """Compute the squared real cepstrum of each segment."""
        return spectra.real_cepstrum(_levelled(segments, fitted), self.coefficients) ** 2


class Spectrum(Transform):
    """log10 of the mean power in each band, by Welch's method."""

    kind: Literal["spectrum"] = "spectrum"
    bands: Size = 64
    """The number of frequency bands."""
    spacing: Literal["linear", "log"] = "linear"
    """That of the bands."""

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        """Compute the log band powers of each segment."""
        frame, is_logarithmic = self._frame(segments.shape[-1]), self.spacing == "log"
        bands = spectra.band_powers(_levelled(segments, fitted), frame, 1, self.bands, logarithmic=is_logarithmic)
        logs: Array = np.log10(bands[..., 0, :] + spectra.POWER_FLOOR)
        return logs

    def band_edges(self, length: int) -> Array:
        """Give the edges (N + 1,) of the bands of a segment of that length, in cycles a sample."""
        frame = self._frame(length)
        bins = spectra.pool_edges(frame // 2 + 1, self.bands, logarithmic=self.spacing == "log")
        return np.asarray(np.clip((bins - 0.5) / frame, 0, 0.5))

    def _frame(self, length: int) -> int:
        return min(length, self.bands * (16 if self.spacing == "log" else 4))


class Spectrogram(Transform):
    """The mean power in each band and stretch of time, to the power 1/4."""

    kind: Literal["spectrogram"] = "spectrogram"
    default_scaling = "unit"
    bands: Annotated[Count, Field(le=512)] = 32
    """The number of frequency bands."""
    frames: Annotated[Count, Field(le=512)] = 8
    """The number of stretches of time."""
    spacing: Literal["linear", "log"] = "linear"
    """That of the bands."""
    remove_background: bool = False
    """Take each band's mean over time out of it, and with that any steady noise."""

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        """Compute the spectrogram of each segment, flattened to one row."""
        cells = self.cells(_levelled(segments, fitted))
        if self.remove_background:
            cells -= cells.mean(axis=-2, keepdims=True)
        return cells.reshape(*segments.shape[:-1], -1)

    def cells(self, segments: Array) -> Array:
        """Compute the fourth root of the power in each frame and band: (..., L) -> (..., frames, bands)."""
        length = segments.shape[-1]
        frame = min(length, max(4, 2 * length // (self.frames + 1)), self.bands * (16 if self.spacing == "log" else 8))
        power = spectra.band_powers(segments, frame, self.frames, self.bands, logarithmic=self.spacing == "log")
        return np.asarray(np.sqrt(np.sqrt(power)))


class Convolution(Transform):
    """For random dilated kernels, the share of outputs above each of three thresholds."""

    kind: Literal["convolution"] = "convolution"
    default_scaling = "standard"
    kernels: Annotated[Count, Field(le=4096)] = 240
    """How many are drawn."""
    frames: Annotated[Count, Field(le=16)] = 1
    """Stretches of the segment in which the shares are taken."""
    seed: Seed = 0
    """That of the draw."""

    def fit(self, segments: Array) -> Arrays:
        """Measure the usual level, draw the kernels and fit their thresholds."""
        fitted = super().fit(segments)
        return fitted | convolution.draw(_levelled(segments, fitted), self.kernels, self.seed)

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        """Convolve each segment, and compute the share of outputs above each threshold."""
        return convolution.shares_above(_levelled(segments, fitted), fitted, self.frames)

"""The kinds of front end. Each turns one channel's segments (S, L) into features (S, N)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from solver.base import Array, Arrays, Count
from solver.frontend import spectra
from solver.frontend.segments import Segmentation

Size = Annotated[Count, Field(le=8192)]


class Transform(Segmentation):
    def fit(self, segments: Array) -> Arrays:
        """What this kind learns from a channel's training segments: by default, their usual level."""
        levels = np.sqrt(np.mean(segments**2, axis=1))
        return {"level": np.array(np.median(levels[levels > 0]) if levels.any() else 1.0)}

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        raise NotImplementedError


class Raw(Transform):
    """The samples themselves."""

    kind: Literal["raw"] = "raw"

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        return segments


class Cepstrum(Transform):
    """The signed real cepstrum, F^-1(log10 |F(y)|^2), without its first coefficient."""

    kind: Literal["cepstrum"] = "cepstrum"
    coefficients: Size = 50

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        return spectra.real_cepstrum(segments / fitted["level"], self.coefficients)


class PowerCepstrum(Transform):
    """The paper's features, |F^-1(log10 |F(y)|^2)|^2, without the first coefficient."""

    kind: Literal["power_cepstrum"] = "power_cepstrum"
    coefficients: Size = 50

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        return spectra.real_cepstrum(segments / fitted["level"], self.coefficients) ** 2


class Spectrum(Transform):
    """log10 of the mean power in each band, by Welch's method."""

    kind: Literal["spectrum"] = "spectrum"
    bands: Size = 64
    spacing: Literal["linear", "log"] = "linear"

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        frame = min(segments.shape[1], self.bands * (16 if self.spacing == "log" else 4))
        power = spectra.frame_power(segments / fitted["level"], frame).mean(axis=1)
        bands = spectra.pool(power, self.bands, axis=1, logarithmic=self.spacing == "log")
        logs: Array = np.log10(bands + spectra.POWER_FLOOR)
        return logs


Features = Annotated[Raw | Cepstrum | PowerCepstrum | Spectrum, Field(discriminator="kind")]


def default_features(lengths: list[int]) -> Features:
    """The front end for an upload that names none, given the samples in each channel of its shortest event."""
    return Spectrum() if min(lengths) >= 64 else Raw()

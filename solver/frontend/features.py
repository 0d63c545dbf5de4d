"""The kinds of front end. Each turns one channel's segments (S, L) into features (S, N)."""

from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field, TypeAdapter

from solver.common.arrays import Array, Arrays
from solver.common.options import Count, Seed
from solver.frontend import convolution, spectra
from solver.frontend.scaling import Scaling
from solver.frontend.segments import Segmentation

Size = Annotated[Count, Field(le=8192)]


class Transform(Segmentation):
    # Standardising a spectrum would make every band of mere noise count as much as one that holds the event.
    default_scaling: ClassVar[Scaling] = "centered"

    def fit(self, segments: Array) -> Arrays:
        """What this kind learns from a channel's training segments: by default, their usual level."""
        levels = np.sqrt(np.mean(segments**2, axis=1))
        return {"level": np.array(np.median(levels[levels > 0]) if levels.any() else 1.0)}

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        raise NotImplementedError


class Raw(Transform):
    """The samples themselves."""

    kind: Literal["raw"] = "raw"
    default_scaling = "standard"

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


class Spectrogram(Transform):
    """The mean power in each band and stretch of time, to the power 1/4."""

    kind: Literal["spectrogram"] = "spectrogram"
    default_scaling = "unit"
    bands: Annotated[Count, Field(le=512)] = 32
    frames: Annotated[Count, Field(le=512)] = 8
    spacing: Literal["linear", "log"] = "linear"
    remove_background: bool = False
    """Take each band's mean over time out of it, and with that any steady noise."""

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        length = segments.shape[1]
        frame = min(length, max(4, 2 * length // (self.frames + 1)), self.bands * (16 if self.spacing == "log" else 8))
        power = spectra.pool(spectra.frame_power(segments / fitted["level"], frame), self.frames, axis=1)
        cells = spectra.pool(power, self.bands, axis=2, logarithmic=self.spacing == "log") ** 0.25
        if self.remove_background:
            cells -= cells.mean(axis=1, keepdims=True)
        return cells.reshape(len(segments), -1)


class Convolution(Transform):
    """For random dilated kernels, the share of outputs above each of three thresholds."""

    kind: Literal["convolution"] = "convolution"
    default_scaling = "standard"
    kernels: Annotated[Count, Field(le=4096)] = 240
    frames: Annotated[Count, Field(le=16)] = 1
    """Stretches of the segment in which the shares are taken."""
    seed: Seed = 0

    def fit(self, segments: Array) -> Arrays:
        fitted = super().fit(segments)
        return fitted | convolution.draw(segments / fitted["level"], self.kernels, self.seed)

    def extract(self, segments: Array, fitted: Arrays) -> Array:
        return convolution.shares_above(segments / fitted["level"], fitted, self.frames)


PRESETS: dict[str, dict[str, Any]] = {
    "paper-transient": {"kind": "power_cepstrum", "coefficients": 50, "segment_seconds": 1, "segments": 1},
    "paper-footsteps": {
        "kind": "power_cepstrum",
        "coefficients": 500,
        "segment_seconds": 3,
        "segments": 10,
        "overlap": 0.75,
    },
}


def _spelt_out(given: Any) -> Any:
    """A bare name stands for a kind or a preset, and a preset for its options."""
    if isinstance(given, str):
        given = {"preset" if given in PRESETS else "kind": given}
    if not isinstance(given, dict) or "preset" not in given:
        return given
    if not isinstance(given["preset"], str) or given["preset"] not in PRESETS:
        raise ValueError(f"the presets are {' and '.join(PRESETS)}")
    return PRESETS[given["preset"]] | {name: value for name, value in given.items() if name != "preset"}


Kinds = Raw | Cepstrum | PowerCepstrum | Spectrum | Spectrogram | Convolution
Features = Annotated[Annotated[Kinds, Field(discriminator="kind")], BeforeValidator(_spelt_out)]
_FEATURES: TypeAdapter[Features] = TypeAdapter(Features)

_FEWEST_SAMPLES_FOR_A_SPECTRUM = 64


def parse_features(options: dict[str, Any]) -> Features:
    return _FEATURES.validate_python(options)


def default_features(lengths: list[int]) -> Features:
    """The front end for an upload that names none, given the samples in each channel of its shortest event."""
    return Spectrum() if min(lengths) >= _FEWEST_SAMPLES_FOR_A_SPECTRUM else Raw()

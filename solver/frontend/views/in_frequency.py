"""Views of an event's frequencies."""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from solver.common.arrays import Array, Arrays, ratio, unit_rows
from solver.frontend import spectra
from solver.frontend.features import Spectrogram, Transform
from solver.frontend.views.view import View

_FEWEST_SAMPLES = 16
_BACKGROUND_QUANTILE = 0.25
_ENVELOPE_BANDS = 48
_SPECTROGRAM = Spectrogram()


@dataclass(frozen=True)
class Spectral(View):
    """A spectral front end as a view. At `unit_length`, it does not tell loud from quiet."""

    transform: Transform
    unit_length: bool = False

    fewest_samples = _FEWEST_SAMPLES

    def fit(self, segments: Array, channels: int) -> Arrays:
        """Fit the front end."""
        return self.transform.fit(segments)

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Extract the front end's features, and normalise them if `unit_length` is set."""
        features = self.transform.extract(segments, fitted)
        return unit_rows(features) if self.unit_length else features


class Foreground(View):
    """What a spectrogram has above each band's quieter moments, at unit length. Steady noise hardly changes it."""

    fewest_samples = _FEWEST_SAMPLES

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Subtract each band's lower quartile from the spectrogram, clip at zero and normalise."""
        cells = _SPECTROGRAM.cells(segments)
        background = spectra.quantile_in_time(cells, _BACKGROUND_QUANTILE)[..., None, :]
        above = np.maximum(cells - background, 0)
        return unit_rows(above.reshape(*segments.shape[:-1], -1))


class Envelope(View):
    """The rhythm of an event's loudness: the log spectrum of e / mean(e) - 1, where e is the Hilbert envelope."""

    fewest_samples = _FEWEST_SAMPLES

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Compute the envelope's log spectrum, in logarithmically spaced bands."""
        one_sided = fft.rfft(segments)
        one_sided[..., 0] = 0
        envelope = np.abs(fft.ifft(one_sided, segments.shape[-1]))
        length = segments.shape[-1]
        mean = envelope.sum(axis=-1, keepdims=True) / length
        bands = spectra.band_powers(ratio(envelope - mean, mean), length, 1, _ENVELOPE_BANDS, logarithmic=True)
        return np.asarray(np.log10(bands[..., 0, :] + spectra.POWER_FLOOR))

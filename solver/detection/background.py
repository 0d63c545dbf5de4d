"""Which frames stand out from the background.

    z = (log power - its recent usual value) / its recent deviation,   for each channel and band
    excess = sqrt(mean(max(z, 0)^2))

A frame's score is its excess, again in deviations above the recent usual one. So a band that fluctuates by itself, as
with wind or a rotor, has less say than a steady one. A loud tone fills too few bands for that, so it is scored by its
level over all bands instead.

One slow channel has a single band. Its excess is 0 in so many frames that it shows no deviation, so the score is taken
from the cube root of the power, which is nearly Gaussian however few samples a frame has (Wilson and Hilferty).
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.common.arrays import Array
from solver.detection.profile import BurstProfile
from solver.frontend import spectra

_MOST_BANDS = 16
_SAMPLES_A_BAND = 8
# Bursts may fill most of the time, so the background is measured in the quieter frames.
_LOW_QUANTILE, _USUAL_QUANTILE = 0.1, 0.4
_LEAST_LOG_DEVIATION, _LEAST_EXCESS_DEVIATION = 0.1, 0.1
# Digital silence counts as this share of a faint training burst's power.
_SILENCE = 1e-4
# Frames are crowded with bursts when even the usual one is this many times a lull, the loud ones that many times,
# and those have this share of a burst's peak. They then get that score.
_CROWDED_USUAL, _CROWDED_LOUD, _CROWDED_SHARE_OF_PEAK = 2.5, 8, 0.25
_SCORE_OF_LOUD = 15
# The level alone counts from this many times the usual one, in deviations of at least that much.
_LOUD_OVER_USUAL, _LEAST_LEVEL_DEVIATION = 10, 0.2
# Of the cube root of a single band's power, as a share of the usual one.
_LEAST_ROOT_DEVIATION = 0.3
# Bursts begin to be missed once the background's lulls reach this share of a burst's peak power: -18 dB.
_MASKING_SHARE_OF_PEAK = 0.015


def band_powers(rows: Array, frame: int, bandwidth: float) -> Array:
    """Compute the band powers of half-overlapping frames: (K, samples) -> (frames, K, bands).

    `bandwidth` is the share of the bins to use.
    """
    frames = sliding_window_view(rows, frame, axis=1)[:, :: frame // 2].swapaxes(0, 1)
    power = spectra.power(frames - frames.mean(axis=2, keepdims=True))
    used = bandwidth * power[..., : math.ceil(bandwidth * power.shape[2])]
    return spectra.pool(used, min(_MOST_BANDS, max(1, frame // _SAMPLES_A_BAND)), axis=2)


class Background:
    """An estimate of the background from recent frames, against which new frames are scored."""

    def __init__(self, powers: Array, profile: BurstProfile) -> None:
        """Measure the background in the band `powers` (frames, K, bands)."""
        self._profile = profile
        self._least = _SILENCE * profile.faintest * profile.powers[:, None] + np.finfo(float).tiny
        logs = np.log(powers + self._least)
        self._usual_logs, self._log_deviations = _usual_and_deviation(logs, _LEAST_LOG_DEVIATION)
        self._usual, self._deviation = _usual_and_deviation(self._excess(logs), _LEAST_EXCESS_DEVIATION)

        lull, usual, loud = _quantiles(self.levels(powers), _LOW_QUANTILE, _USUAL_QUANTILE, 1 - _LOW_QUANTILE)
        self._lull, self._usual_level, self._loud = lull, usual, loud
        # Bursts that follow each other with hardly a pause must not be taken for the background.
        is_uneven = usual > _CROWDED_USUAL * lull and loud > _CROWDED_LOUD * lull
        self._is_crowded = is_uneven and loud > _CROWDED_SHARE_OF_PEAK * profile.loudness

    @property
    def masks_events(self) -> bool:
        """Whether even its lulls are so loud that a usual training burst may not stand out."""
        return bool(self._lull > _MASKING_SHARE_OF_PEAK * self._profile.loudness)

    def levels(self, powers: Array) -> Array:
        """Give each frame's power, in units of the training events' power: (frames, K, bands) -> (frames,)."""
        return np.asarray(((powers + self._least).mean(axis=2) / self._profile.powers).mean(axis=1))

    def scores(self, powers: Array) -> Array:
        """Score how far each frame stands out, in robust deviations: (frames, K, bands) -> (frames,)."""
        if self._is_crowded:
            relative_level = np.log(self.levels(powers) / self._lull) / np.log(self._loud / self._lull)
            return np.asarray(_SCORE_OF_LOUD * np.maximum(relative_level, 0) ** 2)
        if self._usual_logs.size == 1:
            return self._scores_of_one_band(powers)
        by_bands = (self._excess(np.log(powers + self._least)) - self._usual) / self._deviation
        return np.asarray(np.maximum(by_bands, self._scores_by_level(powers)))

    def _scores_of_one_band(self, powers: Array) -> Array:
        deviation = max(1 - np.cbrt(self._lull / self._usual_level), _LEAST_ROOT_DEVIATION)
        return np.asarray((np.cbrt(self.levels(powers) / self._usual_level) - 1) / deviation)

    def _scores_by_level(self, powers: Array) -> Array:
        over_usual = self.levels(powers) / self._usual_level
        deviation = max(math.log(self._usual_level / self._lull), _LEAST_LEVEL_DEVIATION)
        return np.where(over_usual > _LOUD_OVER_USUAL, np.log(over_usual) / deviation, 0)

    def _excess(self, logs: Array) -> Array:
        above = np.maximum((logs - self._usual_logs) / self._log_deviations, 0).reshape(len(logs), -1)
        return np.asarray(np.sqrt(np.mean(above**2, axis=1)))


def _usual_and_deviation(values: Array, least_deviation: float) -> tuple[Array, Array]:
    """Estimate a robust centre and deviation along the first axis.

    For Gaussian values, the deviation is about the standard one.
    """
    low, usual = _quantiles(values, _LOW_QUANTILE, _USUAL_QUANTILE)
    return usual, np.maximum(usual - low, least_deviation)


def _quantiles(values: Array, *shares: float) -> Array:
    """Take quantiles along the first axis. It is several times quicker than NumPy's, which interpolates."""
    return np.sort(values, axis=0)[[int(share * (len(values) - 1)) for share in shares]]

"""How much of an event is steady noise, by the quiet moments of each band of its spectrogram."""

import numpy as np

from solver.common.arrays import Array, Arrays, ratio
from solver.frontend.features import Spectrogram

FEWEST_SAMPLES = 128

_SPECTROGRAM = Spectrogram(bands=16)
_QUIET_QUANTILE = 0.15
# Digital silence counts as this share of the event's power.
_LOWEST_SHARE = 1e-8


def noise_floors(segments: Arrays) -> Array:
    """The mean over channels and bands of the quiet power, in dB: each channel's (S, L) -> (S,).

    Noise shows first in the bands that the event leaves empty, so each band has an equal say.
    """
    return np.asarray(np.mean(10 * np.log10(_quiet_shares(segments)), axis=(0, 2)))


def steady_shares(segments: Arrays) -> Array:
    """(S,) the share of the power that is there all the time: near 1 for a hum, and near 0 for a knock."""
    return np.asarray(np.mean(_quiet_shares(segments), axis=(0, 2)))


def _quiet_shares(segments: Arrays) -> Array:
    """(K, S, bands) each band's power in its quiet moments, over the mean power of all bands and moments."""
    shares = []
    for rows in segments.values():
        power = _SPECTROGRAM.cells(rows - rows.mean(axis=1, keepdims=True)) ** 4
        quiet = ratio(np.quantile(power, _QUIET_QUANTILE, axis=1), power.mean(axis=(1, 2))[:, None])
        # A very short channel has fewer bands.
        shares.append(quiet[:, np.arange(_SPECTROGRAM.bands) * quiet.shape[1] // _SPECTROGRAM.bands])
    return np.asarray(np.maximum(shares, _LOWEST_SHARE))

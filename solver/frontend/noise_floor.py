"""How much of an event is steady noise, by the quiet moments of each band of its spectrogram."""

import numpy as np

from solver.common.arrays import Array, ratio
from solver.frontend import spectra
from solver.frontend.features import Spectrogram
from solver.frontend.stacks import Stacks

FEWEST_SAMPLES = 128

_SPECTROGRAM = Spectrogram(bands=16)
_QUIET_QUANTILE = 0.15
# Digital silence counts as this share of the event's power.
_LOWEST_SHARE = 1e-8


def steady_shares(segments: Stacks) -> Array:
    """Estimate the share (S,) of each segment's power that is always there: near 1 for a hum, near 0 for a knock."""
    return np.asarray(np.mean(quiet_shares(segments), axis=(0, 2)))


def quiet_shares(segments: Stacks) -> Array:
    """Give each band's power (K, S, bands) in its quiet moments, over the mean power of all bands and moments."""
    shares = []
    for stack in segments.values():
        power = np.square(_SPECTROGRAM.cells(stack - stack.mean(axis=2, keepdims=True)) ** 2)
        quiet = ratio(spectra.quantile_in_time(power, _QUIET_QUANTILE), power.mean(axis=(2, 3))[..., None])
        # A very short channel has fewer bands.
        shares.append(quiet[..., np.arange(_SPECTROGRAM.bands) * quiet.shape[2] // _SPECTROGRAM.bands])
    return np.asarray(np.maximum(np.concatenate(shares), _LOWEST_SHARE))

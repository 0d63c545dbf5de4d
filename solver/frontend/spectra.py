"""Spectral estimates of segments (S, L)."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from solver.common.arrays import Array

# 100 dB below a channel's usual level: silence gets a finite logarithm.
POWER_FLOOR = 1e-10


def power(segments: Array, *, taper: bool = True) -> Array:
    """|F(w y)|^2 / ||w||^2 along the last axis, with w a Hann window or ones: (..., L) -> (..., L//2 + 1)."""
    length = segments.shape[-1]
    window = np.hanning(length + 2)[1:-1] if taper else np.ones(length)
    spectrum = fft.rfft(segments * window)
    result: Array = (spectrum.real**2 + spectrum.imag**2) / (window @ window)
    return result


def frame_power(segments: Array, frame: int) -> Array:
    """The power spectra of half-overlapping frames that span each segment: (S, L) -> (S, frames, bins)."""
    length = segments.shape[1]
    starts = np.linspace(0, length - frame, -(-2 * (length - frame) // frame) + 1).round().astype(int)
    return power(sliding_window_view(segments, frame, axis=1)[:, starts])


def pool(values: Array, count: int, axis: int, *, logarithmic: bool = False) -> Array:
    """Means over at most `count` adjacent stretches of `axis`, of equal or of growing width."""
    size = values.shape[axis]
    count = min(count, size)
    if logarithmic:
        # One bin each, plus a geometrically growing share of the rest.
        edges = np.arange(count + 1) + np.geomspace(1, size - count + 1, count + 1).round().astype(int) - 1
    else:
        edges = np.linspace(0, size, count + 1).round().astype(int)
    widths = np.diff(edges).reshape([-1 if index == axis else 1 for index in range(values.ndim)])
    means: Array = np.add.reduceat(values, edges[:-1], axis=axis) / widths
    return means


def real_cepstrum(segments: Array, count: int) -> Array:
    """Coefficients 1 to `count` of F^-1(log10 |F(y)|^2): (S, L) -> (S, min(count, L//2)).

    Coefficient 0 holds only the loudness, and the second half mirrors the first.
    """
    length = segments.shape[1]
    if length < 2:
        return np.zeros((len(segments), 1))
    logs = np.log10(power(segments, taper=False) + POWER_FLOOR)
    # Taking out a constant changes coefficient 0 alone, and makes the rest exactly zero for silence.
    cepstrum: Array = fft.irfft(logs - logs[:, :1], length)
    return cepstrum[:, 1 : 1 + min(count, length // 2)]

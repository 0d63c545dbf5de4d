"""Spectral estimates of segments, whose samples lie along the last axis."""

from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import as_strided
from scipy import fft

from solver.common.arrays import Array

# 100 dB below a channel's usual level: silence gets a finite logarithm.
POWER_FLOOR = 1e-10


def power(segments: Array, *, taper: bool = True) -> Array:
    """Compute the periodogram |F(w y)|^2 / ||w||^2, with w a Hann window or ones: (..., L) -> (..., L//2 + 1)."""
    length = segments.shape[-1]
    spectrum = fft.rfft(segments * (_unit_hann(length) if taper else np.float64(length**-0.5)))
    result: Array = spectrum.real**2 + spectrum.imag**2
    return result


@lru_cache(16)
def _unit_hann(length: int) -> Array:
    window = np.hanning(length + 2)[1:-1]
    return np.asarray(window / np.linalg.norm(window))


def frame_power(segments: Array, frame: int) -> Array:
    """Compute the periodograms of half-overlapping frames that span each segment: (..., L) -> (..., frames, bins)."""
    *others, length = segments.shape
    every_frame = as_strided(segments, (*others, length - frame + 1, frame), (*segments.strides, segments.strides[-1]))
    return power(every_frame[..., _frame_starts(length, frame), :])


@lru_cache(64)
def _frame_starts(length: int, frame: int) -> Array:
    hops = -(-2 * (length - frame) // frame)
    return np.linspace(0, length - frame, hops + 1).round().astype(int)


def pool(values: Array, count: int, axis: int, *, logarithmic: bool = False) -> Array:
    """Average over at most `count` adjacent stretches of `axis`, of equal or of growing width."""
    if count >= values.shape[axis]:
        return values
    starts, widths = _stretches(values.shape[axis], count, logarithmic)
    later_axes = values.ndim - 1 - axis % values.ndim
    means: Array = np.add.reduceat(values, starts, axis=axis) / widths.reshape(-1, *[1] * later_axes)
    return means


def pool_edges(size: int, count: int, *, logarithmic: bool = False) -> Array:
    """Give the edges of the stretches that `pool` averages `size` values over."""
    return np.arange(size + 1) if count >= size else np.append(_stretches(size, count, logarithmic)[0], size)


@lru_cache(256)
def _stretches(size: int, count: int, logarithmic: bool) -> tuple[Array, Array]:
    if logarithmic:
        # One bin each, plus a geometrically growing share of the rest.
        edges = np.arange(count + 1) + np.geomspace(1, size - count + 1, count + 1).round().astype(int) - 1
    else:
        edges = np.linspace(0, size, count + 1).round().astype(int)
    return edges[:-1], np.diff(edges)


def quantile_in_time(cells: Array, share: float) -> Array:
    """Compute each band's quantile over time: (..., frames, bands) -> (..., bands).

    It interpolates linearly, as np.quantile does, which is ten times slower.
    """
    ordered, last = np.sort(cells, axis=-2), cells.shape[-2] - 1
    below, beyond = divmod(share * last, 1)
    low, high = ordered[..., int(below), :], ordered[..., min(int(below) + 1, last), :]
    return np.asarray(low + beyond * (high - low))


def real_cepstrum(segments: Array, count: int) -> Array:
    """Compute coefficients 1 to `count` of F^-1(log10 |F(y)|^2): (..., L) -> (..., min(count, L//2)).

    Coefficient 0 holds only the loudness, and the second half mirrors the first.
    """
    length = segments.shape[-1]
    if length < 2:
        return np.zeros(segments.shape)
    logs = np.log10(power(segments, taper=False) + POWER_FLOOR)
    # Taking out a constant changes coefficient 0 alone, and makes the rest exactly zero for silence.
    cepstrum: Array = fft.irfft(logs - logs[..., :1], length)
    return cepstrum[..., 1 : 1 + min(count, length // 2)].copy()

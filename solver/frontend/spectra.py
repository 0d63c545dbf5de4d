"""Spectral estimates of segments, whose samples lie along the last axis."""

from functools import lru_cache

import numpy as np
from scipy import fft

from solver.common.arrays import Array
from solver.compiled import loop
from solver.compiled.arguments import Double1D, Double2D, Double3D, Index1D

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


def band_powers(segments: Array, frame: int, stretches: int, bands: int, *, logarithmic: bool = False) -> Array:
    """Average the periodograms of half-overlapping frames that span each segment: (..., L) -> (..., stretches, bands).

    Time and frequency are divided as `pool` does it, so there may be fewer of either.
    """
    *others, length = segments.shape
    starts, stretch_edges, band_edges = _layout(length, frame, stretches, bands, logarithmic)
    rows = np.ascontiguousarray(segments, np.float64).reshape(-1, length)
    frames = np.empty((len(rows), len(starts), frame))
    _fill_frames(rows, starts, _unit_hann(frame), frames)
    parts = fft.rfft(frames).view(np.float64)
    cells = np.empty((len(rows), len(stretch_edges) - 1, len(band_edges) - 1))
    _fill_cells(parts, stretch_edges, band_edges, np.empty(parts.shape[2]), cells)
    return cells.reshape(*others, *cells.shape[1:])


@lru_cache(256)
def _layout(length: int, frame: int, stretches: int, bands: int, logarithmic: bool) -> tuple[Array, Array, Array]:
    """Give the start of each frame, the edges of the stretches in frames, and those of the bands in bins."""
    hops = -(-2 * (length - frame) // frame)
    starts = np.linspace(0, length - frame, hops + 1).round().astype(np.int64)
    return starts, pool_edges(hops + 1, stretches), pool_edges(frame // 2 + 1, bands, logarithmic=logarithmic)


@loop
def _fill_frames(rows: Double2D, starts: Index1D, window: Double1D, frames: Double3D) -> None:
    for row, number in np.ndindex(frames.shape[:2]):
        samples, tapered = rows[row][starts[number] :], frames[row, number]
        for index in range(len(window)):
            tapered[index] = samples[index] * window[index]


@loop
def _fill_cells(parts: Double3D, stretch_edges: Index1D, band_edges: Index1D, sums: Double1D, cells: Double3D) -> None:
    """The mean power in each cell. `parts` has each bin's real and imaginary part, and `sums` is room to work in."""
    for row, stretch in np.ndindex(cells.shape[:2]):
        first, stop = stretch_edges[stretch], stretch_edges[stretch + 1]
        sums[:] = 0
        for frame in range(first, stop):
            for index in range(len(sums)):
                sums[index] += parts[row, frame, index] ** 2
        for band in range(cells.shape[2]):
            lowest, beyond, total = band_edges[band], band_edges[band + 1], 0.0
            for index in range(2 * lowest, 2 * beyond):
                total += sums[index]
            cells[row, stretch, band] = total / ((stop - first) * (beyond - lowest))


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

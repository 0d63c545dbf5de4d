"""Random dilated convolutions, summarised by the share of outputs above thresholds (the idea of MiniRocket)."""

from functools import lru_cache
from typing import Any

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.compiled import loop
from solver.compiled.arguments import Double4D, Index1D, Index2D, Single1D, Single2D, Single3D, Single4D

TAPS = 9
_MOST_DILATIONS = 6
THRESHOLDS = 3
_MOST_POSITIONS = 1024
# Thresholds are quantiles of this many outputs, from up to that many segments.
_FITTING_OUTPUTS, _FITTING_SEGMENTS = 512, 32
# Quantised or flat signals land exactly on a quantile, where rounding alone would decide the feature.
_OFF_THE_QUANTILE = np.float32(1e-5)
_LARGEST_SAMPLE = 1e30
# Positions are taken in multiples of this, which vector instructions can do without a slow remainder.
_LANES = 16


def draw(segments: Array, kernels: int, seed: int) -> Arrays:
    """Draw random kernels, and fit their thresholds to the training segments (S, L).

    Weights are (D, K, 9) for D dilations. Thresholds are (D, K, 3), at random quantiles of the training outputs.
    """
    dilations, weights, levels = _random_bank(segments.shape[1], kernels, seed)
    # Sorted, so that the order of the events does not matter. Late samples count for more, which parts equal energies.
    by_loudness = np.argsort(segments**2 @ np.arange(1.0, segments.shape[1] + 1))
    sample = _padded(segments[by_loudness[evenly(len(segments), _FITTING_SEGMENTS)]], dilations.max())
    picked = np.random.default_rng(seed).permutation(len(sample) * segments.shape[1])[:_FITTING_OUTPUTS]
    rows, positions = np.divmod(picked, segments.shape[1])
    offsets = _reach(dilations.max()) + np.outer(dilations, np.arange(TAPS) - TAPS // 2)
    outputs = np.sort(weights @ sample[rows, positions + offsets[..., None]])
    thresholds = np.take_along_axis(outputs, (levels * len(picked)).astype(int), axis=2)
    return {"dilations": dilations, "weights": weights, "thresholds": thresholds + _OFF_THE_QUANTILE}


@lru_cache(16)
def _random_bank(length: int, kernels: int, seed: int) -> tuple[Array, Array, Array]:
    """Dilations (D,), weights (D, K, 9) of zero mean and unit length, and the thresholds' quantiles (D, K, 3)."""
    random = np.random.default_rng(seed)
    widest = max(1, (length - 1) // (TAPS - 1))
    dilations = np.unique(np.geomspace(1, widest, _MOST_DILATIONS).round().astype(np.int64))
    weights = random.normal(size=(len(dilations), -(-kernels // len(dilations)), TAPS))
    weights -= weights.mean(axis=2, keepdims=True)
    weights = (weights / np.linalg.norm(weights, axis=2, keepdims=True)).astype(np.float32)
    levels = (np.arange(THRESHOLDS) + random.random((*weights.shape[:2], THRESHOLDS))) / THRESHOLDS
    return dilations, weights, levels


def shares_above(segments: Array, fitted: Arrays, frames: int) -> Array:
    """Compute mean_t [ (w * y)(t) > b ] in each of `frames` stretches: (..., S, L) -> (..., S, D K 3 frames)."""
    *channels, count, length = segments.shape
    banks, kernels = fitted["weights"].shape[-3:-1]
    dilations = fitted["dilations"].reshape(-1, banks)
    stride = -(-length // _MOST_POSITIONS)
    edges = _frame_edges(-(-length // stride), frames)
    shares = np.empty((len(dilations), count, banks, kernels * THRESHOLDS * (len(edges) - 1)))
    _fill_shares(
        _padded(segments.reshape(-1, count, length), dilations.max()),
        dilations,
        fitted["weights"].reshape(-1, banks, kernels, TAPS),
        fitted["thresholds"].reshape(-1, banks, kernels, THRESHOLDS),
        edges,
        stride,
        np.empty((TAPS, edges[1] + _LANES), np.float32),
        shares,
    )
    return shares.reshape(*channels, count, -1)


def _reach(dilation: int) -> int:
    return dilation * (TAPS // 2)


def _padded(segments: Array, dilation: int) -> Array:
    """Pad both ends with zeros, which lets the edges see the signal's level."""
    reach, length = _reach(dilation), segments.shape[-1]
    padded = np.zeros((*segments.shape[:-1], length + 2 * reach), np.float32)
    padded[..., reach:-reach] = segments.clip(-_LARGEST_SAMPLE, _LARGEST_SAMPLE)
    return padded


@lru_cache(256)
def _frame_edges(positions: int, frames: int) -> Array:
    """Split the positions into frames, the longer ones first, and return their edges."""
    stretches = np.array_split(np.arange(positions), min(frames, positions))
    return np.cumsum([0, *map(len, stretches)])


@loop
def _fill_shares(
    padded: Single3D,
    dilations: Index2D,
    weights: Single4D,
    thresholds: Single4D,
    edges: Index1D,
    stride: int,
    taps: Single2D,
    shares: Double4D,
) -> None:
    channels, count, banks, _ = shares.shape
    frames = len(edges) - 1
    for channel, segment, bank, frame in np.ndindex(channels, count, banks, frames):
        dilation, positions = int(dilations[channel, bank]), edges[frame + 1] - edges[frame]
        first = _reach(dilations[channel, banks - 1] - dilation) + edges[frame] * stride
        filled = _gather_taps(padded[channel, segment, first:], dilation, stride, positions, taps)
        for kernel in range(weights.shape[2]):
            counts = _counts_above(taps, filled, weights[channel, bank, kernel], thresholds[channel, bank, kernel])
            for level in range(THRESHOLDS):
                place = (kernel * THRESHOLDS + level) * frames + frame
                shares[channel, segment, bank, place] = counts[level] / positions


def _gather_taps(signal: Single1D, dilation: int, stride: int, positions: int, taps: Single2D) -> int:
    """The samples under each tap at each position. Spare lanes get NaN, which is above no threshold."""
    filled = -(-positions // _LANES) * _LANES
    for tap in range(TAPS):
        shifted = signal[tap * dilation :]
        for position in range(positions):
            taps[tap, position] = shifted[np.uint64(position * stride)]
        taps[tap, positions:filled] = np.nan
    return filled


def _counts_above(taps: Single2D, positions: int, weights: Single1D, thresholds: Single1D) -> tuple[Any, Any, Any]:
    low = middle = high = np.float32(0)
    for position in range(positions):
        output = np.float32(0)
        for tap in range(TAPS):
            output += weights[tap] * taps[tap, position]
        low += np.float32(output > thresholds[0])
        middle += np.float32(output > thresholds[1])
        high += np.float32(output > thresholds[2])
    return low, middle, high

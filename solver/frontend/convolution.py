"""Random dilated convolutions, summarised by the share of outputs above thresholds (the idea of MiniRocket)."""

import numpy as np

from solver.common.arrays import Array, Arrays, evenly

_TAPS = 9
_MOST_DILATIONS = 6
_THRESHOLDS = 3
_MOST_POSITIONS = 1024
_FITTING_SEGMENTS = 32
_BLOCK_OUTPUTS = 2**18


def draw(segments: Array, kernels: int, seed: int) -> Arrays:
    """Weights (D, K, 9) for D dilations, and thresholds (D, K, 3) at random quantiles of the training outputs."""
    random = np.random.default_rng(seed)
    widest = max(1, (segments.shape[1] - 1) // (_TAPS - 1))
    dilations = np.unique(np.geomspace(1, widest, _MOST_DILATIONS).round().astype(np.int64))
    weights = random.normal(size=(len(dilations), -(-kernels // len(dilations)), _TAPS))
    weights -= weights.mean(axis=2, keepdims=True)
    weights = (weights / np.linalg.norm(weights, axis=2, keepdims=True)).astype(np.float32)
    levels = (np.arange(_THRESHOLDS) + random.random((*weights.shape[:2], _THRESHOLDS))) / _THRESHOLDS
    sample = segments[evenly(len(segments), _FITTING_SEGMENTS)]
    thresholds = []
    for dilation, bank, quantiles in zip(dilations, weights, levels, strict=True):
        outputs = np.sort(_outputs(sample, bank, dilation).swapaxes(0, 1).reshape(len(bank), -1), axis=1)
        thresholds.append(np.take_along_axis(outputs, (quantiles * outputs.shape[1]).astype(int), axis=1))
    # Quantised or flat signals land exactly on a quantile, where rounding alone would decide the feature.
    return {"dilations": dilations, "weights": weights, "thresholds": np.array(thresholds) + np.float32(1e-5)}


def shares_above(segments: Array, fitted: Arrays, frames: int) -> Array:
    """mean_t [ (w * y)(t) > b ] in each of `frames` stretches: (S, L) -> (S, D K 3 frames)."""
    features = []
    for dilation, bank, thresholds in zip(fitted["dilations"], fitted["weights"], fitted["thresholds"], strict=True):
        step, blocks = max(1, _BLOCK_OUTPUTS // (len(bank) * min(segments.shape[1], _MOST_POSITIONS))), []
        for first in range(0, len(segments), step):
            above = (
                _outputs(segments[first : first + step], bank, dilation)[:, :, None] > thresholds[:, :, None]
            ).view(np.uint8)
            stretches = np.array_split(above, min(frames, above.shape[3]), axis=3)
            shares = [stretch.sum(axis=3, dtype=np.uint16) / stretch.shape[3] for stretch in stretches]
            blocks.append(np.stack(shares, axis=3).reshape(len(above), -1))
        features.append(np.concatenate(blocks))
    return np.concatenate(features, axis=1)


def _outputs(segments: Array, bank: Array, dilation: int) -> Array:
    """(S, L), (K, 9) -> (S, K, positions). Padding with zeros lets the edges see the signal's level."""
    length, reach = segments.shape[1], dilation * (_TAPS // 2)
    padded = np.pad(np.clip(segments, -1e30, 1e30).astype(np.float32), [(0, 0), (reach, reach)])
    stride = -(-length // _MOST_POSITIONS)
    taps = np.stack([padded[:, tap * dilation : tap * dilation + length : stride] for tap in range(_TAPS)], axis=1)
    return np.asarray(bank @ taps)

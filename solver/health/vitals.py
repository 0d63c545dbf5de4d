"""A few figures per channel that do not depend on the front end."""

from collections import defaultdict

import numpy as np

from solver.common.arrays import Array, ratio

FLAT, STUCK, CLIPPED, HISS, TRAITS = 0, 1, 2, 3, slice(4, 8)
VITAL_COUNT, TRAIT_COUNT = 8, 4
# 99.8% of white Gaussian noise stays under this sum of two squared z-scores.
_HISS_LIMIT = 12.4
_FEWEST_SAMPLES = 8


def measure(channels: list[Array], is_raw: bool) -> Array:
    """(K, 8): whether flat; the shares in the longest constant run and at the extremes; whether like hiss; four traits.

    The traits are the log of the spread, the mean, the log of the roughness and the log of the kurtosis.
    Ready features and very short signals count as flat when they are all zero, and get no other figure.
    """
    vitals, by_length = np.zeros((len(channels), VITAL_COUNT)), defaultdict(list)
    for index, values in enumerate(channels):
        if is_raw and len(values) >= _FEWEST_SAMPLES:
            by_length[len(values)].append(index)
        else:
            vitals[index, FLAT] = is_blank(values)
    for members in by_length.values():
        vitals[members] = _of_signals(np.array([channels[index] for index in members], np.float64))
    return vitals


def is_blank(values: Array) -> bool:
    """One or two zeros may well be a reading."""
    return values.shape[-1] > 2 and not np.count_nonzero(values)


def has_pitch(signal: Array) -> bool:
    """A tone at a quarter of the sample rate passes for hiss, since neighbours are uncorrelated. The next are not."""
    centred = signal - signal.mean(dtype=np.float64)
    correlation = ratio(centred[2:] @ centred[:-2], centred @ centred)
    return bool(len(signal) * correlation**2 > _HISS_LIMIT)


def _of_signals(signals: Array) -> Array:
    length, steps = signals.shape[1], np.diff(signals)
    low, high, mean = signals.min(axis=1), signals.max(axis=1), signals.mean(axis=1)
    positions = np.arange(1, length)
    longest_run = (positions - np.maximum.accumulate(positions * (steps != 0), axis=1)).max(axis=1)
    at_extremes = np.count_nonzero((signals == low[:, None]) | (signals == high[:, None]), axis=1) - 2
    squares = (signals - mean[:, None]) ** 2
    variance = squares.mean(axis=1)
    roughness = ratio(np.vecdot(steps, steps) / length, variance)
    kurtosis = (ratio(squares, variance[:, None]) ** 2).mean(axis=1)
    logs = np.log(np.maximum([variance, roughness, kurtosis], 1e-200)) / 2
    # In white Gaussian noise, neighbours are uncorrelated and the kurtosis is 3.
    hiss = length * ((1 - roughness / 2) ** 2 + (kurtosis - 3) ** 2 / 24) < _HISS_LIMIT
    shares = longest_run / length, at_extremes / length
    return np.stack([low == high, *shares, hiss, logs[0], mean, logs[1], logs[2]], axis=1)

"""A few figures per channel that do not depend on the front end."""

from collections import defaultdict

import numpy as np

from solver.common.arrays import Array, ratio
from solver.compiled import loop
from solver.compiled.arguments import Double1D, Double2D

FLAT, STUCK, CLIPPED, HISS, TRAITS = 0, 1, 2, 3, slice(4, 8)
STAT_COUNT, TRAIT_COUNT = 8, 4
_LOGARITHMIC = np.array([4, 6, 7])
# 99.8% of white Gaussian noise stays under this sum of two squared z-scores.
_HISS_LIMIT = 12.4
_FEWEST_SAMPLES = 8
_LEAST_MOMENT = 1e-200


def measure(channels: list[Array], is_raw: bool) -> Array:
    """Compute the statistics (K, 8) by which failed channels are told.

    They are: whether flat; the shares in the longest constant run and at the extremes; whether like hiss; four traits.
    The traits are the log of the spread, the mean, the log of the roughness and the log of the kurtosis.
    Ready features and very short signals count as flat when they are all zero, and get no other figure.
    """
    stats, by_length = np.zeros((len(channels), STAT_COUNT)), defaultdict(list)
    for index, values in enumerate(channels):
        if is_raw and len(values) >= _FEWEST_SAMPLES:
            by_length[len(values)].append(index)
        else:
            stats[index, FLAT] = is_blank(values)
    for members in by_length.values():
        figures = np.empty((len(members), STAT_COUNT))
        _fill_stats(np.array([channels[index] for index in members], np.float64), figures)
        figures[:, _LOGARITHMIC] = np.log(np.maximum(figures[:, _LOGARITHMIC], _LEAST_MOMENT)) / 2
        stats[members] = figures
    return stats


def is_blank(values: Array) -> bool:
    """Whether the values are all zero, and more than two. One or two zeros may well be a reading."""
    return values.shape[-1] > 2 and not np.count_nonzero(values)


def has_pitch(signal: Array) -> bool:
    """Whether samples two apart are correlated, as in a tone.

    A tone at a quarter of the sample rate would otherwise pass for hiss, since its neighbouring samples are
    uncorrelated.
    """
    centred = signal - signal.mean(dtype=np.float64)
    correlation = ratio(centred[2:] @ centred[:-2], centred @ centred)
    return bool(len(signal) * correlation**2 > _HISS_LIMIT)


@loop
def _fill_stats(signals: Double2D, stats: Double2D) -> None:
    for channel in range(len(signals)):
        signal, own, length = signals[channel], stats[channel], signals.shape[1]
        low, high, longest_run = _range_and_longest_run(signal)
        mean, variance, roughness, kurtosis = _moments(signal)
        at_extremes = 0
        for index in range(length):
            at_extremes += (signal[index] == low) | (signal[index] == high)
        own[FLAT], own[STUCK], own[CLIPPED] = low == high, longest_run / length, (at_extremes - 2) / length
        # In white Gaussian noise, neighbours are uncorrelated and the kurtosis is 3.
        own[HISS] = length * ((1 - roughness / 2) ** 2 + (kurtosis - 3) ** 2 / 24) < _HISS_LIMIT
        for index, trait in enumerate((variance, mean, roughness, kurtosis)):
            own[STAT_COUNT - TRAIT_COUNT + index] = trait


def _range_and_longest_run(signal: Double1D) -> tuple[float, float, int]:
    """Find the lowest and highest sample, and the most steps of zero in a row."""
    low = high = signal[0]
    run = longest = 0
    for index in range(1, len(signal)):
        low, high = min(low, signal[index]), max(high, signal[index])
        run = run + 1 if signal[index] == signal[index - 1] else 0
        longest = max(longest, run)
    return low, high, longest


def _moments(signal: Double1D) -> tuple[float, float, float, float]:
    """The mean, the variance, the roughness (the mean squared step over the variance) and the kurtosis."""
    length, total, squares, steps, fourths = len(signal), 0.0, 0.0, 0.0, 0.0
    for index in range(length):
        total += signal[index] - signal[0]
    mean = signal[0] + total / length
    for index in range(length):
        squares += (signal[index] - mean) ** 2
    for index in range(length - 1):
        steps += (signal[index + 1] - signal[index]) ** 2
    variance = max(squares / length, _LEAST_MOMENT)
    for index in range(length):
        fourths += ((signal[index] - mean) ** 2 / variance) ** 2
    return mean, variance, steps / length / variance, fourths / length

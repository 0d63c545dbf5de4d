"""Estimating a recording's signal-to-noise ratio, from how its statistics differ from those of the training events.

Noise fills an event's quiet moments and empty bands, and a shared source makes its channels move together. How much of
that is usual depends on the events. So the estimate is a kernel regression, fitted to their noisy copies.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.compiled import loop
from solver.compiled.arguments import Double1D, Double2D, Double3D, Index2D
from solver.frontend import spectra
from solver.frontend.channel_groups import ChannelGroup, ChannelGroups
from solver.frontend.denoising import frame_length

CLEAN_DB = 32.0
"""The SNR that stands for no more noise than the training events have."""
LEVEL = 0
"""The place of the log of the power, among a channel's statistics and among the features."""

_BANDS = 5
CHANNEL_STATISTICS, PAIR_STATISTICS = 2 + 2 * _BANDS, 4
FEATURES = CHANNEL_STATISTICS + PAIR_STATISTICS + 2
_SHORTEST_FRAME, _LONGEST_FRAME = 8, 128
# The frames of a long segment do not overlap, which halves the work.
_FEWEST_SAMPLES_WITHOUT_OVERLAP = 1000
# Frames are averaged in about this many stretches a segment. A band's quiet power is this quantile over those.
_STRETCHES_A_SEGMENT, _QUIET_QUANTILE = 10, 0.2
# Logarithms stay finite: a band has at least this share of the power, and a pair leaves that much unexplained.
_LEAST_SHARE, _LEAST_UNEXPLAINED = 1e-5, 0.01
_LEAST_POWER = 1e-100


class Statistics(NamedTuple):
    """What is measured on a recording's K channels, and on its P pairs of channels that have one rate."""

    channels: Array
    """(K,) their places among all channels."""
    of_channels: Array
    """(K, 12) the logs of the power, of each band's share of it, of each band's quiet power over its mean, and of the
    share of a segment that is not padding."""
    pairs: Array
    """(2, P) the places of their two channels."""
    of_pairs: Array
    """(P, 4) the correlation r of the samples and that of their steps, and for both -log(1 - r^2)."""

    def only(self, kept: Array) -> "Statistics":
        """Copy it with the channels that the mask `kept`, over all channels, marks."""
        channels, pairs = kept[self.channels], kept[self.pairs].all(axis=0)
        return Statistics(
            self.channels[channels], self.of_channels[channels], self.pairs[:, pairs], self.of_pairs[pairs]
        )


class Usual(NamedTuple):
    """The mean statistics of the training events."""

    of_channels: Array
    """(K, 12)"""
    of_pairs: Array
    """(K, K, 4)"""

    def features(self, measured: Statistics) -> Array:
        """Sum up how a recording differs, in features (18,) that are means over whatever channels it has.

        They are the excess of each statistic of a channel; how much the channels differ in that; how far the pairs'
        correlations have turned, and how much stronger they are; and the share of the channels that are present.
        """
        excess = measured.of_channels - self.of_channels[measured.channels]
        mean = excess.sum(axis=0) / len(excess)
        deviations = (excess - mean)[:, LEVEL + 1 :]
        spread = np.sqrt(np.vdot(deviations, deviations) / len(excess))

        of_pairs = measured.of_pairs - self.of_pairs[*measured.pairs]
        of_pairs[:, :2] **= 2
        turned, stronger = (of_pairs.sum(axis=0) / max(len(of_pairs), 1)).reshape(2, 2)
        return np.concatenate([mean, np.sqrt(turned), stronger, [spread, len(excess) / len(self.of_channels)]])


class Regression(NamedTuple):
    """A kernel regression: the sum over the landmarks l of weight_l exp(-||z - l||^2 / 2).

    z is the features, clipped to the range of those that it was fitted to, over their `scales`. Far from all landmarks
    the result is 0, so an event that is merely strange is no evidence of noise.
    """

    lowest: Array
    highest: Array
    scales: Array
    landmarks: Array
    """(R, 18)"""
    weights: Array
    """(R,)"""

    def predict(self, features: Array) -> float:
        """Evaluate it for one recording's features (18,)."""
        differences = self.landmarks - np.minimum(np.maximum(features, self.lowest), self.highest) / self.scales
        return float(self.weights @ np.exp(np.vecdot(differences, differences) / -2))


class NoiseEstimate(NamedTuple):
    """How noisy a query is."""

    is_noisy: bool = False
    """Whether it clearly has more noise than the training events."""
    snr_db: float | None = None


@dataclass(frozen=True)
class NoiseMeter:
    """Estimates the SNR of recordings, and says whether that is evidence of noise."""

    groups: ChannelGroups
    usual: Usual
    regression: Regression
    """It gives the decibels by which the SNR is below `CLEAN_DB`."""
    noisy_below_db: tuple[float, float]
    """The estimate that clean events hardly ever get: with all their channels, and without some."""
    highest_power: float
    """That of the loudest training event."""

    def estimate(self, signals: Arrays, recording: object = None) -> NoiseEstimate:
        """Estimate a recording's noise. It has no SNR if it is flat, or too short to tell."""
        measured = measure(self.groups, signals)
        if measured is None:
            return NoiseEstimate()
        noise_db = max(self.regression.predict(self.usual.features(measured)), 0)
        snr_db = self.capped_by_power(CLEAN_DB - noise_db, signals)
        lacks_channels = len(signals) < len(self.groups.lengths)
        return NoiseEstimate(snr_db < self.noisy_below_db[lacks_channels], snr_db)

    def capped_by_power(self, snr_db: float, signals: Arrays) -> float:
        """Cap a negative estimate at the SNR that the recording would have if it held the loudest training event.

        The statistics of noise that hides an event wholly no longer change as it grows. Its power still does.
        """
        if snr_db >= 0:  # an unusual power is then the event's own
            return snr_db
        least_noise = max(self.groups.power(signals) - self.highest_power, _LEAST_POWER)
        return min(snr_db, 10 * math.log10(self.highest_power / least_noise))


def measure(groups: ChannelGroups, signals: Arrays) -> Statistics | None:
    """Measure a recording's channels. None if they are all flat or very short."""
    measured = [_of_group(group) for group in groups.of(signals)]
    if len(measured) < 2:
        return measured[0] if measured else None
    channels, of_channels, pairs, of_pairs = zip(*measured, strict=True)
    return Statistics(np.hstack(channels), np.vstack(of_channels), np.hstack(pairs), np.vstack(of_pairs))


def _of_group(group: ChannelGroup) -> Statistics:
    rows, pairs = np.ascontiguousarray(group.rows), _pairs(len(group.rows))
    power, frames_a_stretch = _band_power(rows, group.segment)
    of_channels, of_pairs = np.empty((len(rows), CHANNEL_STATISTICS)), np.empty((pairs.shape[1], PAIR_STATISTICS))
    of_channels[:, -1] = min(rows.shape[1] / group.segment, 1)
    _fill_channel_ratios(power, np.empty((_BANDS, max(1, power.shape[1] // frames_a_stretch))), of_channels)
    if len(of_pairs):
        _fill_pair_statistics(rows, pairs, np.empty((len(rows), 2)), of_pairs)
        of_pairs[:, 2:] = -np.log(of_pairs[:, 2:])
    return Statistics(group.indices, np.log(of_channels), group.indices[pairs], of_pairs)


def _band_power(rows: Array, segment: int) -> tuple[Array, int]:
    """Compute the power in each frame and band, (K, L) -> (K, frames, 5), and how many frames make a stretch.

    Both follow from the length of a segment, so that a recording's own length does not change its figures.
    """
    count, samples = rows.shape
    frame = min(max(frame_length(segment), _SHORTEST_FRAME), _LONGEST_FRAME, samples)
    hop = frame if segment >= _FEWEST_SAMPLES_WITHOUT_OVERLAP else frame // 2
    shape, step = (count, (samples - frame) // hop + 1, frame), rows.itemsize
    frames = np.ndarray(shape, rows.dtype, rows, strides=(samples * step, hop * step, step))
    return spectra.power(frames) @ _band_means(frame // 2 + 1), max(1, segment // hop // _STRETCHES_A_SEGMENT)


@lru_cache(64)
def _band_means(bins: int) -> Array:
    """Give the matrix (bins, 5) that averages a spectrum in bands of growing width."""
    return spectra.pool(np.eye(bins), _BANDS, axis=1, logarithmic=True)


@loop
def _fill_channel_ratios(power: Double3D, cells: Double2D, ratios: Double2D) -> None:
    """The first 11 statistics of each channel, before their logarithm. `cells` (5, stretches) is room to work in."""
    for channel in range(len(power)):
        own = ratios[channel]
        own[LEVEL] = _LEAST_POWER
        for band in range(_BANDS):
            own[1 + band] = _fill_stretches(power[channel], band, cells[band])
            own[LEVEL] += own[1 + band] / _BANDS
        floor = _LEAST_SHARE * own[LEVEL]
        for band in range(_BANDS):
            own[1 + _BANDS + band] = (_quiet_power(cells[band]) + floor) / (own[1 + band] + floor)
            own[1 + band] = (own[1 + band] + floor) / own[LEVEL]


def _fill_stretches(power: Double2D, band: int, stretches: Double1D) -> float:
    """Average one band's `power` (frames, 5) in each stretch of time. Returns the mean of those."""
    total = 0.0
    for stretch in range(len(stretches)):
        first, stop = stretch * len(power) // len(stretches), (stretch + 1) * len(power) // len(stretches)
        stretches[stretch] = 0
        for frame in range(first, stop):
            stretches[stretch] += power[frame, band] / (stop - first)
        total += stretches[stretch]
    return total / len(stretches)


def _quiet_power(stretches: Double1D) -> float:
    """Find the quiet quantile, by sorting the lowest values to the front."""
    position = _QUIET_QUANTILE * (len(stretches) - 1)
    below = int(position)
    above = min(below + 1, len(stretches) - 1)
    for rank in range(above + 1):
        for index in range(rank + 1, len(stretches)):
            one, other = stretches[rank], stretches[index]
            stretches[rank], stretches[index] = min(one, other), max(one, other)
    return float(stretches[below] + (position - below) * (stretches[above] - stretches[below]))


@loop
def _fill_pair_statistics(rows: Double2D, pairs: Index2D, energies: Double2D, statistics: Double2D) -> None:
    """The two correlations r of each pair, and 1 - r^2 for both. `energies` (K, 2) is room to work in."""
    for channel in range(len(rows)):
        energies[channel, 0], energies[channel, 1] = _products(rows[channel], rows[channel])
    for pair in range(pairs.shape[1]):
        one, other, own = pairs[0, pair], pairs[1, pair], statistics[pair]
        own[0], own[1] = _products(rows[one], rows[other])
        for kind in range(2):
            own[kind] /= math.sqrt(energies[one, kind]) * math.sqrt(energies[other, kind]) + _LEAST_POWER
            own[2 + kind] = 1 + _LEAST_UNEXPLAINED - own[kind] ** 2


def _products(left: Double1D, right: Double1D) -> tuple[float, float]:
    """The inner product of two signals, and that of their steps."""
    of_samples, of_steps = left[0] * right[0], 0.0
    for index in range(len(left) - 1):
        of_samples += left[index + 1] * right[index + 1]
        of_steps += (left[index + 1] - left[index]) * (right[index + 1] - right[index])
    return of_samples, of_steps


@lru_cache(64)
def _pairs(channels: int) -> Array:
    return np.array(np.triu_indices(channels, 1))

"""Fitting a noise meter to the training events and their noisy copies, whose SNR is known."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays, squared_distances
from solver.common.cancellation import check_cancelled
from solver.frontend.channel_groups import ChannelGroups
from solver.frontend.noise_meter import CLEAN_DB, LEVEL, NoiseMeter, Regression, Statistics, Usual, measure

_LANDMARKS = 200
_RIDGE, _JITTER = 0.05, 1e-6
_FOLDS = 10
# Clean examples are the fewest, and an error on one costs most. Each counts as this many.
_CLEAN_WEIGHT = 3
# A louder event is seldom a noisier one. So levels are blurred by this deviation, in log power: about 9 dB.
_LEVEL_BLUR = 2.0
# A feature whose deviation is below this is the same for all, and has no say.
_LEAST_DEVIATION = 1e-6

# A query is noisy when its estimate is a margin below those of all but this share of the held-out clean events.
# The margin is wider where they are few. `python -m benchmarks.denoising` shows what that costs and gains.
_FALSE_ALARMS = 0.02
_MARGIN_DB, _MARGIN_DB_OF_ONE_EVENT = 2.0, 48.0
_HIGHEST_NOISY_DB = 24.0
# Where some clean events look like loud noise, that would let loud noise pass. So below this estimate, up to that share
# of them may count as noisy. The noisy copies resemble them, and name them about as well.
_LOUD_DB, _MOST_FALSE_ALARMS = 9.0, 0.1


class Example(NamedTuple):
    """A recording whose SNR is known."""

    signals: Arrays
    snr_db: float
    group: int
    """Examples of one group are held out together."""


class _Row(NamedTuple):
    example: int
    measured: Statistics
    lacks_channels: bool


def fit_meter(groups: ChannelGroups, examples: Sequence[Example]) -> tuple[NoiseMeter, Array] | None:
    """Fit a meter, and give its estimate (examples,) of each example's SNR with its group held out.

    None if no clean example can be measured.
    """
    random = np.random.default_rng(0)
    rows = _measured(groups, examples, random)
    owners, lacks_channels = np.array([row.example for row in rows]), np.array([row.lacks_channels for row in rows])
    noise_db = np.array([CLEAN_DB - examples[row.example].snr_db for row in rows])
    is_clean = noise_db == 0
    if not is_clean.any():
        return None

    usual = _usual([rows[index].measured for index in np.flatnonzero(is_clean & ~lacks_channels)], len(groups.lengths))
    features = np.array([usual.features(row.measured) for row in rows])
    folds = np.array([example.group % _FOLDS for example in examples])[owners]
    regression, held_out = _regressed(features, noise_db, folds, random)
    estimates = CLEAN_DB - np.maximum(held_out, 0)

    with_all = _noisy_below(estimates[is_clean & ~lacks_channels])
    without_some = _noisy_below(estimates[is_clean & lacks_channels]) if (is_clean & lacks_channels).any() else with_all
    highest_power = max(groups.power(examples[index].signals) for index in np.unique(owners[is_clean]))
    meter = NoiseMeter(groups, usual, regression, (with_all, min(with_all, without_some)), highest_power)

    by_example = np.array([example.snr_db for example in examples])
    for index, estimate in zip(owners[~lacks_channels], estimates[~lacks_channels], strict=True):
        by_example[index] = meter.capped_by_power(estimate, examples[index].signals)
    return meter, by_example


def _measured(groups: ChannelGroups, examples: Sequence[Example], random: np.random.Generator) -> list[_Row]:
    """Measure each example whole, and on a random part of its channels. Few are absent more often than many."""
    rows = []
    for index, example in enumerate(examples):
        check_cancelled()
        if (measured := measure(groups, example.signals)) is None:
            continue
        rows.append(_Row(index, measured, lacks_channels=False))
        if (count := len(measured.channels)) > 1:
            absent = random.permutation(measured.channels)[: 1 + int(random.random() ** 2 * (count - 1))]
            kept = np.ones(len(groups.lengths), bool)
            kept[absent] = False
            rows.append(_Row(index, measured.only(kept), lacks_channels=True))
    return rows


def _usual(clean: list[Statistics], channels: int) -> Usual:
    """Average each statistic over the events that have its channel, or its pair."""
    of_channels, of_pairs = clean[0].of_channels.shape[1], clean[0].of_pairs.shape[1]
    sums = Usual(np.zeros((channels, of_channels)), np.zeros((channels, channels, of_pairs)))
    counts = Usual(np.zeros((channels, 1)), np.zeros((channels, channels, 1)))
    for measured in clean:
        sums.of_channels[measured.channels] += measured.of_channels
        sums.of_pairs[*measured.pairs] += measured.of_pairs
        counts.of_channels[measured.channels] += 1
        counts.of_pairs[*measured.pairs] += 1
    return Usual(*(total / np.maximum(count, 1) for total, count in zip(sums, counts, strict=True)))


def _regressed(features: Array, targets: Array, folds: Array, random: np.random.Generator) -> tuple[Regression, Array]:
    """Fit kernel ridge regression on R landmarks, and predict each row (S,) with its fold held out.

    With the rows' importances in the diagonal V:  weights = (K_RS V K_SR + ridge K_RR)^-1 K_RS V targets
    """
    blurred = features.copy()
    blurred[:, LEVEL] += _LEVEL_BLUR * random.normal(size=len(features))
    deviations = blurred.std(axis=0)
    scales = np.where(deviations > _LEAST_DEVIATION, deviations, 1) * np.sqrt(features.shape[1])
    landmarks = blurred[random.permutation(len(features))[:_LANDMARKS]] / scales

    def similarities(rows: Array) -> Array:
        return np.asarray(np.exp(-squared_distances(rows, landmarks) / 2))

    root_importances = np.where(targets == 0, np.sqrt(_CLEAN_WEIGHT), 1)
    design = root_importances[:, None] * similarities(blurred / scales)
    weighted_targets = root_importances * targets
    gram = design.T @ design + _RIDGE * similarities(landmarks) + _JITTER * np.eye(len(landmarks))
    moments = design.T @ weighted_targets
    held_out = np.empty(len(targets))
    for fold in np.unique(folds):
        own = folds == fold
        own_gram, own_moments = design[own].T @ design[own], design[own].T @ weighted_targets[own]
        weights = np.linalg.solve(gram - own_gram, moments - own_moments)
        held_out[own] = similarities(features[own] / scales) @ weights
    weights = np.linalg.solve(gram, moments)
    return Regression(blurred.min(axis=0), blurred.max(axis=0), scales, landmarks, weights), held_out


def _noisy_below(clean_estimates: Array) -> float:
    margin = _MARGIN_DB + _MARGIN_DB_OF_ONE_EVENT / len(clean_estimates)
    hardly_ever, seldom = np.quantile(clean_estimates, [_FALSE_ALARMS, _MOST_FALSE_ALARMS])
    loud = min(seldom - _MARGIN_DB_OF_ONE_EVENT / len(clean_estimates), _LOUD_DB)
    return float(np.clip(hardly_ever - margin, loud, _HIGHEST_NOISY_DB))

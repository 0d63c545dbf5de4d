"""Probabilities by temperature scaling: p = softmax(-r / unexplained / temperature), for the classes' residuals r.

log(1 / temperature) is linear in the conditions: 1, the log of the share of channel weight that is present, which
channels are absent, whether the event is noisy, and how far its estimated SNR is below that of a clean one.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy  # it imports `optimize` on first use, which spares a program that only listens
from scipy.special import log_softmax

from solver.common.arrays import Array, ratio
from solver.common.options import Number, Options
from solver.confidence.evidence import Evidence, Observation
from solver.frontend.noise_meter import CLEAN_DB

_LEAST_LOG_SHARPNESS, _LARGEST_LOG_SHARPNESS = -3, 20
# 1 / temperature where no event could be held out. It is on the doubtful side of what is usually fitted.
_GUESSED_SHARPNESS = 5
_LEAST_LOGIT_SPREAD = 1e-6
_CHANNEL_PENALTY = 2
_LEAST_SHARE = 1e-3
_WEIGHT_DECIMALS = 6
_NOISE_PENALTY = 0.1
# Real noise is never quite like the simulated kind. So at 0 dB, log(1 / temperature) is lowered by this, divided by the
# number of classes: with few, a wrong one gets a high probability more easily. `benchmarks.denoising` measures it.
_DISTRUST_OF_NOISE = 1.2


class Temperature(Options):
    """Turns residuals into probabilities, at a temperature that depends on the query's channels and noise."""

    weights: list[Number]
    """(K + 4,) on the conditions."""
    channel_weights: list[Number]

    def probabilities(self, evidence: Evidence) -> Array:
        """Compute each class's probability (C,)."""
        logits = self._sharpness_for(evidence) * _logits(evidence)
        odds = np.exp(logits - logits.max())  # SciPy's softmax takes five times as long
        return np.asarray(odds / odds.sum())

    def _sharpness_for(self, evidence: Evidence) -> Array | float:
        if evidence.is_usual:  # all conditions but the first and the last are zero
            return math.exp(self.weights[0] + self.weights[-1] * _noise_level(evidence))
        return _sharpness(_conditions(evidence, np.array(self.channel_weights)), np.array(self.weights))


def fit_temperature(observations: Sequence[Observation], channel_weights: Array, classes: int) -> Temperature:
    """Fit the temperature to held-out answers, by penalised maximum likelihood. Without any, it is a guess."""
    channels = len(channel_weights)
    weights = np.zeros(channels + 4)
    weights[0] = math.log(_GUESSED_SHARPNESS)
    if observations:
        conditions = np.array([_conditions(seen.evidence, channel_weights) for seen in observations])
        logits = np.array([_logits(seen.evidence) for seen in observations])
        # Each channel's own effect is shrunk towards what the share present already says. The penalty grows with
        # the number of channels, since the errors of all the absent ones add up.
        penalties = np.array([0, 1, *[_CHANNEL_PENALTY * channels**2] * channels, 1, _NOISE_PENALTY])
        weights = _likeliest_weights(conditions, logits, _targets(observations), penalties)
    weights[-1] -= _DISTRUST_OF_NOISE / classes
    return Temperature(weights=weights.round(_WEIGHT_DECIMALS).tolist(), channel_weights=channel_weights.tolist())


def _likeliest_weights(conditions: Array, logits: Array, targets: Array, penalties: Array) -> Array:
    """argmin_w  cross-entropy(targets, softmax(exp(conditions w) logits)) + penalties . w^2 / 2"""

    def loss_and_gradient(weights: Array) -> tuple[float, Array]:
        sharpness = _sharpness(conditions, weights)
        logs = log_softmax(sharpness[:, None] * logits, axis=1)
        loss = -(targets * logs).sum() + penalties @ weights**2 / 2
        slopes = ((np.exp(logs) - targets) * logits).sum(axis=1) * sharpness
        return loss, conditions.T @ slopes + penalties * weights

    start = np.zeros(len(penalties))
    start[0] = -np.log(max(logits.std(), _LEAST_LOGIT_SPREAD))
    bounds = [(-_LARGEST_LOG_SHARPNESS, _LARGEST_LOG_SHARPNESS)] * len(start)
    # Even where answers are no better than chance, rounding must not make the winner's probability equal another's.
    bounds[0] = (_LEAST_LOG_SHARPNESS, _LARGEST_LOG_SHARPNESS)
    bounds[-1] = (-_LARGEST_LOG_SHARPNESS, 0)  # more noise never makes an answer surer
    return np.asarray(scipy.optimize.minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds).x)


def _targets(observations: Sequence[Observation]) -> Array:
    """Make smoothed targets (observations, C). As in Platt's method, the truth gets only 1 - 1 / (events + 2)."""
    events = sum(seen.evidence.is_usual for seen in observations)
    smoothing = 1 / (events + 2)
    classes = len(observations[0].evidence.residuals)
    targets = np.full((len(observations), classes), smoothing / (classes - 1))
    targets[np.arange(len(observations)), [seen.truth for seen in observations]] = 1 - smoothing
    return targets


def _sharpness(conditions: Array, weights: Array) -> Array:
    """1 / temperature: (..., K + 4) -> (...)"""
    return np.asarray(np.exp(np.minimum(conditions @ weights, _LARGEST_LOG_SHARPNESS)))


def _logits(evidence: Evidence) -> Array:
    """Compute -residuals / unexplained (C,), which does not grow with the number of sensors or segments."""
    return -ratio(evidence.residuals, np.array(evidence.unexplained))


def _conditions(evidence: Evidence, channel_weights: Array) -> Array:
    share = channel_weights[evidence.present].sum() / channel_weights.sum()
    of_noise = [evidence.noisy, _noise_level(evidence)]
    return np.concatenate([[1, np.log(max(share, _LEAST_SHARE))], ~evidence.present, of_noise])


def _noise_level(evidence: Evidence) -> float:
    """Give 0 for a clean event, and 1 at 0 dB. It is a square, since the first few decibels of noise cost little."""
    return 0.0 if evidence.snr_db is None else (1 - evidence.snr_db / CLEAN_DB) ** 2

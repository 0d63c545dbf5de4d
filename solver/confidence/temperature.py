"""Fitting a calibration to held-out answers, by temperature scaling."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from solver.common.arrays import Array
from solver.confidence.calibration import LARGEST_LOG_SHARPNESS, Calibration, evidence, presence_terms, sharpness_of

_IMPOSSIBLE_LOGIT = -1e30
_LEAST_LOGIT_SPREAD = 1e-6
_WEIGHT_DECIMALS = 6
_DISTANCE_DECIMALS = 4


class Observation(NamedTuple):
    """One held-out answer."""

    residuals: Array
    truth: int
    present: Array
    log_distances: list[float] | None
    """For events heard on all channels."""


def calibrate(observations: list[Observation], channels: list[str], false_alarm_rate: float) -> Calibration | None:
    """p = softmax(evidence / temperature), with log(1 / temperature) linear in which channels are present."""
    distances = [seen.log_distances for seen in observations if seen.log_distances]
    if not distances:
        return None
    logits, targets, possible = _examples(observations, events=len(distances))
    terms = np.array([presence_terms(seen.present) for seen in observations])
    # Each channel's own effect is pulled towards what the share present already says. The pull grows with the number
    # of channels, since the errors of all the absent ones add up.
    channel_pull = len(channels) ** 2 / 4
    pulls = np.array([0, 1, *[channel_pull] * len(channels)])

    def loss_and_gradient(weights: Array) -> tuple[float, Array]:
        sharpness = sharpness_of(terms, weights)
        logs = log_softmax(np.where(possible, sharpness[:, None] * logits, _IMPOSSIBLE_LOGIT), axis=1)
        loss = -(targets * logs).sum() + pulls @ weights**2 / 2
        slopes = ((np.exp(logs) - targets) * logits).sum(axis=1) * sharpness
        return loss, terms.T @ slopes + pulls * weights

    start = np.zeros(terms.shape[1])
    start[0] = -np.log(max(logits.std(), _LEAST_LOGIT_SPREAD))
    bounds = [(-LARGEST_LOG_SHARPNESS, LARGEST_LOG_SHARPNESS)] * len(start)
    weights = minimize(loss_and_gradient, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return Calibration(
        channels=channels,
        sharpness=weights.round(_WEIGHT_DECIMALS).tolist(),
        log_distances=np.round(distances, _DISTANCE_DECIMALS).tolist(),
        false_alarm_rate=false_alarm_rate,
    )


def _examples(observations: list[Observation], events: int) -> tuple[Array, Array, Array]:
    """The logits, the targets, and which classes were possible, each (observations, C). A fold may lack a class.

    As in Platt's method, a target is 1 - 1 / (events + 2) rather than 1: right answers do not prove certainty.
    """
    shape = len(observations), max(len(seen.residuals) for seen in observations)
    logits, targets, possible = np.zeros(shape), np.zeros(shape), np.zeros(shape, bool)
    doubt = 1 / (events + 2)
    for row, seen in enumerate(observations):
        classes = len(seen.residuals)
        logits[row, :classes] = evidence(seen.residuals)
        possible[row, :classes] = True
        targets[row, :classes] = doubt / (classes - 1)
        targets[row, seen.truth] = 1 - doubt
    return logits, targets, possible

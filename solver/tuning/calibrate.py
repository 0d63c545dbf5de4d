"""Fitting a calibration to the winner's held-out answers."""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from solver.base import Array
from solver.calibration import Calibration, evidence, presence_terms
from solver.tuning.trials import Observation


def calibrate(observations: list[Observation], channels: list[str], false_alarm_rate: float) -> Calibration | None:
    """Temperature scaling, with log(1 / temperature) linear in which channels are present.

    As in Platt's method, a target is 1 - 1 / (n + 2) rather than 1: n right answers do not prove certainty.
    """
    distances = [seen.log_distances for seen in observations if seen.log_distances]
    if not distances:
        return None
    # A fold may lack a class; that class then gets no probability.
    width = max(len(seen.residuals) for seen in observations)
    logits, targets = np.zeros((2, len(observations), width))
    real, doubt = np.zeros(logits.shape, bool), 1 / (len(distances) + 2)
    for row, seen in enumerate(observations):
        count = len(seen.residuals)
        logits[row, :count], real[row, :count], targets[row, :count] = (
            evidence(seen.residuals),
            True,
            doubt / (count - 1),
        )
        targets[row, seen.truth] = 1 - doubt
    terms = np.array([presence_terms(seen.present) for seen in observations])
    # Each channel's own effect is pulled towards what the share present already says. The pull grows with the number
    # of channels, since the errors of all the absent ones add up.
    prior = np.array([0, 1, *[len(channels) ** 2 / 4] * len(channels)])

    def loss(weights: Array) -> tuple[float, Array]:
        sharpness = np.exp(np.minimum(terms @ weights, 20))
        logs = log_softmax(np.where(real, sharpness[:, None] * logits, -1e30), axis=1)
        slopes = ((np.exp(logs) - targets) * logits).sum(axis=1) * sharpness
        return -(targets * logs).sum() + prior @ weights**2 / 2, terms.T @ slopes + prior * weights

    start = np.zeros(terms.shape[1])
    start[0] = -np.log(max(logits.std(), 1e-6))
    weights = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=[(-20, 20)] * len(start)).x
    return Calibration(
        channels=channels,
        sharpness=weights.round(6).tolist(),
        log_distances=np.round(distances, 4).tolist(),
        false_alarm_rate=false_alarm_rate,
    )

"""Kernel ridge regression on the mean of the sensors' kernel matrices. It is not sparse, and not from the paper.

alpha = (K + ridge I)^-1 k(y),   scores = prior + mean_t alpha' (classes - prior),   residual_c = ||e_c - scores||^2
"""

import numpy as np

from solver.common.arrays import Array
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.space import Space
from solver.methods.outcome import Outcome


def _centred_targets(dictionary: Dictionary) -> tuple[Array, Array]:
    """The atoms' one-hot classes (P, C) less their mean, and that mean (C,)."""
    classes = np.eye(len(dictionary.classes))[dictionary.atom_class]
    return classes - classes.mean(axis=0), classes.mean(axis=0)


def regress(space: Space, scaled: Array, ridge: float) -> list[Outcome]:
    targets, prior = _centred_targets(space.dictionary)
    kernels, inverse = space.embed(scaled), space.ridge_inverse(ridge)
    alphas = kernels.mean(axis=1) @ inverse
    by_sensor = kernels.mean(axis=2) @ (inverse @ targets) + prior
    scores = by_sensor.mean(axis=1, keepdims=True)
    # (e_c - scores) . (e_c - sensor's scores) / M: each sensor's part of the residual.
    residuals = (1 - scores - by_sensor + np.vecdot(scores, by_sensor)[..., None]) / scaled.shape[1]
    unexplained = (1 + np.vecdot(scores, by_sensor)) / scaled.shape[1]
    coefficients = np.broadcast_to(alphas[:, None], kernels.shape)
    return [
        Outcome(residuals[index], unexplained[index], coefficients[index], scaled[index], space.features())
        for index in range(len(scaled))
    ]

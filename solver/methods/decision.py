"""From coefficients to a residual per sensor and class."""

import numpy as np

from solver.common.arrays import Array
from solver.methods.outcome import Outcome
from solver.problem.operator import multiply

# A class explains more of any query the more atoms it has, by about this power of their number.
_SIZE_ADVANTAGE = 0.5


def _class_slices(class_starts: Array, coefficients: Array) -> dict[int, slice]:
    """The atoms of each class that has a coefficient in any query."""
    used = np.logical_or.reduceat(coefficients.any(axis=(0, 1, 2)), class_starts)
    edges = [*class_starts, coefficients.shape[-1]]
    return {int(index): slice(edges[index], edges[index + 1]) for index in np.flatnonzero(used)}


def _per_sensor(left: Array, right: Array) -> Array:
    products: Array = np.vecdot(left, right).sum(axis=2)
    return products


def trace_residuals(powers: Array, k_dy: Array, coefficients: Array, k_dd: Array, class_starts: Array) -> Array:
    """trace(K_YY - 2 A_c' K_cY + A_c' K_cc A_c) as (B, M, C), with `powers` (B, M) holding trace(K_YY)."""
    residuals = np.repeat(powers[..., None], len(class_starts), axis=2)
    for index, own in _class_slices(class_starts, coefficients).items():
        part = coefficients[..., own]
        residuals[..., index] += _per_sensor(part, multiply(part, k_dd[:, own, own]) - 2 * k_dy[..., own])
    np.maximum(residuals, 0, out=residuals)
    return residuals


def energies(targets: Array) -> Array:
    """||Y^m||_F^2: (B, M, T, N) -> (B, M)"""
    return _per_sensor(targets, targets)


def balanced(outcome: Outcome, class_sizes: Array) -> Array:
    """The residuals (M, C) after what each class explains is multiplied by (smallest size / its size)^0.5."""
    explained = outcome.unexplained[:, None] - outcome.residuals
    discounts = (class_sizes.min() / class_sizes) ** _SIZE_ADVANTAGE
    return np.asarray(outcome.residuals + (1 - discounts) * explained)

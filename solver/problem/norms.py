"""q-norms of the rows of A, and their proximal maps.

Arrays are (B, K, P): B queries, P atoms, and along axis 1 the K = M T entries of one atom's row.
"""

import math

import numpy as np

from solver.common.arrays import Array, ratio

_MOST_STEPS = 100
_ACCURACY = 1e-12


def dual_exponent(q: float) -> float:
    """Give the p with 1/p + 1/q = 1."""
    return 1.0 if math.isinf(q) else q / (q - 1)


def row_norms(rows: Array, q: float) -> Array:
    """Compute ||A_p||_q: (B, K, P) -> (B, P)."""
    if q == 2:
        return np.asarray(np.sqrt(np.einsum("bkp,bkp->bp", rows, rows)))
    sizes = np.abs(rows)
    largest = sizes.max(axis=1)
    if math.isinf(q):
        return np.asarray(largest)
    # Dividing by the largest entry keeps large exponents from overflowing.
    return np.asarray(largest * (ratio(sizes, largest[:, None]) ** q).sum(axis=1) ** (1 / q))


def kept_share(norms: Array, thresholds: Array | float) -> Array:
    """Compute max(0, 1 - threshold / norm): what soft thresholding leaves of a block with this 2-norm."""
    return ratio(np.maximum(norms - thresholds, 0), norms)


def shrink_rows(rows: Array, steps: Array, q: float) -> Array:
    """Apply the proximal map argmin_X  step sum_p ||X_p||_q + 1/2 ||X - rows||^2, with one step (B,) per query."""
    if q == 2:
        shrunk: Array = rows * kept_share(row_norms(rows, 2), steps[:, None])[:, None]
        return shrunk
    shrunk = np.zeros_like(rows)
    query, atom = np.nonzero(row_norms(rows, dual_exponent(q)) > steps[:, None])
    if len(query):
        survivors = rows[query, :, atom].astype(np.float64) / steps[query, None]
        sizes = _clip_largest(np.abs(survivors)) if math.isinf(q) else _shrink_sizes(np.abs(survivors), q)
        shrunk[query, :, atom] = np.copysign(sizes, survivors) * steps[query, None]
    return shrunk


def _clip_largest(sizes: Array) -> Array:
    """The map for q = inf at step 1: clip each row (R, K) at the level that removes a mass of 1."""
    excess = np.cumsum(-np.sort(-sizes, axis=1), axis=1) - 1
    level = (excess / np.arange(1, sizes.shape[1] + 1)).max(axis=1, keepdims=True)
    clipped: Array = np.minimum(sizes, level)
    return clipped


def _shrink_sizes(sizes: Array, q: float) -> Array:
    """The map for 1 < q < inf at step 1, on positive rows (R, K) outside the dual unit ball.

    The answer is r y, where r y_i + y_i^(q-1) = size_i and ||y||_q = 1. The radius r is found by
    Newton's method on 1 / ||y||_q - 1, which is linear for q = 2, inside a shrinking bracket.
    """
    log_sizes = np.log(np.maximum(sizes, 1e-300))
    high = row_norms(sizes[:, :, None], q)
    low, radius = np.zeros_like(high), high / 2
    accuracy = _ACCURACY * high
    for _ in range(_MOST_STEPS):
        log_y, sensitivity = _direction(log_sizes, np.log(radius), q)
        peak = log_y.max(axis=1, keepdims=True)
        powers = np.exp(q * (log_y - peak))
        total = powers.sum(axis=1, keepdims=True)
        log_norm = peak + np.log(total) / q
        low, high = np.where(log_norm > 0, radius, low), np.where(log_norm > 0, high, radius)
        slope = np.maximum((powers * sensitivity).sum(axis=1, keepdims=True) / total, 1e-100)
        proposal = radius * (1 + np.expm1(np.minimum(log_norm, 50)) / slope)
        proposal = np.where((proposal > 0) & (low <= proposal) & (proposal <= high), proposal, (low + high) / 2)
        if (np.abs(proposal - radius) <= accuracy).all():
            break
        radius = proposal
    shrunk: Array = radius * np.exp(log_y)
    return shrunk


def _direction(log_sizes: Array, log_radius: Array, q: float) -> tuple[Array, Array]:
    """log y, and -d log y / d log r, where r y + y^(q-1) = size.

    In log y the equation is convex and rising, so Newton's method from the right cannot overshoot.
    """
    log_y = np.minimum(log_sizes - log_radius, log_sizes / (q - 1))
    for _ in range(_MOST_STEPS):
        linear = log_radius + log_y
        total = np.logaddexp(linear, (q - 1) * log_y)
        share = np.exp(linear - total)
        slope = share + (q - 1) * (1 - share)
        excess = total - log_sizes
        log_y = log_y - excess / slope
        if excess.max() <= _ACCURACY:
            break
    return log_y, share / slope

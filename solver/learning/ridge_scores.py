"""Every held-out answer of kernel ridge regression from one eigendecomposition."""

import numpy as np

from solver.common.arrays import Array

_RIDGES = (0.001, 0.01, 0.05, 0.2, 1.0)


def held_out_scores(values: Array, vectors: Array, targets: Array, groups: Array) -> Array:
    """Each row's scores (P, C) by the model that has not seen its group, at the ridge that does best.

    The kernel is K = vectors diag(values) vectors', where `vectors` (P, R) may have fewer columns than rows.
    With H = K (K + ridge I)^-1, the residuals of a group g that is left out are (I - H_gg)^-1 (targets - H targets)_g.
    """
    targets = targets.astype(vectors.dtype)
    members, rotated = _members_by_size(groups), vectors.T @ targets
    trials = []
    for ridge in _RIDGES:
        shrunk = vectors * (values / (values + ridge))
        residuals = targets - shrunk @ rotated
        for rows in members:
            own_influence = shrunk[rows] @ vectors[rows].swapaxes(1, 2)
            residuals[rows] = np.linalg.solve(np.eye(rows.shape[1]) - own_influence, residuals[rows])
        trials.append(residuals)
    return np.asarray(targets - min(trials, key=lambda residuals: float(np.sum(residuals**2))))


def _members_by_size(groups: Array) -> list[Array]:
    """For each size of group, the rows (groups, size) of all that have it."""
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]

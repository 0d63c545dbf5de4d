"""Inverses of a symmetric matrix plus a ridge, by its Cholesky factor in double precision."""

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from solver.common.arrays import Array


def is_positive_definite(matrix: Array, ridge: float) -> bool:
    """Whether matrix + ridge I is positive definite."""
    return _factor(matrix, ridge) is not None


def inverse_factor(matrix: Array, ridge: float) -> Array:
    """Compute the upper triangular W with W W' = (matrix + ridge I)^-1."""
    if (lower := _factor(matrix, ridge)) is None:
        raise np.linalg.LinAlgError("the matrix is not positive definite")
    return np.asarray(dtrtri(lower, lower=True, overwrite_c=True)[0].T)


def inverse(matrix: Array, ridge: float) -> Array:
    """Compute (matrix + ridge I)^-1."""
    factor = inverse_factor(matrix, ridge)
    return np.asarray(factor @ factor.T)


def _factor(matrix: Array, ridge: float) -> Array | None:
    system = matrix.astype(np.float64, order="C")
    system.flat[:: len(system) + 1] += ridge
    # To LAPACK, which goes by columns, the transpose is in order.
    lower, failed = dpotrf(system.T, lower=True, overwrite_a=True)
    return None if failed else np.asarray(lower)

"""The dictionary as a linear map, with what the engines precompute from it."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.linalg.blas import dtrmm

from solver.common.arrays import CACHE_LINE_BYTES, Array, Arrays
from solver.common.cholesky import inverse_factor
from solver.compiled import loop
from solver.compiled.arguments import Real2D, Real3D
from solver.compiled.thin_products import fill_inner_products, is_thin

ROWS_AT_ONCE = 4
_SINGLES_A_LINE = CACHE_LINE_BYTES // 4


class Factors(NamedTuple):
    """Each sensor's SVD: atoms = left' diag(singular) right, with R = min(P, N)."""

    left: Real3D
    """(M, R, P)"""
    singular: Real2D
    """(M, R)"""
    right: Real3D
    """(M, R, N)"""


class RidgeFactors(NamedTuple):
    """Each sensor's factor W with W W' = (D D' + rho I)^-1, and W'D, in single precision.

    Zeros pad R to whole blocks of four, the last of which is all zeros, and P to whole cache lines.
    """

    whitener: Array
    """(M, N, R) W"""
    whitened: Array
    """(M, R, P) W' D"""


class Operator(Protocol):
    """What the engines need of a dictionary: the matrices D, and their factorisations."""

    @property
    def is_kernel(self) -> bool:
        """Whether D is the atoms' kernel matrix, rather than their features."""

    @property
    def is_of_views(self) -> bool:
        """Whether the matrices are a fused dictionary's views. Solutions on those use many atoms, and seldom E or L."""

    @property
    def level(self) -> float:
        """The usual size of an atom, or of k(x, x)."""

    def gram(self) -> Array | None:
        """Give D'D (M, P, P), unless it is too large to keep."""

    def atoms(self, dtype: type = np.float64) -> Array:
        """Give each sensor's D as (M, P, N), one atom to a row."""

    def factors(self, dtype: type = np.float64) -> Factors:
        """Give the SVD of each sensor's D."""

    def ridge_factors(self, rho: float) -> RidgeFactors:
        """Give each sensor's factors of (D D' + rho I)^-1."""

    def lipschitz(self) -> float:
        """Give the Lipschitz constant max_m sigma_max(D^m' D^m)."""


def multiply(batch: Array, matrices: Array) -> Array:
    """Multiply (B, M, T, I) x (M, I, J) -> (B, M, T, J), as one matrix product per sensor for the whole batch."""
    queries, sensors, segments, inner = batch.shape
    if queries * segments == 1:
        return np.asarray(batch @ matrices)
    rows = batch.swapaxes(0, 1).reshape(sensors, queries * segments, inner)
    transposed = matrices.swapaxes(1, 2)
    if is_thin(queries * segments) and transposed.flags.c_contiguous and matrices.dtype == batch.dtype:
        product = np.empty((sensors, queries * segments, matrices.shape[2]), batch.dtype)
        _fill_products(np.ascontiguousarray(rows), transposed, product)
    else:
        product = rows @ matrices
    return np.ascontiguousarray(product.reshape(sensors, queries, segments, -1).swapaxes(0, 1))


@loop
def _fill_products(rows: Real3D, transposed: Real3D, product: Real3D) -> None:
    for sensor in range(len(rows)):
        fill_inner_products(rows[sensor], transposed[sensor], product[sensor])


def factorise(atoms: Array, is_kernel: bool) -> Arrays:
    """Compute the SVD of one sensor's atoms (P, N). A kernel matrix is symmetric, so it needs no `right`."""
    if is_kernel:
        singular, left = np.linalg.eigh(atoms)
        parts = {"left": left.T}
    else:
        left, singular, right = np.linalg.svd(atoms, full_matrices=False)
        parts = {"left": left.T, "right": right}
    rounding = singular.max() * max(atoms.shape) * np.finfo(np.float64).eps
    return {**parts, "singular": np.where(singular > rounding, singular, 0)}


def factorise_with_ridge(atoms: Array, rho: float) -> Arrays:
    """Compute one sensor's part of `RidgeFactors`, from its atoms (P, N)."""
    count, features = atoms.shape
    rows = features + -features % ROWS_AT_ONCE + ROWS_AT_ONCE
    whitener = np.zeros((features, rows), np.float32)
    whitened = np.zeros((rows, count + -count % _SINGLES_A_LINE), np.float32)
    factor = inverse_factor(atoms.T @ atoms, ridge=rho)
    whitener[:, :features] = factor
    whitened[:features, :count] = dtrmm(1.0, factor.T, atoms.T, lower=True)
    return {"whitener": whitener, "whitened": whitened}


def lipschitz_constant(atoms: Array) -> Array:
    """Compute sigma_max(D' D) of one sensor's atoms (P, N), from the smaller Gram matrix."""
    gram = atoms.T @ atoms if atoms.shape[0] > atoms.shape[1] else atoms @ atoms.T
    return np.asarray(np.linalg.eigvalsh(gram)[-1])

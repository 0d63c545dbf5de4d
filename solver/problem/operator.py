"""The dictionary as a linear map, with what the engines precompute from it."""

from typing import NamedTuple, Protocol

import numpy as np

from solver.base import Array, Arrays


class Factors(NamedTuple):
    """atoms = left diag(singular) right, per sensor, with R = min(P, N)."""

    left: Array
    """(M, P, R)"""
    singular: Array
    """(M, R)"""
    right: Array
    """(M, R, N)"""


class Operator(Protocol):
    def atoms(self, dtype: type = np.float64) -> Array:
        """(M, P, N): each sensor's D, one atom to a row."""

    def factors(self, dtype: type = np.float64) -> Factors: ...

    def lipschitz(self) -> float:
        """max_m sigma_max(D^m' D^m)"""


def multiply(batch: Array, matrices: Array) -> Array:
    """(B, M, T, I) x (M, I, J) -> (B, M, T, J), as one matrix product per sensor for the whole batch."""
    queries, sensors, segments, inner = batch.shape
    product = batch.swapaxes(0, 1).reshape(sensors, queries * segments, inner) @ matrices
    return np.ascontiguousarray(product.reshape(sensors, queries, segments, -1).swapaxes(0, 1))


def factorise(atoms: Array, is_kernel: bool) -> Arrays:
    """The SVD of one sensor's atoms (P, N). A kernel matrix is symmetric, so it needs no `right`."""
    if is_kernel:
        singular, left = np.linalg.eigh(atoms)
        parts = {"left": left}
    else:
        left, singular, right = np.linalg.svd(atoms, full_matrices=False)
        parts = {"left": left, "right": right}
    rounding = singular.max() * max(atoms.shape) * np.finfo(np.float64).eps
    return {**parts, "singular": np.where(singular > rounding, singular, 0)}


def lipschitz_constant(atoms: Array) -> Array:
    """sigma_max(D' D) of one sensor's atoms (P, N), from the smaller Gram matrix."""
    gram = atoms.T @ atoms if atoms.shape[0] > atoms.shape[1] else atoms @ atoms.T
    return np.asarray(np.linalg.eigvalsh(gram)[-1])

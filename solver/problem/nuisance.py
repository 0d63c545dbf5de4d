"""What a model may remove from the query before explaining it: E or L. Arrays are (B, M, T, N)."""

from dataclasses import dataclass

import numpy as np

from solver.common.arrays import Array, inner
from solver.problem.norms import kept_share
from solver.problem.penalty import as_rows


def per_query(values: Array) -> Array:
    """(B,) -> (B, 1, 1, 1)"""
    return values[:, None, None, None]


@dataclass(frozen=True)
class SparseNoise:
    """lambda_e ||E||_1"""

    weight: float

    def shrink(self, values: Array, steps: Array) -> tuple[Array, Array]:
        """The proximal map at `steps` (B,), and its penalty (B,): soft thresholding."""
        limit = per_query(self.weight * steps)
        shrunk = values - np.minimum(np.maximum(values, -limit), limit)
        return shrunk, self.weight * np.abs(shrunk).sum(axis=(1, 2, 3))

    def dual_norm(self, dual: Array) -> Array:
        """max|Z| / lambda_e"""
        norm: Array = np.abs(dual).max(axis=(1, 2, 3)) / self.weight
        return norm


@dataclass(frozen=True)
class LowRank:
    """lambda_l ||L||_*, with the segments of all sensors as the columns of L."""

    weight: float

    def shrink(self, values: Array, steps: Array) -> tuple[Array, Array]:
        """The proximal map at `steps` (B,), and its penalty (B,): singular value thresholding."""
        if (_frobenius(values) <= self.weight * steps).all():  # no singular value can be larger
            return np.zeros_like(values), np.zeros_like(steps)
        wide, flipped = _wide(values)
        squares, vectors = np.linalg.eigh(wide @ wide.swapaxes(1, 2))
        singular = np.sqrt(np.maximum(squares, 0))
        shares = np.where(steps[:, None] > 0, kept_share(singular, self.weight * steps[:, None]), 1)
        shrunk = (vectors * shares[:, None]) @ vectors.swapaxes(1, 2) @ wide
        shrunk = shrunk.swapaxes(1, 2) if flipped else shrunk
        return shrunk.reshape(values.shape), self.weight * np.vecdot(shares, singular)

    def dual_norm(self, dual: Array) -> Array:
        """||Z||_2 / lambda_l, or where that is below 1, a bound that is too."""
        if ((bound := _frobenius(dual) / self.weight) <= 1).all():
            return bound
        wide, _ = _wide(dual)
        norm: Array = np.sqrt(np.maximum(np.linalg.eigvalsh(wide @ wide.swapaxes(1, 2))[:, -1], 0)) / self.weight
        return norm


def _frobenius(values: Array) -> Array:
    return np.asarray(np.sqrt(inner(values, values)))


def _wide(values: Array) -> tuple[Array, bool]:
    """Each query as one matrix, turned so that its Gram matrix is the smaller of the two."""
    matrix = as_rows(values)
    flipped = matrix.shape[1] > matrix.shape[2]
    return (matrix.swapaxes(1, 2) if flipped else matrix), flipped


Nuisance = SparseNoise | LowRank

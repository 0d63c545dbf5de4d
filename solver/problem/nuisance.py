"""What a model may remove from the query before explaining it: E or L. Arrays are (B, M, T, N)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from solver.common.arrays import Array, inner
from solver.compiled import loop
from solver.compiled.arguments import Real1D, Real2D, Real3D
from solver.compiled.blas import (
    AS_IS,
    TRANSPOSED,
    add_gram,
    add_product,
    eigenvector_workspace,
    shaped,
    to_eigenvectors,
)
from solver.problem.penalty import as_rows

_ENTRIES, _SINGULAR_VALUES = 1, 2


def per_query(values: Array) -> Array:
    """Reshape one value per query for broadcasting: (B,) -> (B, 1, 1, 1)."""
    return values[:, None, None, None]


@dataclass(frozen=True)
class Nuisance:
    """A term that takes interference out of the query, at the cost of `weight` times a norm."""

    weight: float
    kind: ClassVar[int]
    """What its proximal map shrinks."""

    def shrink(self, values: Array, steps: Array) -> tuple[Array, Array]:
        """Apply the proximal map at `steps` (B,). Also returns the penalty (B,) of the result."""
        matrices = np.ascontiguousarray(as_rows(values))
        shrunk, norms = np.empty_like(matrices), np.empty(len(values), values.dtype)
        limits = (self.weight * steps).astype(values.dtype)
        _shrink_all(self.kind, matrices, limits, shrinking_workspace(values), shrunk, norms)
        return shrunk.reshape(values.shape), self.weight * norms

    def dual_norm(self, dual: Array) -> Array:
        """Compute the dual norm (B,) of Z, which is at most 1 where Z is feasible."""
        raise NotImplementedError


class SparseNoise(Nuisance):
    """Sparse noise E, which costs lambda_e ||E||_1."""

    kind = _ENTRIES

    def dual_norm(self, dual: Array) -> Array:
        """Compute max|Z| / lambda_e."""
        norm: Array = np.abs(dual).max(axis=(1, 2, 3)) / self.weight
        return norm


class LowRank(Nuisance):
    """Low-rank interference L, which costs lambda_l ||L||_*. The segments of all sensors are its columns."""

    kind = _SINGULAR_VALUES

    def dual_norm(self, dual: Array) -> Array:
        """Compute ||Z||_2 / lambda_l, or where that is below 1, a bound that is too."""
        frobenius: Array = np.sqrt(inner(dual, dual)) / self.weight
        if frobenius.max() <= 1:
            return frobenius
        matrix = as_rows(dual)
        wide = matrix.swapaxes(1, 2) if matrix.shape[1] > matrix.shape[2] else matrix
        norm: Array = np.sqrt(np.maximum(np.linalg.eigvalsh(wide @ wide.swapaxes(1, 2))[:, -1], 0)) / self.weight
        return norm


def shrinking_workspace(values: Array) -> Array:
    """Allocate the scratch array that `shrink_matrix` needs for any one query of these."""
    rows, columns = as_rows(values).shape[1:]
    side = min(rows, columns)
    return np.empty(side * side + side + max(eigenvector_workspace(side), rows * columns), values.dtype)


@loop
def _shrink_all(kind: int, matrices: Real3D, limits: Real1D, workspace: Real1D, shrunk: Real3D, norms: Real1D) -> None:
    for query in range(len(matrices)):
        norms[query] = shrink_matrix(kind, matrices[query], limits[query], workspace, shrunk[query])


def shrink_matrix(kind: int, matrix: Real2D, limit: float, workspace: Real1D, shrunk: Real2D) -> float:
    """Soft-threshold one query's (M T, N) entries or singular values. Returns the sum of what is left of them."""
    if kind == _ENTRIES:
        return _shrink_entries(matrix, limit, shrunk)
    return _shrink_singular_values(matrix, limit, workspace, shrunk)


def _shrink_entries(matrix: Real2D, limit: float, shrunk: Real2D) -> float:
    total = 0.0
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            value = matrix[row, column]
            shrunk[row, column] = value - min(max(value, -limit), limit)
            total += abs(shrunk[row, column])
    return total


def _shrink_singular_values(matrix: Real2D, limit: float, workspace: Real1D, shrunk: Real2D) -> float:
    """V'V X, where the rows of V are the eigenvectors of X X', each times sqrt(1 - limit / its singular value)."""
    rows, columns = matrix.shape
    if squared_norm(matrix) <= limit**2:  # no singular value can be larger
        shrunk[:] = 0
        return 0.0
    side, is_wide = min(rows, columns), rows <= columns
    vectors, squares, rest = (
        shaped(workspace, side, side),
        workspace[side * side :][:side],
        workspace[side * side + side :],
    )
    add_gram(matrix, AS_IS if is_wide else TRANSPOSED, 1.0, 0.0, vectors)
    to_eigenvectors(vectors, squares, rest)

    total, rank = 0.0, 0
    for index in range(side):
        singular = np.sqrt(max(squares[index], 0))
        if singular >= limit:
            total, rank = total + singular - limit, rank + 1
            root = np.sqrt(1 - limit / singular) if limit else 1.0
            for entry in range(side):
                vectors[index, entry] *= root
    kept = vectors[side - rank :]
    if is_wide:
        add_product(kept, AS_IS, matrix, AS_IS, 0.0, shaped(rest, rank, columns))
        add_product(kept, TRANSPOSED, shaped(rest, rank, columns), AS_IS, 0.0, shrunk)
    else:
        add_product(matrix, AS_IS, kept, TRANSPOSED, 0.0, shaped(rest, rows, rank))
        add_product(shaped(rest, rows, rank), AS_IS, kept, AS_IS, 0.0, shrunk)
    return total


def squared_norm(matrix: Real2D) -> float:
    """Compute the squared Frobenius norm, for use in compiled loops."""
    total = 0.0
    for row in range(len(matrix)):
        for column in range(matrix.shape[1]):
            total += matrix[row, column] ** 2
    return total

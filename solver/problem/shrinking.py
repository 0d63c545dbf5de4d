"""The penalty's proximal map on 2-norms, compiled: soft thresholding of each atom's row, and then of each class."""

import numpy as np

from solver.compiled import deferred_loop
from solver.compiled.arguments import Index1D, Real1D, Real2D, Real3D


@deferred_loop
def shrink_all(
    rows: Real3D, class_edges: Index1D, row_limits: Real1D, class_limits: Real1D, shares: Real1D, shrunk: Real3D
) -> None:
    """Apply `shrink_one` for each query."""
    for query in range(len(rows)):
        shrink_one(rows[query], class_edges, row_limits[query], class_limits[query], shares, shrunk[query])


def shrink_one(
    rows: Real2D, class_edges: Index1D, row_limit: float, class_limit: float, shares: Real1D, shrunk: Real2D
) -> None:
    """Soft-threshold one query's `rows` (K, P) into `shrunk`, by atom and then by class.

    Class c has the atoms from class_edges[c] up to the next. `shares` is scratch.
    """
    columns, atoms = rows.shape
    shares[:] = 0
    for column in range(columns):
        for atom in range(atoms):
            shares[atom] += rows[column, atom] ** 2
    for index in range(len(class_edges) - 1):
        _to_kept_shares(shares[class_edges[index] : class_edges[index + 1]], row_limit, class_limit)
    for column in range(columns):
        for atom in range(atoms):
            shrunk[column, atom] = shares[atom] * rows[column, atom]


def _to_kept_shares(squares: Real1D, row_limit: float, class_limit: float) -> None:
    """In place, from the squared norms of one class's rows to the share of each that is kept."""
    total = 0.0
    for atom in range(len(squares)):
        norm = np.sqrt(squares[atom])
        share = 1 - row_limit / norm if norm > row_limit else 0
        total += (share * norm) ** 2
        squares[atom] = share
    class_norm = np.sqrt(total)
    class_share = 1 - class_limit / class_norm if class_norm > class_limit else 0
    for atom in range(len(squares)):
        squares[atom] *= class_share

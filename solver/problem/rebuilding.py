"""What atoms leave of a target, compiled. Only the atoms in use are read.

Targets are (B, M, T, N), coefficients (B, M, T, P) and atoms (M, P, N).
"""

import numpy as np

from solver.common.arrays import Array
from solver.compiled import loop
from solver.compiled.arguments import Double1D, Double3D, Double4D, Index1D, Real1D, Real2D, Real3D, Real4D

# So many stay in the cache from one segment to the next.
_ATOMS_AT_ONCE = 16


def remainders(targets: Array, coefficients: Array, atoms: Array) -> Array:
    """Compute Y - DA."""
    left = np.array(targets, order="C")
    _subtract_all(np.ascontiguousarray(coefficients), atoms, left)
    return left


def class_residuals(targets: Array, coefficients: Array, atoms: Array, class_edges: Array) -> Array:
    """Compute ||Y^m - D^m_c A^m_c||_F^2 as (B, M, C). Class c has the atoms from class_edges[c] up to the next."""
    residuals, left = np.zeros((*targets.shape[:2], len(class_edges) - 1)), np.empty(targets.shape[-1])
    _add_residuals(
        np.ascontiguousarray(targets), np.ascontiguousarray(coefficients), atoms, class_edges, left, residuals
    )
    return residuals


@loop
def _subtract_all(coefficients: Real4D, atoms: Real3D, left: Real4D) -> None:
    queries, sensors, segments, _ = left.shape
    for sensor, query in np.ndindex(sensors, queries):
        for first in range(0, atoms.shape[1], _ATOMS_AT_ONCE):
            stop = first + _ATOMS_AT_ONCE
            for segment in range(segments):
                own = query, sensor, segment
                _subtract(coefficients[own][first:stop], atoms[sensor][first:stop], left[own])


@loop
def _add_residuals(
    targets: Double4D, coefficients: Double4D, atoms: Double3D, class_edges: Index1D, left: Double1D, sums: Double3D
) -> None:
    queries, sensors, segments, features = targets.shape
    for sensor, index, query, segment in np.ndindex(sensors, len(class_edges) - 1, queries, segments):
        first, stop, target = class_edges[index], class_edges[index + 1], targets[query, sensor, segment]
        for feature in range(features):
            left[feature] = target[feature]
        _subtract(coefficients[query, sensor, segment][first:stop], atoms[sensor][first:stop], left)
        total = 0.0
        for feature in range(features):
            total += left[feature] ** 2
        sums[query, sensor, index] += total


def _subtract(coefficients: Real1D, atoms: Real2D, left: Real1D) -> None:
    for atom in range(len(coefficients)):
        coefficient = coefficients[atom]
        if coefficient:
            for feature in range(len(left)):
                left[feature] -= coefficient * atoms[atom, feature]

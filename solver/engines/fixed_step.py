"""ADMM at one fixed step, for the views of a fused dictionary.

Their atoms all have one scale, so a good step is known beforehand. A Cholesky factor then does the work of an SVD,
and is made in a tenth of the time. With rho = noise / step and W W' = (D D' + rho I)^-1, an iteration is

    U = 2 A - V,   C = W'Y - W'D U,   V += 1.75 (U + D'W C - A),   A = shrink(V, step),   Z = W C / step

It leaves E and L at zero, as they nearly always are on views. The certificate tells where that is not so.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from solver.common.arrays import aligned_zeros
from solver.common.cancellation import check_cancelled
from solver.compiled import loop
from solver.compiled.arguments import Index1D, Single1D, Single2D, Single3D
from solver.engines.loop import Solution, Stopping, solution_of, take
from solver.problem.duality import Problem, certify
from solver.problem.operator import ROWS_AT_ONCE, RidgeFactors
from solver.problem.penalty import Penalty, as_rows
from solver.problem.shrinking import shrink_one

_RELAXATION = np.float32(1.75)
# The step is this times M sqrt(T) cbrt(N / P) / (1 + lambda_g).
# `python -m benchmarks.steps` measures others.
_STEP_SHARE = 0.028
# Requests with weights of their own share the matrices of a few values of rho.
_RHOS_AN_OCTAVE = 2
# Beyond these, as shares of an atom's squared length, the weights are far from those that the step suits.
_LEAST_RHO, _LARGEST_RHO = 1e-3, 1e2
# Certificates come after these iterations. Most queries pass the first.
_CERTIFIED_AT = (10, 15, 22, 32, 48, 72)
# It iterates in single precision, which stalls at smaller gaps.
_LEAST_TOL = 1e-4


class _State(NamedTuple):
    """The variables of the iteration. Each is (B, M T, ...), padded as the factors are."""

    coefficients: Single3D
    point: Single3D
    """V"""
    reflected: Single3D
    """U"""
    core: Single3D
    """C"""
    target: Single3D
    """W'Y"""


def at_a_fixed_step(problem: Problem, stopping: Stopping) -> list[Solution] | None:
    """Solve a problem on views by ADMM at a fixed step. None if the problem does not suit that."""
    operator = problem.operator
    is_usual = problem.noise and problem.penalty.q == 2 and stopping.tol >= _LEAST_TOL
    if operator.is_kernel or not (operator.is_of_views and is_usual):
        return None
    rho = _rho(problem)
    if not _LEAST_RHO <= rho / operator.level**2 <= _LARGEST_RHO:
        return None

    factors = operator.ridge_factors(rho)
    step = problem.noise / rho
    solutions: dict[int, Solution] = {}
    live, state, iteration = np.arange(len(problem.queries)), _start(problem, factors), 0
    for planned in _CERTIFIED_AT:
        check_cancelled()
        _advance(problem.penalty, factors, state, step, min(planned, stopping.max_iter) - iteration)
        iteration = min(planned, stopping.max_iter)
        columns, atoms = problem.queries.shape[:3], len(problem.penalty.atom_class)
        coefficients = state.coefficients[..., :atoms].reshape(*columns, -1).astype(np.float64)
        dual = (state.core.reshape(*columns, -1) @ factors.whitener.swapaxes(1, 2)).astype(np.float64) / step
        certificate = certify(problem, coefficients, dual)
        # A = 0 would tie all classes, so another engine is left to say whether it is optimal.
        converged = (certificate.gap <= stopping.tol) & coefficients.any(axis=(1, 2, 3))
        for index, query in enumerate(live.tolist()):
            solutions[query] = solution_of(coefficients, certificate, index, iteration, bool(converged[index]))
        if converged.all() or iteration == stopping.max_iter:
            break
        live, state = live[~converged], take(state, ~converged)
        problem = replace(problem, queries=problem.queries[~converged])
    return list(solutions.values())


def _rho(problem: Problem) -> float:
    _, views, segments, features = problem.queries.shape
    crowding = math.cbrt(len(problem.penalty.atom_class) / features)
    step = _STEP_SHARE * views * math.sqrt(segments) / crowding / (1 + problem.penalty.lambda_g)
    return float(2 ** (round(_RHOS_AN_OCTAVE * math.log2(problem.noise / step)) / _RHOS_AN_OCTAVE))


def _start(problem: Problem, factors: RidgeFactors) -> _State:
    # Query by query, so that the last digits do not depend on what else is in the batch.
    target = as_rows(problem.queries.astype(np.float32) @ factors.whitener)
    coefficients, point, reflected = aligned_zeros((3, *target.shape[:2], factors.whitened.shape[2]), np.float32)
    return _State(coefficients, point, reflected, target.copy(), target)


def _advance(penalty: Penalty, factors: RidgeFactors, state: _State, step: float, iterations: int) -> None:
    shares = np.empty(state.point.shape[2], np.float32)
    _iterate(state, factors.whitened, penalty.class_edges, step, penalty.lambda_g, iterations, shares)


@loop
def _iterate(
    state: _State,
    whitened: Single3D,
    class_edges: Index1D,
    step: float,
    lambda_g: float,
    iterations: int,
    shares: Single1D,
) -> None:
    queries, columns = state.point.shape[:2]
    segments = columns // len(whitened)
    for _ in range(iterations):
        for column in np.ndindex(queries, columns):
            _reflect(state.coefficients[column], state.point[column], state.reflected[column])
        for view in range(len(whitened)):
            _project(state, view * segments, segments, whitened[view])
        for query in range(queries):
            point, coefficients = state.point[query], state.coefficients[query]
            shrink_one(point, class_edges, step, lambda_g * step, shares, coefficients)


def _reflect(coefficients: Single1D, point: Single1D, reflected: Single1D) -> None:
    """U = 2 A - V, and V += 1.75 (U - A)."""
    for index in range(len(point)):
        away = coefficients[index] - point[index]
        reflected[index] = coefficients[index] + away
        point[index] += _RELAXATION * away


def _project(state: _State, first_column: int, segments: int, whitened: Single2D) -> None:
    """C = W'Y - W'D U, and V += 1.75 D'W C.

    W'D comes from memory once. While a block of its rows serves the first sum, the block before serves the second.
    """
    for block, query, segment in np.ndindex(len(whitened) // ROWS_AT_ONCE, len(state.point), segments):
        column = query, first_column + segment
        first = block * ROWS_AT_ONCE
        before = (first or len(whitened)) - ROWS_AT_ONCE  # at the start, the block of zeros
        core, target = state.core[column], state.target[column]
        products = _multiply_and_add(
            whitened[first:], state.reflected[column], whitened[before:], core[before:], state.point[column]
        )
        for row in range(ROWS_AT_ONCE):
            core[first + row] = target[first + row] - products[row]


def _multiply_and_add(
    rows: Single2D, vector: Single1D, added: Single2D, core: Single1D, point: Single1D
) -> tuple[Any, Any, Any, Any]:
    """The first four `rows` times `vector`. On the way, point += 1.75 core' added, on the first four of each."""
    one, two, three, four = core[0], core[1], core[2], core[3]
    first = second = third = fourth = np.float32(0)
    for index in range(len(vector)):
        first += rows[0, index] * vector[index]
        second += rows[1, index] * vector[index]
        third += rows[2, index] * vector[index]
        fourth += rows[3, index] * vector[index]
        total = one * added[0, index] + two * added[1, index] + three * added[2, index] + four * added[3, index]
        point[index] += _RELAXATION * total
    return first, second, third, fourth

"""The iterations of exact ADMM, compiled. A and S are each the proximal map of a point, V and W:

Z = (step D D' + slack_step I)^-1 (Y - (2 S - W) - D (2 A - V))
V += 1.75 (A - V + step D'Z),   W += 1.75 (S - W + slack_step Z)
"""

from typing import NamedTuple

import numpy as np

from solver.compiled import deferred_loop
from solver.compiled.arguments import Index1D, Real1D, Real2D, Real3D, Real4D
from solver.compiled.blas import shaped
from solver.compiled.thin_products import add_combinations, fill_inner_products
from solver.problem.duality import Problem
from solver.problem.nuisance import shrink_matrix, shrinking_workspace, squared_norm
from solver.problem.operator import Factors
from solver.problem.shrinking import shrink_one

_RELAXATION = np.float32(1.75)
_LARGEST_STEP_CHANGE = 4
_LEAST_SQUARED_GRADIENT = 1e-30
# Each factor is needed twice. In blocks of this many singular vectors, the second time finds it in the cache.
_VECTORS_AT_ONCE = 50
_NO_NUISANCE = 0


class State(NamedTuple):
    """The variables and step sizes of ADMM, with the queries along axis 0."""

    coefficients: Real4D
    point: Real4D
    """V"""
    step: Real1D
    slack: Real4D
    """Without a nuisance, it and W stay zero, and its step is `noise`."""
    slack_point: Real4D
    """W"""
    slack_step: Real1D
    dual: Real4D
    iterations: Index1D


class _Terms(NamedTuple):
    queries: Real4D
    class_edges: Index1D
    lambda_g: float
    noise: float
    nuisance_kind: int
    nuisance_weight: float
    balance: float
    """The step of A over the size of A per size of its gradient."""


class _Workspace(NamedTuple):
    """Scratch arrays. A row is a segment of one sensor, so that a batch shares its matrix products."""

    by_atom: Real3D
    """(2, B T, P): 2 A - V, and D'Z."""
    by_feature: Real3D
    """(2, B T, N): Y - (2 S - W), and Z."""
    by_vector: Real2D
    to_shrink: Real1D


class Stepper:
    """Runs the compiled iterations on one problem, and holds their scratch arrays."""

    def __init__(self, problem: Problem, balance: float) -> None:
        queries, penalty, nuisance = np.ascontiguousarray(problem.queries), problem.penalty, problem.nuisance
        kind, weight = (nuisance.kind, nuisance.weight) if nuisance else (_NO_NUISANCE, 0.0)
        self._terms = _Terms(queries, penalty.class_edges, penalty.lambda_g, problem.noise, kind, weight, balance)
        self._factors = problem.operator.factors(queries.dtype.type)
        count, _, segments, features = queries.shape
        self._room = _Workspace(
            np.empty((2, count * segments, len(penalty.atom_class)), queries.dtype),
            np.empty((2, count * segments, features), queries.dtype),
            np.empty((2, count * segments * _VECTORS_AT_ONCE), queries.dtype),
            shrinking_workspace(queries),
        )

    def iterate(self, state: State, adapting: list[bool]) -> None:
        """Iterate in place, once for each flag, which says whether the step sizes adapt first."""
        _iterate(state, self._terms, self._factors, np.array(adapting, np.int64), self._room)


@deferred_loop
def _iterate(state: State, terms: _Terms, factors: Factors, adapting: Index1D, workspace: _Workspace) -> None:
    queries, sensors = state.point.shape[:2]
    for index in range(len(adapting)):
        for query in range(queries if adapting[index] else 0):
            state.step[query] = _adapted(
                state.coefficients[query], state.point[query], state.step[query], terms.balance
            )
            if terms.nuisance_kind:
                step = state.slack_step[query]
                state.slack_step[query] = _adapted(state.slack[query], state.slack_point[query], step, 1.0)
        # Without a nuisance, only certificates need Z.
        with_dual = terms.nuisance_kind != _NO_NUISANCE or index == len(adapting) - 1
        for sensor in range(sensors):
            _reflect(state, terms.queries, sensor, workspace)
            _project(state, factors, sensor, with_dual, workspace)
            _move_points(state.coefficients, state.point, state.step, sensor, workspace.by_atom[1])
            if terms.nuisance_kind:
                _move_points(state.slack, state.slack_point, state.slack_step, sensor, workspace.by_feature[1])
        for query in range(queries):
            _shrink(state, terms, query, workspace)
            state.iterations[query] += 1


def _as_rows(array: Real3D) -> Real2D:
    return shaped(array, array.shape[0] * array.shape[1], array.shape[2])


def _adapted(variable: Real3D, point: Real3D, step: float, balance: float) -> float:
    """A step nearer to the size of the variable over that of its gradient, which is (point - variable) / step."""
    values, points = shaped(variable, 1, variable.size), shaped(point, 1, point.size)
    squared_push = 0.0
    for index in range(values.size):
        squared_push += (points[0, index] - values[0, index]) ** 2
    wanted = balance * np.sqrt(squared_norm(values) / (squared_push / step**2 + _LEAST_SQUARED_GRADIENT))
    change: float = min(max(wanted / step, 1 / _LARGEST_STEP_CHANGE), _LARGEST_STEP_CHANGE)
    for index in range(values.size):  # so that the gradient stays what it is
        points[0, index] = values[0, index] + change * (points[0, index] - values[0, index])
    return change * step


def _reflect(state: State, queries: Real4D, sensor: int, workspace: _Workspace) -> None:
    count, _, segments, _ = queries.shape
    for row in range(count * segments):
        own = row // segments, sensor, row % segments
        coefficients, point, reflected = state.coefficients[own], state.point[own], workspace.by_atom[0, row]
        for atom in range(len(point)):
            reflected[atom] = coefficients[atom] + (coefficients[atom] - point[atom])
        query, slack, point, target = (
            queries[own],
            state.slack[own],
            state.slack_point[own],
            workspace.by_feature[0, row],
        )
        for feature in range(len(point)):
            target[feature] = query[feature] - slack[feature] - (slack[feature] - point[feature])


def _project(state: State, factors: Factors, sensor: int, with_dual: bool, workspace: _Workspace) -> None:
    """Z and D'Z, by their coordinates C along the singular vectors."""
    reflected, correlations, target, dual = (
        workspace.by_atom[0],
        workspace.by_atom[1],
        workspace.by_feature[0],
        workspace.by_feature[1],
    )
    rank, features = factors.right.shape[1:]
    segments = state.dual.shape[2]
    correlations[:], dual[:] = 0, 0
    for first in range(0, rank, _VECTORS_AT_ONCE):
        stop = first + _VECTORS_AT_ONCE
        left, right = factors.left[sensor][first:stop], factors.right[sensor][first:stop]
        by_left = shaped(workspace.by_vector[0], len(target), len(left))
        by_right = shaped(workspace.by_vector[1], len(target), len(left))
        fill_inner_products(reflected, left, by_left)
        fill_inner_products(target, right, by_right)
        for row in range(len(target)):
            step, slack_step = state.step[row // segments], state.slack_step[row // segments]
            singular, outside = factors.singular[sensor][first:stop], _outside(slack_step, rank, features)
            _to_coordinates(singular, step, slack_step, outside, by_left[row], by_right[row])
        add_combinations(by_left, left, correlations)
        if with_dual:
            add_combinations(by_right, right, dual)
    for row in range(len(target) if with_dual else 0):
        outside = _outside(state.slack_step[row // segments], rank, features)
        kept_dual = state.dual[row // segments, sensor, row % segments]
        for feature in range(features):
            dual[row, feature] += outside * target[row, feature]
            kept_dual[feature] = dual[row, feature]


def _outside(slack_step: float, rank: int, features: int) -> float:
    """With fewer atoms than features, part of the target lies outside every singular vector. Z is this times it."""
    return 1 / slack_step if rank < features and slack_step else 0.0


def _to_coordinates(
    singular: Real1D, step: float, slack_step: float, outside: float, by_left: Real1D, by_right: Real1D
) -> None:
    """In place, from the coordinates of 2 A - V and the target, to those of D'Z and of Z - outside target."""
    for index in range(len(singular)):
        weight = step * singular[index] ** 2 + slack_step
        core = (by_right[index] - singular[index] * by_left[index]) / weight if weight else 0.0
        by_left[index], by_right[index] = singular[index] * core, core - outside * by_right[index]


def _move_points(variables: Real4D, points: Real4D, steps: Real1D, sensor: int, gradients: Real2D) -> None:
    segments = points.shape[2]
    for row in range(len(gradients)):
        own = row // segments, sensor, row % segments
        variable, point, step = variables[own], points[own], steps[row // segments]
        for index in range(len(point)):
            point[index] += _RELAXATION * (variable[index] - point[index] + step * gradients[row, index])


def _shrink(state: State, terms: _Terms, query: int, workspace: _Workspace) -> None:
    step, point, coefficients = state.step[query], _as_rows(state.point[query]), _as_rows(state.coefficients[query])
    shrink_one(point, terms.class_edges, step, terms.lambda_g * step, workspace.by_atom[0, 0], coefficients)
    if not terms.nuisance_kind:
        return
    # S is the nuisance, and the share of the rest that is noise.
    point, slack = _as_rows(state.slack_point[query]), _as_rows(state.slack[query])
    both_steps = state.slack_step[query] + terms.noise
    shrink_matrix(terms.nuisance_kind, point, terms.nuisance_weight * both_steps, workspace.to_shrink, slack)
    for row in range(len(slack)):
        for feature in range(slack.shape[1]):
            slack[row, feature] += terms.noise / both_steps * (point[row, feature] - slack[row, feature])

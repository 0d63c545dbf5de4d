"""Exact ADMM: Douglas-Rachford between the two proximal maps and the projection onto DA + S = Y.

S is everything that the atoms leave: the nuisance and the noise. The projection comes from one SVD per
sensor for any step sizes, so the steps (1 / rho) of A and S adapt freely, for each query on its own.
"""

from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, inner, ratio
from solver.problem.duality import Certificate, Problem
from solver.problem.nuisance import per_query
from solver.problem.operator import multiply

_RELAXATION = 1.75
# Iterations between certificates. It grows by as much again every so many iterations.
_STRIDE = 4
_STRIDE_GROWS_EVERY = 50
# The first step of A as a share of its balanced size, and that of S as a share of the step of A.
_FIRST_STEP_SHARE = 0.6
_FIRST_SLACK_SHARE = 0.3
_LARGEST_STEP_CHANGE = 4
_LEAST_SQUARED_GRADIENT = 1e-30
# Measured: kernel problems, whose idle atoms all sit near the threshold, do best with half the step.
_KERNEL_BALANCE, _LINEAR_BALANCE = 0.7, 1.5
_CACHED_VALUES = 100_000
# Ever rarer changes of step leave the long stretches of fixed steps that convergence needs.
_ADAPT_AT = frozenset(round(4 * 1.5**power) for power in range(40))


class State(NamedTuple):
    coefficients: Array
    subgradient: Array
    """Of the penalty at A. It tends to D'Z."""
    step: Array
    slack: Array
    slack_gradient: Array
    """Of the cost of S. It tends to Z."""
    slack_step: Array
    dual: Array
    rotated: Array
    """Y in the singular basis."""


class Admm:
    def stride(self, iteration: int) -> int:
        return _STRIDE * (1 + iteration // _STRIDE_GROWS_EVERY if iteration else 2)

    def start(self, problem: Problem) -> State:
        queries, zeros = problem.queries, problem.zero_coefficients()
        _, singular, right = problem.operator.factors(queries.dtype.type)
        power = float(np.vdot(singular, singular)) / len(singular) or 1.0
        size = np.sqrt(inner(queries, queries) / power)
        step = _FIRST_STEP_SHARE * _balance(problem) * size / (1 + problem.penalty.lambda_g)
        step[step == 0] = 1
        slack_step = problem.filled(problem.noise)
        if problem.nuisance:
            slack_step += _FIRST_SLACK_SHARE * step * problem.operator.level**2
        nothing = np.zeros_like(queries)
        return State(zeros, zeros, step, nothing, nothing, slack_step, nothing, multiply(queries, right.swapaxes(1, 2)))

    def step(self, problem: Problem, state: State, certificate: Certificate, iteration: int) -> State:
        if iteration == 1:
            # The feasible dual point of A = 0 is a far better start than zero, from which Z would have to creep up.
            excess = per_query(certificate.excess)
            gradient = certificate.dual / excess
            state = state._replace(
                subgradient=certificate.correlations / excess, slack_gradient=gradient, slack=problem.noise * gradient
            )
        if iteration in _ADAPT_AT:
            state = self._adapted(problem, state)
        step, slack_step = per_query(state.step), per_query(state.slack_step)
        push, slack_push = step * state.subgradient, slack_step * state.slack_gradient
        target = problem.queries - state.slack + slack_push if problem.nuisance else problem.queries
        # Without a nuisance, only certificates need Z.
        with_dual = bool(problem.nuisance) or iteration % _STRIDE == 0
        dual, correlations = _project(problem, state, state.coefficients - push, target, with_dual)

        point = state.coefficients + (1 - _RELAXATION) * push + (_RELAXATION * step) * correlations
        coefficients = problem.penalty.shrink(point, state.step)
        state = state._replace(coefficients=coefficients, subgradient=(point - coefficients) / step, dual=dual)
        if not problem.nuisance:
            return state
        point = state.slack + (1 - _RELAXATION) * slack_push + (_RELAXATION * slack_step) * dual
        removed, _ = problem.nuisance.shrink(point, state.slack_step + problem.noise)
        gradient = (point - removed) / (slack_step + problem.noise)
        return state._replace(slack=point - slack_step * gradient, slack_gradient=gradient)

    def _adapted(self, problem: Problem, state: State) -> State:
        """Move each step towards the size of its variable over the size of its gradient."""

        def balanced(step: Array, variable: Array, gradient: Array, factor: float = 1) -> Array:
            squared_gradient = inner(gradient, gradient) + _LEAST_SQUARED_GRADIENT
            target = factor * np.sqrt(ratio(inner(variable, variable), squared_gradient))
            return np.clip(target, step / _LARGEST_STEP_CHANGE, step * _LARGEST_STEP_CHANGE)

        state = state._replace(step=balanced(state.step, state.coefficients, state.subgradient, _balance(problem)))
        if problem.nuisance:
            state = state._replace(slack_step=balanced(state.slack_step, state.slack, state.slack_gradient))
        return state


def _balance(problem: Problem) -> float:
    return _KERNEL_BALANCE if problem.operator.is_kernel else _LINEAR_BALANCE


def _project(
    problem: Problem, state: State, coefficients: Array, target: Array, with_dual: bool
) -> tuple[Array, Array]:
    """Z = (step D D' + slack_step I)^-1 (target - DA), or the last one unless `with_dual`; and D'Z."""
    factors = problem.operator.factors(problem.queries.dtype.type)
    step, slack_step = per_query(state.step), per_query(state.slack_step)

    def on(sensors: slice) -> tuple[Array, Array]:
        left, singular, right = factors.left[sensors], factors.singular[sensors, None], factors.right[sensors]
        rotated = multiply(target[:, sensors], right.swapaxes(1, 2)) if problem.nuisance else state.rotated[:, sensors]
        weights = step * singular**2 + slack_step
        core = rotated - singular * multiply(coefficients[:, sensors], left)
        core /= weights if (soft := problem.noise or problem.nuisance) else np.where(weights > 0, weights, np.inf)
        correlations = multiply(singular * core, left.swapaxes(1, 2))
        if not with_dual:
            return state.dual[:, sensors], correlations
        if right.shape[1] == right.shape[2] or not soft:
            return multiply(core, right), correlations
        # With fewer atoms than features, part of the target lies outside every singular direction.
        return multiply(core - rotated / slack_step, right) + target[:, sensors] / slack_step, correlations

    if factors.left[0].size < _CACHED_VALUES:
        return on(slice(None))
    # Each factor is read twice. Sensor by sensor, the second reading comes from the processor's cache.
    duals, correlations = zip(*(on(slice(m, m + 1)) for m in range(len(factors.left))), strict=True)
    return np.concatenate(duals, axis=1), np.concatenate(correlations, axis=1)

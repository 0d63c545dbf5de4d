"""Exact ADMM: Douglas-Rachford between the two proximal maps and the projection onto DA + S = Y.

S is everything that the atoms leave: the nuisance and the noise. The projection comes from one SVD per
sensor for any step sizes, so the steps (1 / rho) of A and S adapt freely, for each query on its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.base import Array
from solver.problem.duality import Problem, inner
from solver.problem.norms import ratio
from solver.problem.nuisance import per_query
from solver.problem.operator import multiply

_RELAXATION = 1.7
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


@dataclass(frozen=True)
class Admm:
    stride: int = 5

    def start(self, problem: Problem) -> State:
        queries, zeros = problem.queries, problem.zero_coefficients()
        singular = problem.operator.factors(queries.dtype.type).singular
        atom_power = float(np.vdot(singular, singular)) / (zeros.shape[1] * zeros.shape[3]) or 1.0
        step = 0.1 * np.sqrt(inner(queries, queries) / atom_power)
        step[step == 0] = 1
        slack_step = problem.noise + 0.1 * step * atom_power if problem.nuisance else problem.filled(problem.noise)
        nothing = np.zeros_like(queries)
        return State(zeros, zeros, step, nothing, nothing, slack_step, nothing)

    def step(self, problem: Problem, state: State, iteration: int) -> State:
        if iteration in _ADAPT_AT:
            state = self._adapted(problem, state)
        step, slack_step = per_query(state.step), per_query(state.slack_step)
        push, slack_push = step * state.subgradient, slack_step * state.slack_gradient
        dual, correlations = _project(problem, state.coefficients - push, state.slack - slack_push, step, slack_step)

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

        def balanced(step: Array, variable: Array, gradient: Array) -> Array:
            target = np.sqrt(ratio(inner(variable, variable), inner(gradient, gradient) + 1e-30))
            return np.clip(target, step / 4, step * 4)

        state = state._replace(step=balanced(state.step, state.coefficients, state.subgradient))
        if problem.nuisance:
            state = state._replace(slack_step=balanced(state.slack_step, state.slack, state.slack_gradient))
        return state


def _project(
    problem: Problem, coefficients: Array, slack: Array, step: Array, slack_step: Array
) -> tuple[Array, Array]:
    """Z = (step D D' + slack_step I)^-1 (Y - DA - S), and D'Z."""
    left, singular, right = problem.operator.factors(problem.queries.dtype.type)
    singular = singular[:, None]
    target = problem.queries - slack
    rotated = multiply(target, right.swapaxes(1, 2))
    weights = step * singular**2 + slack_step
    core = (rotated - singular * multiply(coefficients, left)) / np.where(weights > 0, weights, np.inf)
    correlations = multiply(singular * core, left.swapaxes(1, 2))
    if right.shape[1] == right.shape[2] or not slack_step.all():
        return multiply(core, right), correlations
    # With fewer atoms than features, part of the target lies outside every singular direction.
    return multiply(core - rotated / slack_step, right) + target / slack_step, correlations

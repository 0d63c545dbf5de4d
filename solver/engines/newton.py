"""Newton's method on row weights, for q = 2 without class groups.

A nuisance is handled around its steps, by fitting Y - E or Y - L with Nesterov's momentum.
"""

from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, inner
from solver.common.cancellation import check_cancelled
from solver.engines.loop import Stopping
from solver.engines.newton_steps import GAVE_UP, Goal, Task, descend
from solver.problem.duality import Certificate, Problem
from solver.problem.nuisance import per_query
from solver.problem.operator import multiply

_MOST_STEPS = 80
# Between two looks at the deadline.
_STEPS_AT_ONCE = 8
# Past K^3 = this times the size of one sensor's factors and query, ADMM is the cheaper engine.
_BREAK_EVEN = 30
# Whatever that says, a support of the first size is cheap enough, and one past the second is not.
_ALWAYS_CHEAP_SUPPORT, _LARGEST_SUPPORT = 40, 600
# A third of the largest support may join in one step, within these bounds.
_STEPS_TO_FILL = 3
_FEWEST_NEWCOMERS, _MOST_NEWCOMERS = 32, 96
# Momentum after k steps is k / (k + this).
_MOMENTUM_LAG = 4


class State(NamedTuple):
    """The variables of Newton's method, with the queries along axis 0."""

    coefficients: Array
    weights: Array
    """(B, P)"""
    removed: Array
    """The nuisance one step ago."""
    target: Array
    """What the coefficients were fitted to."""
    momentum_steps: Array
    iterations: Array
    gave_up: Array
    dual: None = None


class Newton:
    """The `Engine` for solutions with few atoms. It gives a query up when the support grows too large."""

    def applies(self, problem: Problem) -> bool:
        """Whether the problem is on sensors, with noise above 0, q = 2 and no class groups."""
        is_smooth = problem.noise > 0 and problem.penalty.q == 2 and not problem.penalty.lambda_g
        return is_smooth and not problem.operator.is_of_views

    def start(self, problem: Problem) -> State:
        """Start with all row weights at zero."""
        queries = len(problem.queries)
        return State(
            coefficients=problem.zero_coefficients(),
            weights=np.zeros((queries, len(problem.penalty.atom_class))),
            removed=np.zeros(problem.queries.shape),
            target=problem.queries,
            momentum_steps=np.zeros(queries),
            iterations=np.zeros(queries, int),
            gave_up=np.zeros(queries, bool),
        )

    def advance(self, problem: Problem, state: State, certificate: Certificate, stopping: Stopping) -> State:
        """Update the nuisance if there is one, and take up to a few Newton steps for each query."""
        if problem.nuisance and state.iterations[0]:
            state = _retargeted(problem, state, certificate.removed)
        gram, energies = problem.operator.gram(), inner(state.target, state.target)
        largest = _largest_support(problem)
        newcomers = min(max(largest // _STEPS_TO_FILL, _FEWEST_NEWCOMERS), _MOST_NEWCOMERS)
        # With all of G and a target that stands still, the steps can find their newcomers themselves.
        products = None if gram is None or problem.nuisance else _products(problem, state, certificate)

        for query, spent in enumerate(state.iterations.tolist()):
            check_cancelled()
            weights, coefficients = state.weights[query], state.coefficients[query]
            goal = Goal(stopping.tol, spent, min(_STEPS_AT_ONCE, stopping.max_iter - spent), newcomers, largest)
            if gram is not None and products is not None:
                task = Task(gram, products[query], energies[query], problem.noise)
                steps = descend(task, goal, weights, coefficients)
            else:
                chosen = _candidates(weights, certificate.correlations[query], newcomers)
                task = _task_among(chosen, problem, gram, state.target[query], energies[query])
                own_weights, own_coefficients = weights[chosen], coefficients.take(chosen, axis=2)
                steps = descend(task, goal._replace(most_steps=1), own_weights, own_coefficients)
                weights[chosen], coefficients[..., chosen] = own_weights, own_coefficients
            state.iterations[query] += max(steps, 1)
            state.gave_up[query] = steps == GAVE_UP or spent + steps >= _MOST_STEPS
        return state


def _largest_support(problem: Problem) -> int:
    """The size past which a query is left to ADMM."""
    _, _, segments, features = problem.queries.shape
    atoms = len(problem.penalty.atom_class)
    break_even = int((_BREAK_EVEN * atoms * min(atoms, features) * segments) ** (1 / 3))
    return min(max(_ALWAYS_CHEAP_SUPPORT, break_even), _LARGEST_SUPPORT)


def _products(problem: Problem, state: State, certificate: Certificate) -> Array:
    """D'Y (B, M, T, P). The certificate of A = 0 has it already."""
    if not state.iterations[0]:
        return np.ascontiguousarray(problem.noise * certificate.correlations)
    return multiply(problem.queries, problem.atoms.swapaxes(1, 2))


def _candidates(weights: Array, correlations: Array, newcomers: int) -> Array:
    """The support, and the atoms that most violate ||C_p|| <= 1."""
    is_used, squares = weights > 0, np.einsum("mtp,mtp->p", correlations, correlations)
    violators = np.flatnonzero((squares > 1) & ~is_used)
    return np.concatenate([np.flatnonzero(is_used), violators[np.argsort(-squares[violators])[:newcomers]]])


def _task_among(chosen: Array, problem: Problem, gram: Array | None, target: Array, energy: float) -> Task:
    rows = problem.atoms.take(chosen, axis=1)
    if gram is None:
        own_gram = rows @ rows.swapaxes(1, 2)
    else:
        own_gram = gram.reshape(len(gram), -1).take(chosen[:, None] * gram.shape[1] + chosen, axis=1)
    return Task(own_gram, target @ rows.swapaxes(1, 2), energy, problem.noise)


def _retargeted(problem: Problem, state: State, removed: Array) -> State:
    """Extrapolate the nuisance, and start the momentum afresh where it has overshot."""
    change = removed - state.removed
    overshot = inner(problem.queries - state.target - removed, change) > 0
    steps = np.where(overshot, 0, state.momentum_steps)
    momentum = steps / (steps + _MOMENTUM_LAG)
    target = problem.queries - removed - per_query(momentum) * change
    return state._replace(removed=removed, target=target, momentum_steps=steps + 1)

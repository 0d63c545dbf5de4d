"""The paper's Algorithm 1: ADMM with a linearised step in A, with the noise term folded into its first step."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, inner
from solver.common.cancellation import check_cancelled
from solver.engines.loop import Stopping
from solver.problem.duality import Certificate, Problem
from solver.problem.nuisance import per_query
from solver.problem.operator import multiply

# Iterations between certificates.
_STRIDE = 10


class State(NamedTuple):
    """The variables of the paper's algorithm, with the queries along axis 0."""

    coefficients: Array
    rebuilt: Array
    """DA"""
    dual: Array
    mu: Array
    iterations: Array


@dataclass(frozen=True)
class Paper:
    """The paper's `Engine`. With V = Y - DA + Z/mu and theta = 0.99 / max_m sigma_max(D^m' D^m), an iteration is:

    1. L = shrink(V, noise + 1/mu),  S = L + (V - L) noise mu / (1 + noise mu)
    2. A = shrink(A + theta D'(V - S), theta / mu)
    3. Z = Z + mu (Y - DA - S)
    """

    mu_noise: float = 0.1
    """mu times noise."""

    def start(self, problem: Problem) -> State:
        """Start at A = 0 and Z = 0, and choose mu for each query."""
        queries = problem.queries
        # A floor on the noise, in proportion to the query's power, gives the equality a finite mu.
        power = inner(queries, queries) / (queries.shape[1] * queries.shape[2])
        mu = self.mu_noise / np.maximum(problem.noise, 0.005 * power + 1e-100)
        nothing = np.zeros_like(queries)
        return State(problem.zero_coefficients(), nothing, nothing, mu, np.zeros(len(queries), int))

    def advance(self, problem: Problem, state: State, certificate: Certificate, stopping: Stopping) -> State:
        """Take up to ten iterations."""
        for _ in range(min(_STRIDE, stopping.max_iter - state.iterations[0])):
            check_cancelled()
            state = self._step(problem, state)
        return state

    def _step(self, problem: Problem, state: State) -> State:
        mu, noise = per_query(state.mu), problem.noise
        theta = 0.99 / (problem.operator.lipschitz() or 1)
        target = problem.queries - state.rebuilt + state.dual / mu
        removed = problem.nuisance.shrink(target, noise + 1 / state.mu)[0] if problem.nuisance else 0
        slack = removed + (target - removed) * (noise * mu / (1 + noise * mu))
        descent = multiply(target - slack, problem.atoms.swapaxes(1, 2))
        coefficients = problem.penalty.shrink(state.coefficients + theta * descent, theta / state.mu)
        rebuilt = multiply(coefficients, problem.atoms)
        dual = state.dual + mu * (problem.queries - rebuilt - slack)
        return State(coefficients, rebuilt, dual, state.mu, state.iterations + 1)

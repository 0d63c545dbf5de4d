"""The problem, and the certificate that says how far a candidate is from its optimum.

    minimise  penalty(A) + nuisance(S) + 1/(2 noise) sum_m ||Y^m - D^m A^m - S^m||_F^2
    maximise  <Z, Y> - noise/2 ||Z||^2   with D'Z and Z inside the two dual unit balls

B queries of one shape are solved side by side, each on its own.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, inner, ratio
from solver.problem.nuisance import Nuisance
from solver.problem.operator import Operator, multiply
from solver.problem.penalty import Penalty
from solver.problem.rebuilding import remainders


@dataclass(frozen=True)
class Problem:
    """The convex problem for B queries of one shape."""

    operator: Operator
    queries: Array
    """(B, M, T, N)"""
    penalty: Penalty
    nuisance: Nuisance | None
    noise: float

    @property
    def atoms(self) -> Array:
        """D as (M, P, N), in the queries' precision."""
        return self.operator.atoms(self.queries.dtype.type)

    def filled(self, value: float) -> Array:
        """Make an array (B,) of one value, in the queries' precision."""
        return np.full(len(self.queries), value, self.queries.dtype)

    def zero_coefficients(self) -> Array:
        """Make A = 0, as (B, M, T, P)."""
        return np.zeros((*self.queries.shape[:3], len(self.penalty.atom_class)), self.queries.dtype)


class Certificate(NamedTuple):
    """How far each query's coefficients are from optimal, with the dual point that proves it."""

    objective: Array
    """(B,)"""
    gap: Array
    """(B,) the relative duality gap, or with noise 0 the relative violation where that is larger."""
    removed: Array
    """(B, M, T, N) the best E or L for these coefficients."""
    excess: Array
    """(B,) the factor, at least 1, by which Z had to shrink."""
    dual: Array
    """(B, M, T, N) Z, before rescaling."""
    correlations: Array
    """(B, M, T, P) D'Z, before rescaling."""


def certify(problem: Problem, coefficients: Array, dual: Array | None = None) -> Certificate:
    """Bound the optimum from above by `coefficients`, and from below by `dual` rescaled to be feasible.

    Without `dual`, Z is the remainder over `noise`, which is what it equals at the optimum.
    """
    queries, atoms, noise = problem.queries, problem.atoms, problem.noise
    remainder = remainders(queries, coefficients, atoms)
    objective = problem.penalty.value(coefficients)
    removed = np.zeros(remainder.shape, remainder.dtype)
    if problem.nuisance:
        removed, cost = problem.nuisance.shrink(remainder, problem.filled(noise))
        remainder -= removed
        objective += cost
    misfit = inner(remainder, remainder)
    if noise:
        objective += misfit / (2 * noise)

    excess = problem.filled(1)
    if dual is None:
        dual = remainder / noise if noise else remainder
    elif problem.nuisance:
        excess = problem.nuisance.dual_norm(dual)
    correlations = multiply(dual, atoms.swapaxes(1, 2))
    excess = np.maximum(excess, problem.penalty.dual_bound(correlations))
    scale = 1 / excess
    bound = np.maximum(scale * inner(dual, queries) - noise / 2 * scale**2 * inner(dual, dual), 0)
    gap = ratio(np.abs(objective - bound), np.maximum(objective, bound))
    if not noise:
        gap = np.maximum(gap, np.sqrt(ratio(misfit, inner(queries, queries))))
    return Certificate(objective, gap, removed, excess, dual, correlations)


def unreachable_share(problem: Problem) -> Array:
    """Compute ||Y - the nearest DA|| / ||Y|| per query: where it is above zero, DA = Y has no solution."""
    _, singular, right = problem.operator.factors()
    reached = multiply(multiply(problem.queries, right.swapaxes(1, 2)) * (singular > 0)[:, None], right)
    missed = problem.queries - reached
    share: Array = np.sqrt(ratio(inner(missed, missed), inner(problem.queries, problem.queries)))
    return share

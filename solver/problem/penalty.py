"""The penalty on the coefficients: sum_p ||A_p||_q + lambda_g sum_c ||A_c||_F.

Coefficients are (B, M, T, P), with the atoms of one class next to each other.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.common.arrays import Array, ratio
from solver.problem.norms import dual_exponent, row_norms, shrink_rows
from solver.problem.shrinking import shrink_all


def as_rows(array: Array) -> Array:
    """Put the sensors side by side: (B, M, T, X) -> (B, M T, X)."""
    return array.reshape(len(array), -1, array.shape[-1])


@dataclass(frozen=True)
class Penalty:
    """The penalty that makes few atoms, and with `lambda_g` few classes, explain all sensors."""

    q: float
    lambda_g: float
    class_starts: Array
    """(C,) the first atom of each class."""
    atom_class: Array
    """(P,) the class of each atom."""

    @cached_property
    def class_edges(self) -> Array:
        """(C + 1,) the first atom of each class, and then P."""
        return np.concatenate([self.class_starts, [len(self.atom_class)]])

    def class_norms(self, norms: Array) -> Array:
        """Compute ||A_c||_F from the 2-norms of the rows: (B, P) -> (B, C)."""
        totals: Array = np.sqrt(np.add.reduceat(norms * norms, self.class_starts, axis=1))
        return totals

    def value(self, coefficients: Array) -> Array:
        """Evaluate the penalty: (B, M, T, P) -> (B,)."""
        rows = as_rows(coefficients)
        norms = row_norms(rows, self.q)
        total: Array = norms.sum(axis=1)
        if self.lambda_g:
            total += self.lambda_g * self.class_norms(norms if self.q == 2 else row_norms(rows, 2)).sum(axis=1)
        return total

    def shrink(self, coefficients: Array, steps: Array) -> Array:
        """Apply the proximal map at `steps` (B,): shrink rows, then classes (the paper's Lemma 1)."""
        rows, steps = np.ascontiguousarray(as_rows(coefficients)), steps.astype(coefficients.dtype)
        row_limits = steps
        if self.q != 2:
            rows, row_limits = shrink_rows(rows, steps, self.q), np.zeros_like(steps)
        shrunk = np.empty_like(rows)
        shrink_all(rows, self.class_edges, row_limits, self.lambda_g * steps, np.empty_like(rows[0, 0]), shrunk)
        return shrunk.reshape(coefficients.shape)

    def dual_bound(self, correlations: Array) -> Array:
        """Compute an upper bound (B,) on max(1, dual norm), exact without groups and tight near 1 with them.

        The dual norm is the root of f(t) = ||shrink_rows(V, t)_c|| - lambda_g t in the worst class.
        f is convex and falling, so the root of its chord lies above its own.
        """
        rows = as_rows(correlations)
        norms = row_norms(rows, dual_exponent(self.q))
        high: Array = np.maximum(norms.max(axis=1), 1)
        if not self.lambda_g:
            return high

        def excess(level: Array) -> Array:
            left = (
                np.maximum(norms - level[:, None], 0) if self.q == 2 else row_norms(shrink_rows(rows, level, self.q), 2)
            )
            return self.class_norms(left) - self.lambda_g * level[:, None]

        at_one = np.maximum(excess(np.ones_like(high)), 0)
        high = np.minimum(high, 1 + at_one.max(axis=1) / self.lambda_g)
        at_high = np.minimum(excess(high), 0)
        bound: Array = 1 + (high - 1) * ratio(at_one, at_one - at_high).max(axis=1)
        return bound

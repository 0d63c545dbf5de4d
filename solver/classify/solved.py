"""A query that has been solved: the residuals that decide, and the evidence for how sure that is."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from solver.classify.queries import Query
from solver.common.arrays import Array, ratio
from solver.confidence.evidence import Evidence
from solver.dictionary.space import Space
from solver.dictionary.view_space import ViewSpace
from solver.methods.decision import balanced
from solver.methods.outcome import Outcome

# Residuals that differ by less than this share are equal.
_TIE = 1e-12


@dataclass(frozen=True)
class Solved:
    query: Query
    space: Space
    values: dict[str, Any]
    scaled: Array
    """(M, T, N)"""
    outcome: Outcome
    seconds: float

    @cached_property
    def residuals(self) -> Array:
        """(M, C). Among views, rare classes are given their due; among sensors, the paper's rule stands."""
        if isinstance(self.space, ViewSpace):
            return balanced(self.outcome, self.space.dictionary.class_sizes) / self._unit
        return self.outcome.residuals

    @property
    def _unit(self) -> float:
        """On views, residuals are given for atoms of unit length, whatever length the model saw."""
        return self.space.atom_norm**2 if isinstance(self.space, ViewSpace) else 1.0

    @cached_property
    def totals(self) -> Array:
        return np.asarray(np.maximum(self.residuals.sum(axis=0), 0))

    @cached_property
    def leaders(self) -> list[int]:
        """The two classes with the smallest residuals."""
        return list(self.totals.argsort(kind="stable")[:2].tolist())

    @cached_property
    def winner(self) -> int | None:
        best, second = self.leaders
        return None if self.totals[best] >= self.totals[second] * (1 - _TIE) else best

    def evidence(self) -> Evidence:
        left_over = np.maximum(self.outcome.residuals[:, self.leaders[0]].sum(), 0)
        unexplained = self.outcome.unexplained.sum()
        misfit, distance = float(ratio(left_over, unexplained)), self.space.class_distance(self.scaled, self.leaders[0])
        present = np.array([name in self.query.features for name in self.space.dictionary.features])
        return Evidence(self.totals, float(unexplained / self._unit), misfit, distance, present, self.query.noisy)

"""A fused dictionary as one query sees it: each view is one of the problem's sensors, in its kernel's own space."""

import math
from collections.abc import Collection, Hashable

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.dictionary.cache import Cache
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.fusion import Fusion
from solver.dictionary.space import Channels, Space
from solver.problem.kernels import Kernel
from solver.problem.models import ON_VIEWS
from solver.problem.operator import multiply


class ViewSpace(Space):
    """Its matrices are the same whichever channels a query lacks. Each group of channels is one view's name."""

    is_of_views = True

    def __init__(
        self, dictionary: Dictionary, channels: Collection[str], kernel: Kernel | None, cache: Cache, fusion: Fusion
    ) -> None:
        super().__init__(dictionary, channels, kernel, cache)
        self.fusion, self.weights = fusion, fusion.weights
        self.present = np.array([name in channels for name in dictionary.features])
        self._whole = self._groups = [(name,) for name in self.weights]
        self.atom_norm = 1.0 if kernel else ON_VIEWS.linear_length

    @property
    def twins(self) -> list[Array]:
        return self.dictionary.twins_in_views

    def scale(self, queries: list[Arrays]) -> Array:
        """(B, M, T, R) from each query's features per view."""
        looks = {name: np.concatenate([query[name] for query in queries]) for name in self.weights}
        similarities = self.fusion.similarities(looks, self.present)
        by_query = np.stack([rows.reshape(len(queries), -1, rows.shape[1]) for rows in similarities.values()], axis=1)
        return multiply(by_query.astype(np.float64), self._whiteners())

    def out_of_reach(self, scaled: Array) -> Array:
        whole = np.array([self._power(name) for name in self.weights])
        return np.asarray(np.maximum(whole[:, None] - np.vecdot(scaled, scaled), 0))

    @property
    def _identity(self) -> Hashable:
        return self.fusion.fingerprint, self.atom_norm

    def _rows(self, group: Channels) -> Array:
        (name,) = group
        whitener = self._whiteners()[self._whole.index(group)]
        return np.asarray(self.fusion.kernels[name].similarities @ whitener)

    def _power(self, name: str) -> float:
        """The squared length of every segment in this view. Over the views, its mean is that of an atom."""
        return self.atom_norm**2 * len(self.weights) * self.weights[name]

    def _matrix(self, group: Channels) -> Array:
        rows = self.features()[self._whole.index(group)]
        return self.kernel.between(rows, rows) if self.kernel else rows

    def _whiteners(self) -> Array:
        """(M, R, R): a segment's similarities times these are its coordinates."""

        def compute(group: Channels) -> Arrays:
            (name,) = group
            whitener = self.fusion.kernels[name].whitener(self.fusion.landmark_atoms)
            return {"whitener": math.sqrt(self._power(name)) * whitener}

        return self._derived("whiteners", compute)["whitener"]

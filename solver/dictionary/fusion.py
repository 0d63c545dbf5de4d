"""The views of a fused dictionary, and their weights."""

import hashlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.dictionary.kernel import ViewKernel, similarity
from solver.frontend.kinds import Fused

Weights = dict[str, float]
"""Per view, heaviest first, with a sum of 1."""

_NEIGHBOURS = 3


@dataclass(frozen=True)
class Fusion:
    options: Fused
    kernels: dict[str, ViewKernel]
    landmark_atoms: Array
    """(R,) ascending."""
    weights: Weights
    under_noise: "Fusion | None" = None
    """The same events under simulated noise, for a query whose noise floor is above `highest_floor`."""
    highest_floor: float = 0.0

    @cached_property
    def fingerprint(self) -> str:
        digest = hashlib.sha256(np.ascontiguousarray(self.landmark_atoms).data)
        for name, kernel in self.kernels.items():
            digest.update(f"{name} {kernel.jitter!r} {self.weights[name]!r}".encode())
            digest.update(np.ascontiguousarray(kernel.similarities).data)
        return digest.hexdigest()

    @cached_property
    def channel_weights(self) -> Array:
        """(K,) over all views, with a sum of 1."""
        return np.asarray(sum(weight * self.kernels[name].channel_weights for name, weight in self.weights.items()))

    def suited(self, noisy: bool) -> "Fusion":
        return self.under_noise if noisy and self.under_noise else self

    def similarities(self, looks: Arrays, present: Array) -> Arrays:
        """Per view, for segments that have the `present` channels: features (S, N) -> similarities (S, R)."""
        features = {name: self.kernels[name].weighted(looks[name]) for name in self.weights}
        if present.all():
            distances = {name: self.kernels[name].ruler.distances(rows) for name, rows in features.items()}
        else:
            distances = self._distances_filled_in(features, present)
        return {name: similarity(squares) for name, squares in distances.items()}

    def with_atoms(self, atoms: Array) -> "Fusion":
        """With only these atoms, in this order. Nothing is weighed again."""
        landmark_atoms = np.flatnonzero(np.isin(atoms, self.landmark_atoms))
        stay = np.searchsorted(self.landmark_atoms, atoms[landmark_atoms])
        kernels = {
            name: replace(
                kernel, landmarks=kernel.landmarks[stay], similarities=kernel.similarities[atoms].take(stay, axis=1)
            )
            for name, kernel in self.kernels.items()
        }
        under_noise = self.under_noise and self.under_noise.with_atoms(atoms)
        return replace(self, kernels=kernels, landmark_atoms=landmark_atoms, under_noise=under_noise)

    def with_more_atoms(self, looks: Arrays) -> "Fusion":
        """They have these features (S, N) in each view, and come last. `under_noise` stays as it is."""
        kernels = {name: kernel.with_more_atoms(looks[name]) for name, kernel in self.kernels.items()}
        atoms, landmarks = next(iter(kernels.values())).similarities.shape
        landmark_atoms = np.arange(atoms) if atoms == landmarks else self.landmark_atoms
        return replace(self, kernels=kernels, landmark_atoms=landmark_atoms)

    def _distances_filled_in(self, features: Arrays, present: Array) -> Arrays:
        """The absent channels' part of each distance is taken from the landmarks that are nearest on the others."""
        known = {name: self.kernels[name].known_features(present) for name in features}
        distances = {name: self.kernels[name].ruler.distances(rows, known[name]) for name, rows in features.items()}
        overall = np.sum([weight * distances[name] for name, weight in self.weights.items()], axis=0)
        nearest = np.argsort(overall, axis=1, kind="stable")[:, :_NEIGHBOURS]
        for name, squares in distances.items():
            kernel = self.kernels[name]
            theirs = kernel.ruler.distances(kernel.landmarks[nearest.ravel()], ~known[name])
            squares += theirs.reshape(*nearest.shape, -1).mean(axis=1)
        return distances

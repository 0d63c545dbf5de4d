"""A view's kernel: how alike two segments look in it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.common.arrays import Array
from solver.common.cholesky import inverse_factor, is_positive_definite
from solver.frontend.viewer import Viewer
from solver.frontend.views import VIEWS
from solver.frontend.views.rulers import Ruler

# Flooring keeps subnormal numbers, which are slow, out of later products.
_LOWEST_EXPONENT = -40
_LEAST_JITTER = 1e-4


@dataclass(frozen=True)
class ViewKernel:
    """It compares segments with R of the P atoms, the landmarks. In a small dictionary, those are all the atoms."""

    viewer: Viewer
    gains: Array
    """(K,) the factor on each channel's features. They make the median squared distance between landmarks 1."""
    landmarks: Array
    """(R, N) their features, with the gains."""
    similarities: Array
    """(P, R) of the atoms to the landmarks."""
    jitter: float
    """What the landmarks' own similarities need on their diagonal to be safely positive definite."""

    @cached_property
    def channel_weights(self) -> Array:
        """(K,) with a sum of 1."""
        return np.asarray(self.gains**2 / np.sum(self.gains**2))

    @cached_property
    def ruler(self) -> Ruler:
        """It takes `weighted` features."""
        return self.viewer.ruler(self.landmarks)

    def weighted(self, features: Array) -> Array:
        return np.asarray(features * self._feature_gains)

    @cached_property
    def _feature_gains(self) -> Array:
        return feature_gains(self.viewer, self.gains)

    def similarities_of(self, features: Array) -> Array:
        """To the landmarks: (S, N) -> (S, R)."""
        return similarity(self.ruler.distances(self.weighted(features))).astype(np.float32)

    def with_more_atoms(self, features: Array) -> "ViewKernel":
        """Where all atoms are landmarks, the new ones are too."""
        old, rows = self.similarities, self.similarities_of(features)
        if len(old) > len(self.landmarks):
            return replace(self, similarities=np.concatenate([old, rows], dtype=np.float32))
        newcomers = self.weighted(features)
        among_them = replace(self, landmarks=newcomers).similarities_of(features)
        similarities = np.block([[old, rows.T], [rows, (among_them + among_them.T) / 2]]).astype(np.float32)
        landmarks = np.concatenate([self.landmarks, newcomers])
        return replace(self, landmarks=landmarks, similarities=similarities, jitter=safe_jitter(similarities))

    def known_features(self, present: Array) -> Array:
        return VIEWS[self.viewer.name].known_features(present, self.viewer.widths)

    def whitener(self, landmark_atoms: Array) -> Array:
        """W = L'^-1 (R, R), where L L' is the landmarks' similarities.

        A segment's similarities times W are its coordinates: their inner products are the kernel. Unlike eigenvectors,
        L is unique, so coordinates that different machines have cached fit together.
        """
        return inverse_factor(self.similarities[landmark_atoms], ridge=self.jitter)


def safe_jitter(similarities: Array) -> float:
    """Time warping is no true distance, so its kernel has a few eigenvalues below zero. Most kernels have none."""
    if is_positive_definite(similarities, ridge=_LEAST_JITTER / 2):
        return _LEAST_JITTER
    return _LEAST_JITTER - 2 * float(np.linalg.eigvalsh(similarities.astype(np.float64))[0])


def feature_gains(viewer: Viewer, gains: Array) -> Array:
    """Each channel's gain on all its features: (K,) -> (N,)."""
    return gains.astype(np.float32).repeat(viewer.widths)


def similarity(distances: Array) -> Array:
    """k = (1 + exp(-d^2 / 2)) / 2. The constant plays the part of a regression's intercept."""
    return np.asarray((1 + np.exp(np.maximum(-distances / 2, _LOWEST_EXPONENT))) / 2)

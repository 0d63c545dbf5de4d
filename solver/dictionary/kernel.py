"""A view's kernel: how alike two segments look in it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from solver.common.arrays import Array
from solver.frontend.viewer import Viewer
from solver.frontend.views import VIEWS

# Flooring keeps subnormal numbers, which are slow, out of later products.
_LOWEST_EXPONENT = -40
# Single precision pays only in large products, and its last digits depend on what else is in the batch.
_SINGLE_FROM_VALUES = 2**15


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

    def weighted(self, features: Array) -> Array:
        return with_gains(self.viewer, features, self.gains)

    def distances(self, features: Array, known: Array | slice = slice(None)) -> Array:
        """Squared, from `weighted` features to the landmarks, on the `known` features alone: (S, N) -> (S, R)."""
        precision = np.float32 if self.landmarks.size >= _SINGLE_FROM_VALUES else np.float64
        left, right = (rows[:, known].astype(precision, copy=False) for rows in (features, self.landmarks))
        return VIEWS[self.viewer.name].distances(left, right)

    def known_features(self, present: Array) -> Array:
        return VIEWS[self.viewer.name].known_features(present, self.viewer.widths)

    def whitener(self, landmark_atoms: Array) -> Array:
        """W = L'^-1 (R, R), where L L' is the landmarks' similarities.

        A segment's similarities times W are its coordinates: their inner products are the kernel. Unlike eigenvectors,
        L is unique, so coordinates that different machines have cached fit together.
        """
        identity = np.eye(len(landmark_atoms))
        lower = cholesky(self.similarities[landmark_atoms] + self.jitter * identity, lower=True)
        return np.asarray(solve_triangular(lower, identity, lower=True).T)


def with_gains(viewer: Viewer, features: Array, gains: Array) -> Array:
    return np.asarray(features * np.repeat(gains, viewer.widths).astype(np.float32))


def similarity(distances: Array) -> Array:
    """k = (1 + exp(-d^2 / 2)) / 2. The constant plays the part of a regression's intercept."""
    return np.asarray((1 + np.exp(np.maximum(-distances / 2, _LOWEST_EXPONENT))) / 2)

"""What a fused dictionary has learned: a kernel for each view, and the weights of the views."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.cholesky import inverse_factor, is_positive_definite
from solver.dictionary.neighbours import Neighbours
from solver.dictionary.query import Segmented
from solver.frontend.denoising import Denoiser
from solver.frontend.fitted_view import FittedView, transform_all
from solver.frontend.kinds import Fused
from solver.frontend.noise_meter import NoiseEstimate
from solver.frontend.poses import TurnTest
from solver.frontend.stacks import Stacks
from solver.frontend.views.metrics import Metric

# Flooring keeps subnormal numbers, which are slow, out of later products.
_LOWEST_EXPONENT = -40
_LEAST_JITTER = 1e-4

Weights = dict[str, float]
"""Per view, heaviest first, with a sum of 1."""

_NEIGHBOURS = 3
# With more, a poor turned-back view spoils answers for sensors that are worn as in training. See `benchmarks.people`.
_TURNED_SHARE = 0.25


@dataclass(frozen=True)
class ViewKernel:
    """One view's kernel, which compares segments with R of the P atoms: the landmarks.

    In a small dictionary, those are all the atoms.
    """

    view: FittedView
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
    def metric(self) -> Metric:
        """The distances to the landmarks. It takes `weighted` features."""
        return self.view.metric(self.landmarks)

    def weighted(self, features: Array) -> Array:
        """Multiply features (S, N) by their channels' gains."""
        return np.asarray(features * self._feature_gains)

    @cached_property
    def _feature_gains(self) -> Array:
        return feature_gains(self.view, self.gains)

    def similarities_of(self, features: Array) -> Array:
        """Compute the similarities of segments to the landmarks: (S, N) -> (S, R)."""
        return similarity(self.metric.distances(self.weighted(features))).astype(np.float32)

    def with_appended_atoms(self, features: Array) -> "ViewKernel":
        """Copy it with atoms of these features (S, N) appended. Where all atoms are landmarks, the new ones are too."""
        old, rows = self.similarities, self.similarities_of(features)
        if len(old) > len(self.landmarks):
            return replace(self, similarities=np.concatenate([old, rows], dtype=np.float32))
        newcomers = self.weighted(features)
        among_them = replace(self, landmarks=newcomers).similarities_of(features)
        similarities = np.block([[old, rows.T], [rows, (among_them + among_them.T) / 2]]).astype(np.float32)
        landmarks = np.concatenate([self.landmarks, newcomers])
        return replace(self, landmarks=landmarks, similarities=similarities, jitter=safe_jitter(similarities))

    def whitener(self, landmark_atoms: Array) -> Array:
        """Compute W = L'^-1 (R, R), where L L' is the landmarks' similarities.

        A segment's similarities times W are its coordinates: their inner products are the kernel. Unlike eigenvectors,
        L is unique, so coordinates that different machines have cached fit together.
        """
        return inverse_factor(self.similarities[landmark_atoms], ridge=self.jitter)


def normalised(weights: Weights) -> Weights:
    """Scale the weights to a sum of 1, and sort them heaviest first."""
    total = sum(weights.values())
    return {name: weights[name] / total for name in sorted(weights, key=lambda name: -weights[name])}


def safe_jitter(similarities: Array) -> float:
    """Find what must be added to the diagonal to make the similarities positive definite.

    Time warping is no true distance, so its kernel has a few eigenvalues below zero. Most kernels have none.
    """
    if is_positive_definite(similarities, ridge=_LEAST_JITTER / 2):
        return _LEAST_JITTER
    return _LEAST_JITTER - 2 * float(np.linalg.eigvalsh(similarities.astype(np.float64))[0])


def feature_gains(view: FittedView, gains: Array) -> Array:
    """Repeat each channel's gain on all its features: (K,) -> (N,)."""
    return gains.astype(np.float32).repeat(view.widths)


def similarity(distances: Array) -> Array:
    """Turn squared distances into k = (1 + exp(-d^2 / 2)) / 2.

    The constant plays the part of a regression's intercept.
    """
    return np.asarray((1 + np.exp(np.maximum(-distances / 2, _LOWEST_EXPONENT))) / 2)


class NoiseTest(Protocol):
    """What tells the queries that are better compared with the noisy copies of the training events."""

    def estimate(self, signals: Arrays, recording: Segmented) -> NoiseEstimate:
        """Estimate the noise in a query's usable `signals`, which are part of that `recording`."""


@dataclass(frozen=True)
class Fusion:
    """The views that a fused dictionary uses, each with its kernel and its weight."""

    options: Fused
    kernels: dict[str, ViewKernel]
    landmark_atoms: Array
    """(R,) ascending."""
    weights: Weights
    neighbours: dict[str, Neighbours] = field(default_factory=dict)
    """The views in which unknown events are told. An older version has none."""
    under_noise: "Fusion | None" = None
    """Of the noisy copies of the events, after the `denoiser`. Each atom's `copies` lie together."""
    noise_meter: NoiseTest | None = None
    denoiser: Denoiser | None = None
    turn_test: TurnTest | None = None
    """None without a device that has three axes."""
    when_turned: "Fusion | None" = None
    """Of the same atoms, with the views that did best on turned copies of the events."""

    @property
    def atom_count(self) -> int:
        """P, the atoms that it compares with."""
        return len(next(iter(self.kernels.values())).similarities)

    @cached_property
    def views(self) -> dict[str, FittedView]:
        """All views that a query needs."""
        return {name: own.view for parts in (self.kernels, self.neighbours) for name, own in parts.items()}

    @property
    def copies(self) -> int:
        """How many noisy copies each atom has."""
        return self.under_noise.atom_count // self.atom_count if self.under_noise else 0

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

    @cached_property
    def blended(self) -> "Fusion":
        """The fusion for a query that has all its axes, and is not clearly turned: this, with some `when_turned`."""
        if not self.when_turned:
            return self
        ours = {name: (1 - _TURNED_SHARE) * weight for name, weight in self.weights.items()}
        theirs = {name: _TURNED_SHARE * weight for name, weight in self.when_turned.weights.items()}
        weights = normalised({name: ours.get(name, 0) + theirs.get(name, 0) for name in ours | theirs})
        kernels = self.when_turned.kernels | self.kernels
        return replace(self, kernels={name: kernels[name] for name in weights}, weights=weights, when_turned=None)

    def suited(self, noisy: bool) -> "Fusion":
        """Choose the fusion for a query: `under_noise` if it is `noisy` and there is one, or else this one."""
        return self.under_noise if noisy and self.under_noise else self

    def transform(self, segments: Stacks) -> Arrays:
        """Compute each view's features (S, N) of these segments."""
        return transform_all(self.views, segments)

    def similarities(self, view_features: Arrays, present: Array) -> Arrays:
        """Turn each view's features (S, N) into similarities (S, R), for segments with the `present` channels."""
        features = {name: self.kernels[name].weighted(view_features[name]) for name in self.weights}
        if present.all():
            distances = {name: self.kernels[name].metric.distances(rows) for name, rows in features.items()}
        else:
            distances = self._distances_filled_in(features, present)
        return {name: similarity(squares) for name, squares in distances.items()}

    def with_atoms(self, atoms: Array) -> "Fusion":
        """Copy it with only these atoms, in this order. The weights stay as they are."""
        landmark_atoms = np.flatnonzero(np.isin(atoms, self.landmark_atoms))
        stay = np.searchsorted(self.landmark_atoms, atoms[landmark_atoms])
        kernels = {
            name: replace(
                kernel, landmarks=kernel.landmarks[stay], similarities=kernel.similarities[atoms].take(stay, axis=1)
            )
            for name, kernel in self.kernels.items()
        }
        their_copies = (self.copies * atoms[:, None] + np.arange(self.copies)).ravel()
        return replace(
            self,
            kernels=kernels,
            landmark_atoms=landmark_atoms,
            neighbours={name: own.with_landmarks(stay) for name, own in self.neighbours.items()},
            under_noise=self.under_noise and self.under_noise.with_atoms(their_copies),
            when_turned=self.when_turned and self.when_turned.with_atoms(atoms),
        )

    def with_appended_atoms(self, segments: Stacks) -> "Fusion":
        """Copy it with the atoms of these segments appended. `under_noise` stays as it is."""
        features = self.transform(segments)
        grown = replace(
            self,
            kernels={name: kernel.with_appended_atoms(features[name]) for name, kernel in self.kernels.items()},
            turn_test=self.turn_test and self.turn_test.with_appended(segments),
            when_turned=self.when_turned and self.when_turned.with_appended_atoms(segments),
        )
        if self.atom_count > len(self.landmark_atoms):
            return grown
        neighbours = {name: own.with_appended_landmarks(features[name]) for name, own in self.neighbours.items()}
        return replace(grown, landmark_atoms=np.arange(grown.atom_count), neighbours=neighbours)

    def with_local_scales(self) -> "Fusion":
        """Copy it so that a query may lie further out where the landmarks are sparse."""
        neighbours = {name: replace(own, scales_locally=True) for name, own in self.neighbours.items()}
        return replace(self, neighbours=neighbours)

    def landmarks_among(self, atoms: range) -> range:
        """Give the indices of the landmarks that are among these atoms."""
        return range(*np.searchsorted(self.landmark_atoms, [atoms.start, atoms.stop]).tolist())

    def _distances_filled_in(self, features: Arrays, present: Array) -> Arrays:
        """Compute distances for segments that lack channels.

        The absent channels' part of each distance is taken from the landmarks that are nearest on the others.
        """
        known = {name: self.kernels[name].view.known_features(present) for name in features}
        distances = {name: self.kernels[name].metric.distances(rows, known[name]) for name, rows in features.items()}
        overall = np.sum([weight * distances[name] for name, weight in self.weights.items()], axis=0)
        nearest = np.argsort(overall, axis=1, kind="stable")[:, :_NEIGHBOURS]
        for name, squares in distances.items():
            kernel = self.kernels[name]
            theirs = kernel.metric.distances(kernel.landmarks[nearest.ravel()], ~known[name])
            squares += theirs.reshape(*nearest.shape, -1).mean(axis=1)
        return distances

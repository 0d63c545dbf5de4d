"""A fused dictionary's residuals, which come per view, shared out among the channels."""

import numpy as np

from solver.common.arrays import Array, Arrays, ratio
from solver.dictionary.kernel import ViewKernel
from solver.dictionary.view_space import ViewSpace


def channel_residuals(space: ViewSpace, looks: Arrays, residuals: Array) -> Array:
    """(M, C) -> (K, C). A channel's share of a residual is its share of the distance to that class's nearest atom."""
    landmark_class = space.dictionary.atom_class[space.fusion.landmark_atoms]
    class_starts = np.searchsorted(landmark_class, np.arange(residuals.shape[1]))
    shared = np.zeros((len(space.present), residuals.shape[1]))
    for name, view_residuals in zip(space.weights, residuals, strict=True):
        distances = _channel_distances(space.fusion.kernels[name], looks[name], space.present)
        nearest = [start + own.argmin() for start, own in _by_class(distances.sum(axis=0), class_starts)]
        parts = distances[:, nearest]
        parts[:, ~parts.any(axis=0)] = space.present[:, None]  # an exact match blames no channel more than another
        shared += view_residuals * parts / parts.sum(axis=0)
    return shared


def shares_of_lead(residuals: Array, leaders: list[int]) -> list[float]:
    """Each row's part of the winner's lead over the next class. They sum to 1; one below 0 spoke for the other."""
    best, second = leaders
    leads = residuals[:, second] - residuals[:, best]
    shares = ratio(leads, leads.sum()) if leads.sum() > 0 else np.zeros(len(leads))
    return [float(share) for share in shares]


def _channel_distances(kernel: ViewKernel, features: Array, present: Array) -> Array:
    """Squared, from a query's mean segment to each landmark: (T, N) -> (K, R)."""
    squares = (kernel.landmarks - kernel.weighted(features).mean(axis=0)) ** 2
    squares[:, ~kernel.known_features(present)] = 0
    return np.array([columns.sum(axis=1, dtype=np.float64) for columns in kernel.viewer.per_channel(squares)])


def _by_class(values: Array, class_starts: Array) -> list[tuple[int, Array]]:
    return list(zip(class_starts.tolist(), np.split(values, class_starts[1:]), strict=True))

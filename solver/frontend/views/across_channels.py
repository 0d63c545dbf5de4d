"""Views of how an event's channels move together."""

import numpy as np

from solver.common.arrays import Array, Arrays, squared_distances
from solver.frontend import spectra
from solver.frontend.views.view import View

# This share of the mean variance is added to each channel's, and the floor to that of silence.
_SHRINKAGE = 0.01
_VARIANCE_FLOOR = 1e-9
_MOST_CHANNELS = 64
_WARPED_POINTS = 32
_FARTHEST_WARP = 8
_PAIRS_AT_ONCE = 2**15


class Covariance(View):
    """The matrix logarithm of the channels' covariance. A channel's features are its row."""

    fewest_samples = 8

    def suits(self, lengths: list[int]) -> bool:
        return super().suits(lengths) and len(set(lengths)) == 1 and 1 < len(lengths) <= _MOST_CHANNELS

    def fit(self, segments: Array) -> Arrays:
        return {"level": np.array(np.sqrt(segments.var(axis=1).mean()) or 1.0)}

    def describe_all(self, segments: Arrays, fitted: dict[str, Arrays]) -> Arrays:
        names = [name for name in fitted if name in segments]
        signals = np.stack([segments[name] / fitted[name]["level"] for name in names], axis=1)
        signals -= signals.mean(axis=2, keepdims=True)
        variances, axes = np.linalg.eigh(signals @ signals.swapaxes(1, 2) / signals.shape[2])
        variances += _SHRINKAGE * variances.mean(axis=1, keepdims=True) + _VARIANCE_FLOOR
        logarithm = (axes * np.log(variances)[:, None]) @ axes.swapaxes(1, 2)
        rows = np.zeros((len(signals), len(names), len(fitted)))
        rows[:, :, [name in segments for name in fitted]] = logarithm
        return dict(zip(names, rows.swapaxes(0, 1), strict=True))

    def known_features(self, present: Array, widths: list[int]) -> Array:
        return np.outer(present, present).ravel()


class Warping(View):
    """All channels at 32 moments, compared by dynamic time warping: parts of a gesture may come early or late."""

    fewest_samples = 8

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        means = spectra.pool(segments, _WARPED_POINTS, axis=1)
        return means[:, np.arange(_WARPED_POINTS) * means.shape[1] // _WARPED_POINTS]

    def distances(self, left: Array, right: Array) -> Array:
        rows_at_once = 1 + _PAIRS_AT_ONCE // len(right)
        targets = _by_moment(right)
        blocks = (_by_moment(left[first : first + rows_at_once]) for first in range(0, len(left), rows_at_once))
        return np.concatenate([_cheapest_paths(block, targets) for block in blocks])


def _by_moment(rows: Array) -> Array:
    """(S, K 32) -> (32, S, K)"""
    return np.ascontiguousarray(rows.reshape(len(rows), -1, _WARPED_POINTS).transpose(2, 0, 1))


def _cheapest_paths(left: Array, right: Array) -> Array:
    """C[i, j] = ||x_i - y_j||^2 + min(C[i-1, j], C[i, j-1], C[i-1, j-1]) for |i - j| <= 8, for all pairs of series.

    (32, I, K), (32, J, K) -> (I, J), the last C.
    """
    # The row of C before this one. Entry j + 1 is for moment j, and entry 0 is where every path starts.
    earlier = np.full((_WARPED_POINTS + 1, left.shape[1], right.shape[1]), np.inf, left.dtype)
    earlier[0] = 0
    for moment, points in enumerate(left):
        first, stop = max(0, moment - _FARTHEST_WARP), min(_WARPED_POINTS, moment + _FARTHEST_WARP + 1)
        costs = squared_distances(points, right[first:stop])
        paths = costs + np.minimum(earlier[first:stop], earlier[first + 1 : stop + 1])
        for step in range(1, len(paths)):
            np.minimum(paths[step], paths[step - 1] + costs[step], out=paths[step])
        earlier[first] = np.inf
        earlier[first + 1 : stop + 1] = paths
    return np.asarray(earlier[-1])

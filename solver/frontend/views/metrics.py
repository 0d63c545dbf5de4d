"""How far segments lie from a view's landmarks. Features are those of all channels, end to end."""

from typing import Protocol

import numpy as np

from solver.common.arrays import Array
from solver.compiled import loop
from solver.compiled.arguments import Single1D, Single2D, Single3D

WARPED_POINTS = 32

# Single precision pays only in large products, and its last digits depend on what else is in the batch.
_SINGLE_FROM_VALUES = 2**15
# Of the features. Copying so few of the landmarks' is quicker than multiplying the others by zero.
_SHARE_WORTH_COPYING = 0.3
_FARTHEST_WARP = 8
# Landmarks that are warped against side by side, in vector instructions.
_LANES = 64


class Metric(Protocol):
    """Measures distances from segments to a fixed set of R landmarks."""

    def distances(self, features: Array, known: Array | None = None) -> Array:
        """Compute squared distances on the `known` (N,) features alone, by default all: (S, N) -> (S, R)."""


class Euclidean:
    """The Euclidean `Metric`, with the landmarks' norms computed once."""

    def __init__(self, landmarks: Array, part_widths: list[int]) -> None:
        """Prepare the landmarks (R, N). A part is a run of features that are all known or all unknown."""
        self._precision = np.float32 if landmarks.size >= _SINGLE_FROM_VALUES else np.float64
        self._landmarks = landmarks.astype(self._precision, copy=False)
        self._part_starts = np.cumsum([0, *part_widths[:-1]])
        self._part_norms = np.add.reduceat(self._landmarks**2, self._part_starts, axis=1)
        self._norms = self._part_norms.sum(axis=1)

    def distances(self, features: Array, known: Array | None = None) -> Array:
        """Compute ||x||^2 - 2 x . y + ||y||^2 on the known features: (S, N) -> (S, R)."""
        features, landmarks, norms = features.astype(self._precision, copy=False), self._landmarks, self._norms
        if known is not None:
            norms = self._part_norms @ known[self._part_starts]
            if np.count_nonzero(known) < _SHARE_WORTH_COPYING * len(known):
                features, landmarks = features.compress(known, axis=1), landmarks.compress(known, axis=1)
            else:
                features = features * known
        distances: Array = features @ landmarks.T
        distances *= -2
        distances += norms
        distances += np.vecdot(features, features)[:, None]
        np.maximum(distances, 0, out=distances)
        return distances


class Warped:
    """The `Metric` of dynamic time warping, in a band of 8 steps. The distance is the last entry of C:

    C[i, j] = ||x_i - y_j||^2 + min(C[i-1, j], C[i, j-1], C[i-1, j-1]) for |i - j| <= 8
    """

    def __init__(self, landmarks: Array) -> None:
        self._count = len(landmarks)
        padded = np.zeros((-(-self._count // _LANES) * _LANES, landmarks.shape[1]), np.float32)
        padded[: self._count] = landmarks
        # (blocks, K, 32 lanes)
        by_lane = padded.reshape(len(padded) // _LANES, _LANES, -1).swapaxes(1, 2)
        self._blocks = np.ascontiguousarray(by_lane.reshape(len(by_lane), -1, WARPED_POINTS * _LANES))

    def distances(self, features: Array, known: Array | None = None) -> Array:
        """Compute the cost of the cheapest warping path, on the known channels: (S, N) -> (S, R)."""
        series, blocks = features.reshape(len(features), -1, WARPED_POINTS).swapaxes(1, 2), self._blocks
        if known is not None:
            channels = np.flatnonzero(known[::WARPED_POINTS])
            series, blocks = series.take(channels, axis=2), blocks.take(channels, axis=1)
        distances = np.empty((len(series), len(blocks), _LANES), np.float32)
        rows = np.empty((3, (WARPED_POINTS + 1) * _LANES), np.float32)
        _fill_cheapest_paths(np.ascontiguousarray(series, np.float32), blocks, rows, distances)
        return distances.reshape(len(series), -1)[:, : self._count]


@loop
def _fill_cheapest_paths(series: Single3D, blocks: Single3D, rows: Single2D, distances: Single3D) -> None:
    """Fill `distances` with the warping cost from each series to each landmark.

    `rows` is scratch for two rows of C and one of costs. In a row of C, moment j follows one where paths start.
    """
    for block, index in np.ndindex(len(blocks), len(series)):
        earlier, later, costs = rows[0], rows[1], rows[2]
        rows[:2] = np.inf
        earlier[:_LANES] = 0
        for moment in range(WARPED_POINTS):
            first = max(0, moment - _FARTHEST_WARP) * _LANES
            stop = min(WARPED_POINTS, moment + _FARTHEST_WARP + 1) * _LANES
            costs[first:stop] = 0
            for channel in range(series.shape[2]):
                _add_squares(series[index, moment, channel], blocks[block, channel, first:stop], costs[first:stop])
            later[first : first + _LANES] = np.inf
            _extend_paths(earlier[first:], later[first:], costs[first:stop])
            earlier, later = later, earlier
        for lane in range(_LANES):
            distances[index, block, lane] = earlier[WARPED_POINTS * _LANES + lane]


def _add_squares(value: float, others: Single1D, costs: Single1D) -> None:
    for index in range(len(costs)):
        difference = value - others[index]
        costs[index] += difference * difference


def _extend_paths(earlier: Single1D, later: Single1D, costs: Single1D) -> None:
    for index in range(len(costs)):
        diagonal, above, beside = earlier[index], earlier[index + _LANES], later[index]
        cheapest = diagonal if diagonal < above else above
        later[index + _LANES] = costs[index] + (cheapest if cheapest < beside else beside)

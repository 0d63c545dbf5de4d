"""Finding a query's nearest training segments in a view, by which it is told whether the event is a known one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, evenly, squared_distances
from solver.compiled import loop
from solver.compiled.arguments import Double1D, Index1D, Single2D
from solver.frontend.fitted_view import FittedView

# Labels choose a fusion's views and weight its channels, and so hide whatever does not part the known classes.
# These views are the same for all data, and quick. `benchmarks.healthy` compares them with others.
NEIGHBOUR_VIEWS = ("spectrum", "cepstrum", "spectrogram", "foreground", "envelope", "shape", "quantiles", "covariance")
# The encoder's depths are much alike, and several would outvote the views that hear loudness.
PRETRAINED_NEIGHBOUR_VIEW = "pretrained_2"

# Features have a variance of 1 on each channel. This keeps a ratio finite where the training events repeat exactly.
LEAST_SQUARE = 1e-4
_SAMPLED_LANDMARKS = 128
_NEIGHBOURS_FOR_SCALE = 2
# A stray training event must not make all that lies far around it normal.
_LARGEST_LOCAL_SCALE = 2.0


class Nearest(NamedTuple):
    """The nearest landmark to each of T segments."""

    landmarks: Array
    """(T,) its index."""
    squares: Array
    """(T, N) the squared difference in each feature."""


@dataclass(frozen=True, eq=False)
class Neighbours:
    """One view's features of the R landmarks, with all channels at equal weight."""

    view: FittedView
    landmarks: Array
    """(R, N)"""
    scales_locally: bool = False
    """Whether a query may lie further out where the landmarks are sparse, as the few of a new load are."""

    def nearest(self, features: Array, present: Array, among: range) -> Nearest:
        """Find the nearest landmark `among` those to each segment (T, N), on the channels that are `present` (K,).

        A feature that cannot be computed from them is taken to be as unusual as the others are.
        """
        if present.all():
            indices, _ = self._nearest_on_all_channels(features, among)
            return Nearest(indices, (features - self.landmarks[indices]) ** 2)
        landmarks = self.landmarks[among.start : among.stop]
        known, usual = self.view.known_features(present), self.usual_squares(among)
        indices = squared_distances(features[:, known], landmarks[:, known]).argmin(axis=1)
        if self.view.mixes_channels:  # even its known features have changed, so it says nothing
            return Nearest(among.start + indices, np.tile(usual, (len(features), 1)))
        squares = (features - landmarks[indices]) ** 2
        excess = (squares[:, known].sum(axis=1) + LEAST_SQUARE) / (usual[known].sum() + LEAST_SQUARE)
        return Nearest(among.start + indices, np.where(known, squares, excess[:, None] * usual))

    def distance(self, features: Array, present: Array, among: range) -> float:
        """Average the segments' squared distances to their `nearest`, each in the scale of that neighbourhood."""
        if present.all():
            landmarks, distances = self._nearest_on_all_channels(features, among)
        else:
            landmarks, squares = self.nearest(features, present, among)
            distances = squares.sum(axis=1, dtype=np.float64)
        scaled = distances / self._local_scales[landmarks] if self.scales_locally else distances
        return sum(scaled.tolist(), 0.0) / len(scaled)

    def usual_squares(self, among: range) -> Array:
        """Compute each feature's mean squared difference (N,) between those landmarks and their nearest neighbours."""
        if among not in self._usual_squares:
            landmarks = self.landmarks[among] if len(among) > 1 else self.landmarks
            sample = evenly(len(landmarks), _SAMPLED_LANDMARKS)
            distances = squared_distances(landmarks[sample], landmarks)
            distances[np.arange(len(sample)), sample] = np.inf
            self._usual_squares[among] = np.mean((landmarks[sample] - landmarks[distances.argmin(axis=1)]) ** 2, axis=0)
        return self._usual_squares[among]

    def with_landmarks(self, indices: Array) -> "Neighbours":
        """Copy it with only these landmarks, in this order."""
        return replace(self, landmarks=self.landmarks[indices])

    def with_appended_landmarks(self, features: Array) -> "Neighbours":
        """Copy it with landmarks of these features (S, N) appended."""
        return replace(self, landmarks=np.concatenate([self.landmarks, features]))

    def _nearest_on_all_channels(self, features: Array, among: range) -> tuple[Array, Array]:
        """Give each segment's nearest landmark (T,), and its squared distance (T,)."""
        assert features.shape[1] == self.landmarks.shape[1]
        indices, distances = np.empty(len(features), np.int64), np.empty(len(features))
        _fill_nearest(features, self.landmarks[among.start : among.stop], among.start, indices, distances)
        return indices, distances

    @cached_property
    def _local_scales(self) -> Array:
        """(R,) each landmark's squared distance to its nearest neighbours, over the usual one; at least 1."""
        distances = squared_distances(self.landmarks, self.landmarks)
        np.fill_diagonal(distances, np.inf)
        count = min(_NEIGHBOURS_FOR_SCALE, len(distances) - 1)
        own = np.sort(distances, axis=1)[:, :count].mean(axis=1) + LEAST_SQUARE
        return np.asarray(np.clip(own / np.median(own), 1, _LARGEST_LOCAL_SCALE))

    @cached_property
    def _usual_squares(self) -> dict[range, Array]:
        return {}


@loop
def _fill_nearest(features: Single2D, landmarks: Single2D, first: int, indices: Index1D, distances: Double1D) -> None:
    """For each segment, the nearest of the `landmarks`, counted from `first`, and its squared distance."""
    for segment in range(len(features)):
        indices[segment], distances[segment] = first, np.inf
        for landmark in range(len(landmarks)):
            square = np.float32(0)
            for index in range(features.shape[1]):
                square += (features[segment, index] - landmarks[landmark, index]) ** 2
            if square < distances[segment]:
                indices[segment], distances[segment] = first + landmark, square

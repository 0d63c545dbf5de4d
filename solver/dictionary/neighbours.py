"""Finding a query's nearest training segments in a view, by which it is told whether the event is a known one."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, evenly, squared_distances
from solver.frontend.fitted_view import FittedView
from solver.frontend.views import ALL_VIEWS

# Labels choose a fusion's views and weight its channels, and so hide whatever does not part the known classes.
# These views are the same for all data, and quick. `benchmarks.healthy` compares them with others.
NEIGHBOUR_VIEWS = ("spectrum", "cepstrum", "spectrogram", "foreground", "envelope", "shape", "quantiles", "covariance")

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
        own = slice(among.start, among.stop)
        landmarks = self.landmarks[own]
        if present.all():
            indices = (self._norms[own] - 2 * features @ landmarks.T).argmin(axis=1)
            return Nearest(among.start + indices, (features - landmarks[indices]) ** 2)
        known, usual = self.view.known_features(present), self.usual_squares(among)
        indices = squared_distances(features[:, known], landmarks[:, known]).argmin(axis=1)
        if ALL_VIEWS[self.view.name].mixes_channels:  # even its known features have changed, so it says nothing
            return Nearest(among.start + indices, np.tile(usual, (len(features), 1)))
        squares = (features - landmarks[indices]) ** 2
        excess = (squares[:, known].sum(axis=1) + LEAST_SQUARE) / (usual[known].sum() + LEAST_SQUARE)
        return Nearest(among.start + indices, np.where(known, squares, excess[:, None] * usual))

    def distance(self, features: Array, present: Array, among: range) -> float:
        """Average the segments' squared distances to their `nearest`, each in the scale of that neighbourhood."""
        landmarks, squares = self.nearest(features, present, among)
        distances = squares.sum(axis=1, dtype=np.float64)
        return float(np.mean(distances / self._local_scales[landmarks] if self.scales_locally else distances))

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

    @cached_property
    def _norms(self) -> Array:
        return np.asarray(np.vecdot(self.landmarks, self.landmarks))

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

"""A view fitted to a dictionary's channels: segments in, one row of scaled features out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.common.arrays import Array, Arrays, evenly, row_count
from solver.frontend.scaling import fit_scaling
from solver.frontend.views import VIEWS

# Segments are described in blocks of about this many samples, which bounds the working memory.
_BLOCK_SAMPLES = 2**20
_RANK_STEPS = 64
# A feature this far out is as unlike the training events as can be, and its square still fits single precision.
_FARTHEST = 1e6


@dataclass(frozen=True)
class Viewer:
    name: str
    fitted: dict[str, Arrays]
    """Per channel, what the view learned, and the `shift` and `spread` (N,) that give its features a variance of 1."""

    @classmethod
    def fit(cls, name: str, segments: Arrays) -> tuple["Viewer", Array]:
        """The viewer, and what it makes of these training segments."""
        view = VIEWS[name]
        viewer = cls(name, {channel: view.fit(rows) for channel, rows in segments.items()})
        features = viewer._described(segments)
        for channel, rows in features.items():
            fitted = viewer.fitted[channel]
            if view.scaling == "ranks":
                fitted["steps"] = np.sort(rows, axis=0)[evenly(len(rows), _RANK_STEPS)]
            fitted |= fit_scaling("standard" if view.scaling == "standard" else "centered", _ranked(rows, fitted))
        return viewer, viewer._joined(features)

    @cached_property
    def widths(self) -> list[int]:
        return [len(fitted["shift"]) for fitted in self.fitted.values()]

    def look(self, segments: Arrays) -> Array:
        """Each channel's segments (S, L) -> all channels' features, end to end (S, N). An absent one has zeros."""
        return self._joined(self._described(segments))

    def per_channel(self, features: Array) -> list[Array]:
        return np.split(features, np.cumsum(self.widths)[:-1], axis=-1)

    def _described(self, segments: Arrays) -> Arrays:
        at_once = 1 + _BLOCK_SAMPLES // sum(rows.shape[1] for rows in segments.values())
        blocks = []
        for first in range(0, row_count(segments), at_once):
            block = {channel: rows[first : first + at_once] for channel, rows in segments.items()}
            blocks.append(VIEWS[self.name].describe_all(block, self.fitted))
        return {channel: np.concatenate([block[channel] for block in blocks]) for channel in segments}

    def _joined(self, features: Arrays) -> Array:
        joined = np.zeros((row_count(features), sum(self.widths)), np.float32)
        for (channel, fitted), columns in zip(self.fitted.items(), self.per_channel(joined), strict=True):
            if channel in features:
                scaled = (_ranked(features[channel], fitted) - fitted["shift"]) / fitted["spread"]
                columns[...] = np.clip(scaled, -_FARTHEST, _FARTHEST)
        return joined


def _ranked(features: Array, fitted: Arrays) -> Array:
    """Where a view ranks, the `steps` that each feature exceeds, and half of those it meets: (S, N) -> (S, N)."""
    if "steps" not in fitted:
        return features
    steps = fitted["steps"][:, None]
    return np.asarray(((features > steps).sum(axis=0) + (features >= steps).sum(axis=0)) / 2)

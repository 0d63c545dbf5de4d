"""A view fitted to a dictionary's channels: segments in, one row of scaled features out."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.compiled import loop
from solver.compiled.arguments import Double2D, Double3D, Index1D, Single2D
from solver.frontend.scaling import fit_scaling
from solver.frontend.stacks import FittedStacks, Stacks, in_blocks, segment_count, unstacked
from solver.frontend.views import ALL_VIEWS
from solver.frontend.views.metrics import Metric
from solver.frontend.views.sources import AS_RECORDED, Source, Sources
from solver.frontend.views.view import View

_RANK_STEPS = 64
# A feature this far out is as unlike the training events as can be, and its square still fits single precision.
_FARTHEST = 1e6


@dataclass(frozen=True)
class FittedView:
    """A view with what it has learned for each channel, including the scaling of its features."""

    name: str
    fitted: dict[str, Arrays]
    """Per channel, what the view learned, and the `shift` and `spread` (N,) that give its features a variance of 1."""
    source: Source = AS_RECORDED

    @classmethod
    def fit(
        cls, name: str, segments: Stacks, channels: list[str], source: Source = AS_RECORDED
    ) -> tuple["FittedView", Array]:
        """Fit the named view to training segments as its `source` gave them, with its `channels` in that order.

        Also returns their features (S, N).
        """
        view, by_channel = ALL_VIEWS[name], unstacked(segments)
        fitted = {channel: view.fit(by_channel[channel], len(channels)) for channel in channels}
        features = cls(name, fitted).describe(segments)
        if view.scaling == "ranks":
            for channel, rows in unstacked(features).items():
                fitted[channel]["steps"] = np.sort(rows, axis=0)[evenly(len(rows), _RANK_STEPS)]
            features = cls(name, fitted)._ranked(features)
        for channel, rows in unstacked(features).items():
            fitted[channel] |= fit_scaling("standard" if view.scaling == "standard" else "centered", rows)
        fitted_view = cls(name, fitted, source)
        return fitted_view, fitted_view._joined(features)

    @cached_property
    def widths(self) -> list[int]:
        return [len(fitted["shift"]) for fitted in self.fitted.values()]

    @property
    def mixes_channels(self) -> bool:
        """Whether even its known features change when a channel is absent."""
        return self._view.mixes_channels

    def describe(self, segments: Stacks) -> Stacks:
        """Compute the features (K, S, N) of each stack that its source gave, before any scaling."""
        view, channels, fitted = self._view, list(self.fitted), {names: self._stacks.of(names) for names in segments}
        if segment_count(segments) == 1:
            return view.describe_all(segments, fitted, channels)
        blocks = [view.describe_all(block, fitted, channels) for block in in_blocks(segments)]
        return {names: np.concatenate([block[names] for block in blocks], axis=1) for names in segments}

    def transform(self, segments: Stacks) -> Array:
        """Compute all channels' features, end to end (S, N). An absent channel has zeros."""
        return self.transform_input(self.source(segments))

    def transform_input(self, segments: Stacks) -> Array:
        """Do as `transform` does, for segments that its source has been applied to."""
        return self._joined(self._ranked(self.describe(segments)))

    def per_channel(self, features: Array) -> list[Array]:
        """Split features (..., N) into each channel's columns, without copying."""
        return [features[..., columns] for columns in self._columns.values()]

    def known_features(self, present: Array) -> Array:
        """Mark the features (N,) that can be computed from the channels that are `present` (K,)."""
        computable = self.source.computable(set(compress(self.fitted, present)))
        return self._view.known_features(np.array([name in computable for name in self.fitted]), self.widths)

    def metric(self, landmarks: Array) -> Metric:
        """Make the view's metric for distances to these landmarks (R, N)."""
        return self._view.metric(landmarks, self.widths)

    @cached_property
    def _view(self) -> View:
        return ALL_VIEWS[self.name]

    @cached_property
    def _stacks(self) -> FittedStacks:
        return FittedStacks(self.fitted)

    @cached_property
    def _columns(self) -> dict[str, slice]:
        stops = np.cumsum(self.widths).tolist()
        return {
            name: slice(stop - width, stop) for name, width, stop in zip(self.fitted, self.widths, stops, strict=True)
        }

    def _ranked(self, features: Stacks) -> Stacks:
        if self._view.scaling != "ranks":
            return features
        ranks = {names: np.empty(stack.shape) for names, stack in features.items()}
        for names, stack in features.items():
            _fill_ranks(np.ascontiguousarray(stack), self._stacks.of(names)["steps"], ranks[names])
        return ranks

    def _joined(self, features: Stacks) -> Array:
        joined = np.zeros((segment_count(features), sum(self.widths)), np.float32)
        for names, stack in features.items():
            fitted = self._stacks.of(names)
            assert stack.shape[2] == fitted["shift"].shape[1]
            starts = np.array([self._columns[name].start for name in names])
            _fill_scaled(np.ascontiguousarray(stack), fitted["shift"], fitted["spread"], starts, joined)
        return joined


def fit_all(
    names: Iterable[str], segments: Stacks, channels: list[str], sources: Sources
) -> Iterator[tuple[FittedView, Array]]:
    """Fit the named views as `FittedView.fit` does, computing each source once."""
    source_of = {name: sources.get(name, AS_RECORDED) for name in names}
    inputs = {source: source(segments) for source in set(source_of.values())}
    return (FittedView.fit(name, inputs[source], channels, source) for name, source in source_of.items())


def transform_all(views: dict[str, FittedView], segments: Stacks) -> Arrays:
    """Compute each view's features (S, N) of the segments, and each source once."""
    inputs = {source: source(segments) for source in {view.source for view in views.values()}}
    return {name: view.transform_input(inputs[view.source]) for name, view in views.items()}


@loop
def _fill_scaled(features: Double3D, shifts: Double2D, spreads: Double2D, starts: Index1D, joined: Single2D) -> None:
    """(features - shifts) / spreads of each channel (K, S, N), into its columns of `joined`."""
    for channel, segment in np.ndindex(features.shape[:2]):
        values, scaled = features[channel, segment], joined[segment][starts[channel] :]
        for index in range(len(values)):
            value = (values[index] - shifts[channel, index]) / spreads[channel, index]
            scaled[index] = min(max(value, -_FARTHEST), _FARTHEST)


@loop
def _fill_ranks(features: Double3D, steps: Double3D, ranks: Double3D) -> None:
    """How many of its `steps` (K, 64, N) each feature (K, S, N) exceeds, and half of those that it meets."""
    for channel, segment in np.ndindex(features.shape[:2]):
        values, own_ranks = features[channel, segment], ranks[channel, segment]
        own_ranks[:] = 0
        for number in range(steps.shape[1]):
            step = steps[channel, number]
            for index in range(len(values)):
                own_ranks[index] += (np.float64(values[index] > step[index]) + (values[index] >= step[index])) / 2

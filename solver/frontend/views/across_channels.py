"""Views of how an event's channels move together."""

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.frontend import spectra
from solver.frontend.stacks import Channels, Stacks
from solver.frontend.views.metrics import WARPED_POINTS, Euclidean, Metric, Warped
from solver.frontend.views.view import View

# This share of the mean variance is added to each channel's, and the floor to that of silence.
_SHRINKAGE = 0.01
_VARIANCE_FLOOR = 1e-9
_MOST_CHANNELS = 64


class Covariance(View):
    """The matrix logarithm of the channels' covariance. A channel's features are its row."""

    fewest_samples = 8
    mixes_channels = True

    def suits(self, lengths: list[int]) -> bool:
        """Whether there are 2 to 64 channels, all of one length and long enough."""
        return super().suits(lengths) and len(set(lengths)) == 1 and 1 < len(lengths) <= _MOST_CHANNELS

    def fit(self, segments: Array, channels: int) -> Arrays:
        """Measure the channel's usual standard deviation."""
        return {"level": np.array(np.sqrt(segments.var(axis=1).mean()) or 1.0)}

    def describe_all(self, segments: Stacks, fitted: dict[Channels, Arrays], channels: list[str]) -> Stacks:
        """Compute log(covariance) of each segment, with zeros in the columns of absent channels."""
        ((names, stack),) = segments.items()
        signals = stack.swapaxes(0, 1) / fitted[names]["level"][:, None]
        signals -= signals.sum(axis=2, keepdims=True) / signals.shape[2]
        variances, axes = np.linalg.eigh(signals @ signals.swapaxes(1, 2) / signals.shape[2])
        variances += _SHRINKAGE / len(names) * variances.sum(axis=1, keepdims=True) + _VARIANCE_FLOOR
        logarithm = (axes * np.log(variances)[:, None]) @ axes.swapaxes(1, 2)
        rows = np.zeros((len(names), len(signals), len(channels)))
        rows[:, :, list(map(channels.index, names))] = logarithm.swapaxes(0, 1)
        return {names: rows}

    def known_features(self, present: Array, widths: list[int]) -> Array:
        """Mark the entries of the matrix whose two channels are both present."""
        return np.outer(present, present).ravel()

    def metric(self, landmarks: Array, widths: list[int]) -> Metric:
        """Make a Euclidean metric in which each entry can be known or unknown on its own."""
        return Euclidean(landmarks, [1] * sum(widths))


class Warping(View):
    """All channels at 32 moments, compared by dynamic time warping: parts of a gesture may come early or late."""

    fewest_samples = 8

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Bring each segment to 32 points, by averaging or repeating samples."""
        means = spectra.pool(segments, WARPED_POINTS, axis=-1)
        return means[..., np.arange(WARPED_POINTS) * means.shape[-1] // WARPED_POINTS]

    def metric(self, landmarks: Array, widths: list[int]) -> Metric:
        """Make the dynamic time warping metric."""
        return Warped(landmarks)

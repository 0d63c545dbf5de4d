"""What a view is."""

from typing import ClassVar, Literal

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.frontend.stacks import Channels, Stacks
from solver.frontend.views.metrics import Euclidean, Metric


class View:
    """Turns segments into features. Most views need only `describe`, which treats each channel on its own."""

    scaling: ClassVar[Literal["centered", "standard", "ranks"]] = "centered"
    """Whether features keep their relative sizes, get equal variances, or are replaced by their ranks."""
    fewest_samples: ClassVar[int] = 1
    """In a segment of the longest channel. A shorter channel beside it must get features all the same."""
    mixes_channels: ClassVar[bool] = False
    """Whether a channel's features depend on the other channels."""

    def suits(self, lengths: list[int]) -> bool:
        """Whether the view can be used on channels with these segment lengths."""
        return max(lengths) >= self.fewest_samples

    def fit(self, segments: Array, channels: int) -> Arrays:
        """Learn from one channel's training segments (S, L), without labels.

        `channels` is how many there are in all.
        """
        return {}

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Turn segments (K, S, L) into features (K, S, N). Each part of `fitted` has that first axis too."""
        raise NotImplementedError

    def describe_all(self, segments: Stacks, fitted: dict[Channels, Arrays], channels: list[str]) -> Stacks:
        """Compute the features of each stack. `channels` are all that the dictionary has."""
        return {names: self.describe(stack, fitted[names]) for names, stack in segments.items()}

    def known_features(self, present: Array, widths: list[int]) -> Array:
        """Mark the features (N,) that can be computed from the channels that are `present` (K,)."""
        return np.repeat(present, widths)

    def metric(self, landmarks: Array, widths: list[int]) -> Metric:
        """Make the metric for distances to the landmarks, by default Euclidean.

        `widths` counts each channel's features.
        """
        return Euclidean(landmarks, widths)

"""What a view is."""

from typing import ClassVar, Literal

import numpy as np

from solver.common.arrays import Array, Arrays, squared_distances


class View:
    """Turns segments into features. Most views need only `describe`, which sees one channel at a time."""

    scaling: ClassVar[Literal["centered", "standard", "ranks"]] = "centered"
    """Whether features keep their relative sizes, get equal variances, or are replaced by their ranks."""
    fewest_samples: ClassVar[int] = 1
    """In a segment of the longest channel. A shorter channel beside it must get features all the same."""

    def suits(self, lengths: list[int]) -> bool:
        return max(lengths) >= self.fewest_samples

    def fit(self, segments: Array) -> Arrays:
        """What the view learns from one channel's training segments (S, L), without their labels."""
        return {}

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """One channel's segments (S, L) -> its features (S, N)."""
        raise NotImplementedError

    def describe_all(self, segments: Arrays, fitted: dict[str, Arrays]) -> Arrays:
        """The features of each channel in `segments`. `fitted` has every channel of the dictionary, in order."""
        return {name: self.describe(rows, fitted[name]) for name, rows in segments.items()}

    def known_features(self, present: Array, widths: list[int]) -> Array:
        """Which of all channels' features (N,) can be had from the channels that are `present` (K,)."""
        return np.repeat(present, widths)

    def distances(self, left: Array, right: Array) -> Array:
        """Squared distances between rows of whole channels' features, end to end: (I, N), (J, N) -> (I, J)."""
        return squared_distances(left, right)

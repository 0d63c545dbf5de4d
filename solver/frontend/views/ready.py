"""Views of ready features. They assume nothing about the order of the values, and differ only in their scaling."""

from solver.common.arrays import Array, Arrays
from solver.frontend.views.view import View


class Centered(View):
    """The features themselves, at their relative sizes."""

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Return the features unchanged."""
        return segments


class Standardized(Centered):
    """The features, each at the same variance."""

    scaling = "standard"


class Ranks(Centered):
    """Each feature's rank among the training events, which no outlier or skew distorts."""

    scaling = "ranks"

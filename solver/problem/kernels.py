"""Kernels on scaled features."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from solver.base import Array, Count, Options, Positive
from solver.errors import InvalidInputError

# Kernel values get squared twice on the way to a solution, and must stay finite in float64.
_LARGEST_LOG10 = 70


def squared_distances(left: Array, right: Array) -> Array:
    """||x - y||^2 for all pairs of rows: (..., I, N), (..., J, N) -> (..., I, J)."""
    distances: Array = left @ right.swapaxes(-1, -2)
    distances *= -2
    distances += np.vecdot(left, left)[..., :, None]
    distances += np.vecdot(right, right)[..., None, :]
    np.maximum(distances, 0, out=distances)
    return distances


class Rbf(Options):
    """exp(-||x - y||^2 / eta^2)"""

    kind: Literal["rbf"] = "rbf"
    eta: Positive | None = None
    """The width. By default the median distance between atoms."""

    def between(self, left: Array, right: Array) -> Array:
        """(..., I, N), (..., J, N) -> (..., I, J)"""
        assert self.eta is not None
        origin = right[..., :1, :]
        if np.abs(origin).max() > 1e3 * self.eta:  # an offset this large would round the distances away
            left, right = left - origin, right - origin
        exponents = squared_distances(left, right)
        exponents *= -1 / self.eta**2
        # Flooring keeps subnormal numbers, which are slow, out of later float32 products.
        np.maximum(exponents, -40, out=exponents)
        np.exp(exponents, out=exponents)
        return exponents

    def diagonal(self, squared_norms: Array) -> Array:
        """k(x, x), given ||x||^2."""
        return np.ones_like(squared_norms)


class Polynomial(Options):
    """(x . y + 1)^degree"""

    kind: Literal["polynomial"] = "polynomial"
    degree: Annotated[Count, Field(le=10)] = 2

    def between(self, left: Array, right: Array) -> Array:
        """(..., I, N), (..., J, N) -> (..., I, J)"""
        return self.diagonal(left @ right.swapaxes(-1, -2))

    def diagonal(self, squared_norms: Array) -> Array:
        """k(x, x), given ||x||^2."""
        if self.degree * np.log10(np.abs(squared_norms).max() + 1) > _LARGEST_LOG10:
            raise InvalidInputError("the polynomial kernel overflows on these values; lower its degree or scale them")
        return np.asarray((squared_norms + 1) ** self.degree)


Kernel = Annotated[Rbf | Polynomial, Field(discriminator="kind")]

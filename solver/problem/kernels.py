"""Kernels on scaled features."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from solver.common.arrays import Array, squared_distances
from solver.common.errors import InvalidInputError
from solver.common.options import Count, Options, Positive

# Kernel values get squared twice on the way to a solution, and must stay finite in float64.
_LARGEST_LOG10 = 70
# An offset of this many widths would round the distances away.
_LARGEST_OFFSET = 1e3
# Flooring keeps subnormal numbers, which are slow, out of later float32 products.
_LOWEST_EXPONENT = -40


class Rbf(Options):
    """The Gaussian kernel, exp(-||x - y||^2 / eta^2)."""

    kind: Literal["rbf"] = "rbf"
    eta: Positive | None = None
    """The width. By default the median distance between atoms."""

    def between(self, left: Array, right: Array) -> Array:
        """Compute the kernel for all pairs of rows: (..., I, N), (..., J, N) -> (..., I, J)."""
        assert self.eta is not None
        origin = right[..., :1, :]
        if np.abs(origin).max() > _LARGEST_OFFSET * self.eta:
            left, right = left - origin, right - origin
        exponents = squared_distances(left, right)
        exponents *= -1 / self.eta**2
        np.maximum(exponents, _LOWEST_EXPONENT, out=exponents)
        np.exp(exponents, out=exponents)
        return exponents

    def diagonal(self, squared_norms: Array) -> Array:
        """Compute k(x, x), given ||x||^2."""
        return np.ones_like(squared_norms)


class Polynomial(Options):
    """The polynomial kernel, (x . y + 1)^degree."""

    kind: Literal["polynomial"] = "polynomial"
    degree: Annotated[Count, Field(le=10)] = 2
    """Its exponent."""

    def between(self, left: Array, right: Array) -> Array:
        """Compute the kernel for all pairs of rows: (..., I, N), (..., J, N) -> (..., I, J)."""
        return self.diagonal(left @ right.swapaxes(-1, -2))

    def diagonal(self, squared_norms: Array) -> Array:
        """Compute k(x, x), given ||x||^2."""
        if self.degree * np.log10(np.abs(squared_norms).max() + 1) > _LARGEST_LOG10:
            raise InvalidInputError("the polynomial kernel overflows on these values; lower its degree or scale them")
        return np.asarray((squared_norms + 1) ** self.degree)


Kernel = Annotated[Rbf | Polynomial, Field(discriminator="kind")]

"""The sizes past which work is refused, before its memory is claimed."""

import math

import numpy as np
from pydantic import PositiveInt

from solver.common.errors import LimitError
from solver.common.options import Options

# K and its eigenvectors, each in float64 and in float32, and K squared.
_BYTES_A_KERNEL_VALUE = 2 * (8 + 4) + 8
_MEGABYTE = 1e6


class Limits(Options):
    """The largest inputs and matrices that are accepted."""

    max_sensors: PositiveInt = 256
    """Channels in a dictionary or a recording."""
    max_atoms: PositiveInt = 100_000
    """Training segments in a dictionary."""
    max_classes: PositiveInt = 1_000
    """Classes in a dictionary or a test set."""
    max_segments: PositiveInt = 2_000
    """Segments in one query."""
    max_windows: PositiveInt = 2_000_000
    """Windows in one scan."""
    max_iterations: PositiveInt = 1_000_000
    """The largest `max_iter`."""
    max_matrix_bytes: PositiveInt = 2 * 2**30
    """A dictionary's features, its kernel matrices with their factors, or one query's working arrays."""
    max_own_kernel_bytes: PositiveInt = 2**30
    """The kernel matrices for kernel parameters that a request brings itself."""

    def check(self, name: str, amount: float, what: str, advice: str) -> None:
        """Raise a `LimitError` if `amount` is over the limit called `name`. `what` and `advice` go into its message."""
        limit = getattr(self, name)
        if amount > limit:
            shown, most = _sizes(amount, limit) if name.endswith("bytes") else _counts(amount, limit)
            raise LimitError(f"{what}: {shown}, over the limit of {most}; {advice}, or raise SPARSEFUSE_{name.upper()}")

    def kernel_atoms(self, sensors: int, *, requested: bool = False) -> int:
        """Count the most atoms whose kernel matrices fit."""
        room = min(self.max_matrix_bytes, self.max_own_kernel_bytes) if requested else self.max_matrix_bytes
        return math.isqrt(room // kernel_bytes(sensors, atoms=1))

    def check_kernels(self, sensors: int, atoms: int, *, requested: bool = False) -> None:
        """Raise a `LimitError` if the kernel matrices would be too large.

        `requested` says that the kernel came with a request, and is not the dictionary's own.
        """
        name = "max_matrix_bytes"
        advice = "use a linear model such as ms-jsr, fewer atoms, or channels grouped into fewer sensors"
        if requested:
            advice = f"leave the kernel to the dictionary's defaults, {advice}"
            if self.max_own_kernel_bytes < self.max_matrix_bytes:
                name = "max_own_kernel_bytes"
        what = f"the kernel matrices of {atoms:,} atoms on {sensors} sensors"
        self.check(name, kernel_bytes(sensors, atoms), what, advice)


def kernel_bytes(sensors: int, atoms: int) -> int:
    """Estimate the memory of all sensors' kernel matrices with their factors."""
    return _BYTES_A_KERNEL_VALUE * sensors * atoms**2


def _counts(amount: float, limit: int) -> list[str]:
    return [f"{np.ceil(count):,.0f}" for count in (amount, limit)]


def _sizes(amount: float, limit: int) -> list[str]:
    """Format both sizes in megabytes, or in bytes where the two would look the same."""
    rounded = [f"{size / _MEGABYTE:,.1f} MB" for size in (amount, limit)]
    if limit >= _MEGABYTE and rounded[0] != rounded[1]:
        return rounded
    return [f"{count} bytes" for count in _counts(amount, limit)]

"""The array aliases, and small operations that several parts of the solver need."""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array: TypeAlias = NDArray[Any]
Arrays: TypeAlias = dict[str, Array]

FLOAT_BYTES = 8
CACHE_LINE_BYTES = 64
_TINIEST = {precision: np.finfo(precision).tiny for precision in (np.float32, np.float64)}


def aligned_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Allocate zeros that start on a cache line. Vector instructions are slower on values that straddle two."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    room = np.zeros(size + CACHE_LINE_BYTES, np.uint8)
    return np.ndarray(shape, dtype, room, offset=-room.ctypes.data % CACHE_LINE_BYTES)


def evenly(total: int, most: int) -> Array:
    """Pick up to `most` indices, spread evenly below `total`."""
    return np.linspace(0, total - 1, min(total, most)).astype(int)


def row_count(features: Arrays) -> int:
    """Count the segments T in an event's features, which are (T, N) on every channel; 0 without channels."""
    return len(next(iter(features.values()), ()))


def inner(left: Array, right: Array) -> Array:
    """Compute <left, right> per query: (B, ...), (B, ...) -> (B,)."""
    products: Array = np.vecdot(left.reshape(len(left), -1), right.reshape(len(right), -1))
    return products


def ratio(numerator: Array, denominator: Array) -> Array:
    """Divide safely: numerator / denominator, and 0 where both are 0."""
    quotient: Array = numerator / np.maximum(denominator, _TINIEST[denominator.dtype.type])
    return quotient


def unit_rows(rows: Array) -> Array:
    """Normalise along the last axis: x / ||x||."""
    return ratio(rows, np.sqrt(np.vecdot(rows, rows))[..., None])


def squared_distances(left: Array, right: Array) -> Array:
    """Compute ||x - y||^2 for all pairs of rows: (..., I, N), (..., J, N) -> (..., I, J)."""
    distances: Array = left @ right.swapaxes(-1, -2)
    distances *= -2
    distances += np.vecdot(left, left)[..., :, None]
    distances += np.vecdot(right, right)[..., None, :]
    np.maximum(distances, 0, out=distances)
    return distances

"""argmin over x >= 0 of x'Hx / 2 - <linear, x>, for a compiled loop: the active-set method of Lawson and Hanson.

Variables are set free one by one. L L' is H among the free ones, and follows as they come and go.
"""

import numpy as np

from solver.compiled.arguments import Double1D, Double2D, Index1D

_STEPS_A_VARIABLE = 4
# Of a variable's own term in `linear`. A slope below this is rounding.
_LEAST_SLOPE_SHARE = 1e-12


def nonnegative_minimum(
    hessian: Double2D, linear: Double1D, x: Double1D, lower: Double2D, free: Index1D, scratch: Double1D
) -> None:
    """Fill `x` (K,) with the minimiser. The last three arguments are scratch, of the sizes of `hessian` and `x`."""
    x[:] = 0
    count = 0
    for _ in range(_STEPS_A_VARIABLE * len(x)):
        newcomer = _steepest(hessian, linear, x, free[:count], scratch)
        if newcomer < 0:
            return
        free[count] = newcomer
        count += 1
        if not _extend_factor(hessian, free[:count], lower):
            return
        while count:
            blocking = _move_towards_minimum(linear, lower, free[:count], x, scratch)
            if blocking < 0:
                break
            _remove(blocking, free[:count], lower)
            count -= 1


def _steepest(hessian: Double2D, linear: Double1D, x: Double1D, free: Index1D, slopes: Double1D) -> int:
    """The variable at zero that alone would gain the most, or -1."""
    for index in range(len(x)):
        slopes[index] = linear[index]
    for variable in free:
        value, row = x[variable], hessian[variable]
        for index in range(len(x)):
            slopes[index] -= value * row[index]
    for variable in free:
        slopes[variable] = 0
    best, best_gain = -1, 0.0
    for index in range(len(x)):
        slope = slopes[index]
        if slope > _LEAST_SLOPE_SHARE * abs(linear[index]) and slope**2 > best_gain * hessian[index, index]:
            best, best_gain = index, slope**2 / hessian[index, index]
    return best


def _extend_factor(hessian: Double2D, free: Index1D, lower: Double2D) -> bool:
    """Extend L by the last of `free`. False if the others leave it no direction of its own."""
    last = len(free) - 1
    row = lower[last]
    for place in range(last + 1):
        row[place] = hessian[free[last], free[place]]
    _solve_forwards(lower, row[:last])
    pivot = row[last] - _dot(row, row, last)
    row[last] = np.sqrt(max(pivot, 0))
    return bool(pivot > 0)


def _move_towards_minimum(linear: Double1D, lower: Double2D, free: Index1D, x: Double1D, scratch: Double1D) -> int:
    """Move the free variables towards their minimum, for as long as they stay positive.

    Returns the index in `free` of one that hit zero, or -1.
    """
    minimum = scratch[: len(free)]
    for place in range(len(free)):
        minimum[place] = linear[free[place]]
    _solve_forwards(lower, minimum)
    _solve_backwards(lower, minimum)
    blocking, share = -1, 1.0
    for place in range(len(free)):
        now = x[free[place]]
        if minimum[place] < 0 and now <= share * (now - minimum[place]):
            blocking, share = place, now / (now - minimum[place])
    for place in range(len(free)):
        moved = x[free[place]] + share * (minimum[place] - x[free[place]])
        x[free[place]] = 0 if place == blocking else max(moved, 0)
    return blocking


def _remove(gone: int, free: Index1D, lower: Double2D) -> None:
    """Take a variable out of `free` and L.

    The later rows of L move up. Givens rotations then clear what stands above its diagonal.
    """
    count = len(free) - 1
    for place in range(gone, count):
        free[place] = free[place + 1]
        for column in range(place + 2):
            lower[place, column] = lower[place + 1, column]
    for place in range(gone, count):
        length = np.sqrt(lower[place, place] ** 2 + lower[place, place + 1] ** 2)
        cosine, sine = lower[place, place] / length, lower[place, place + 1] / length
        for row in range(place, count):
            first, second = lower[row, place], lower[row, place + 1]
            lower[row, place], lower[row, place + 1] = cosine * first + sine * second, cosine * second - sine * first


def _solve_forwards(lower: Double2D, vector: Double1D) -> None:
    for place in range(len(vector)):
        vector[place] = (vector[place] - _dot(lower[place], vector, place)) / lower[place, place]


def _solve_backwards(lower: Double2D, vector: Double1D) -> None:
    for place in range(len(vector) - 1, -1, -1):
        row, value = lower[place], vector[place] / lower[place, place]
        vector[place] = value
        for earlier in range(place):
            vector[earlier] -= value * row[earlier]


def _dot(left: Double1D, right: Double1D, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += left[index] * right[index]
    return total

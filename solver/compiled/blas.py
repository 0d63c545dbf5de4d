"""SciPy's BLAS and LAPACK, for loops only. Matrices are contiguous by rows, so Fortran sees their transposes."""

from typing import Any

import numpy as np

from solver.common.arrays import Array

AS_IS, TRANSPOSED = np.uint8(ord("N")), np.uint8(ord("T"))
# Fortran's upper triangle is our lower one.
_OUR_LOWER, _FROM_THE_LEFT, _WITH_VECTORS, _ANY_DIAGONAL = (np.uint8(ord(letter)) for letter in "ULVN")


def _gemm(*arguments: Any) -> Any: ...
def _gemv(*arguments: Any) -> Any: ...
def _syrk(*arguments: Any) -> Any: ...
def _trsm(*arguments: Any) -> Any: ...
def _potrf(*arguments: Any) -> Any: ...
def _syevd(*arguments: Any) -> Any: ...


ROUTINES = (_gemm, _gemv, _syrk, _trsm, _potrf, _syevd)
"""The compiler binds each to the routine of that name, in the precision of its arrays. LAPACK's return `info`."""
SYMBOL_PREFIX = "scipy_routine_"


def shaped(workspace: Array, rows: int, columns: int) -> Array:
    """View the start of a contiguous array as a matrix."""
    return workspace.ravel()[: rows * columns].reshape(rows, columns)


def add_product(left: Array, left_form: Any, right: Array, right_form: Any, kept: float, out: Array) -> None:
    """Multiply: out = kept out + left right, with each of the two AS_IS or TRANSPOSED."""
    rows, columns = out.shape
    inner = left.shape[1] if left_form == AS_IS else left.shape[0]
    if rows == 1 and inner:  # unlike gemm, gemv does not copy `right` first
        _gemv(right_form, right.shape[1], len(right), 1.0, right, _row(right), left, 1, kept, out, 1)
        return
    _gemm(right_form, left_form, columns, rows, inner, 1.0, right, _row(right), left, _row(left), kept, out, _row(out))


def add_gram(matrix: Array, form: Any, factor: float, kept: float, out: Array) -> None:
    """Add a Gram matrix: out = kept out + factor X X' in the lower triangle, with X AS_IS or TRANSPOSED."""
    inner, for_fortran = (matrix.shape[1], TRANSPOSED) if form == AS_IS else (matrix.shape[0], AS_IS)
    _syrk(_OUR_LOWER, for_fortran, len(out), inner, factor, matrix, _row(matrix), kept, out, _row(out))


def to_cholesky_factor(matrix: Array) -> bool:
    """Overwrite the lower triangle with the L for which L L' = matrix. False unless it is positive definite."""
    return bool(_potrf(_OUR_LOWER, len(matrix), matrix, _row(matrix), 0) == 0)


def solve_rows(lower: Array, form: Any, rows: Array) -> None:
    """Solve triangular systems: each row x becomes L^-1 x, with L AS_IS or TRANSPOSED."""
    count, size = rows.shape
    for_fortran = TRANSPOSED if form == AS_IS else AS_IS
    _trsm(
        _FROM_THE_LEFT, _OUR_LOWER, for_fortran, _ANY_DIAGONAL, size, count, 1.0, lower, _row(lower), rows, _row(rows)
    )


def eigenvector_workspace(size: int) -> int:
    """Count the values of workspace that `to_eigenvectors` needs."""
    return _reals_for_eigenvectors(size) + 5 * size + 3


def to_eigenvectors(matrix: Array, values: Array, workspace: Array) -> None:
    """Overwrite a symmetric matrix, given by its lower triangle, with one eigenvector a row, by ascending `values`."""
    size = len(matrix)
    reals = _reals_for_eigenvectors(size)
    integers = workspace[reals:]
    _syevd(_WITH_VECTORS, _OUR_LOWER, size, matrix, _row(matrix), values, workspace, reals, integers, len(integers), 0)


def _reals_for_eigenvectors(size: int) -> int:
    return 2 * size * size + 6 * size + 1


def _row(matrix: Array) -> int:
    """Fortran's leading dimension."""
    return int(max(matrix.shape[1], 1))

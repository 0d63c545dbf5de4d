"""Products of a few rows with a large matrix, for loops only.

BLAS copies a matrix before it multiplies, which for a few rows takes longer than the product. These read it in place,
in blocks of five by two whose sums stay in the processor's registers. Other numbers of rows go to BLAS.
"""

from solver.compiled.arguments import Real2D
from solver.compiled.blas import AS_IS, TRANSPOSED, add_product

_FEWEST_ROWS, _MOST_ROWS = 2, 40


def is_thin(rows: int) -> bool:
    """Whether a product with so many rows is quicker here than in BLAS."""
    return _FEWEST_ROWS <= rows <= _MOST_ROWS


def fill_inner_products(rows: Real2D, matrix: Real2D, out: Real2D) -> None:
    """Multiply: out = rows matrix', with shapes (T, N), (K, N) -> (T, K)."""
    if not is_thin(len(rows)):
        add_product(rows, AS_IS, matrix, TRANSPOSED, 0.0, out)
        return
    for column in range(0, len(matrix), 2):
        for row in range(0, len(rows), 5):
            _fill_five_by_two(rows[row:], matrix[column:], out, row, column)


def _fill_five_by_two(rows: Real2D, matrix: Real2D, out: Real2D, row: int, column: int) -> None:
    """The first five `rows` times the first two of `matrix`. Where there are fewer, the last is taken again."""
    last, other = len(rows) - 1, min(1, len(matrix) - 1)
    second, third, fourth, fifth = min(1, last), min(2, last), min(3, last), min(4, last)
    a1 = a2 = a3 = a4 = a5 = b1 = b2 = b3 = b4 = b5 = out.dtype.type(0)
    for index in range(rows.shape[1]):
        a, b = matrix[0, index], matrix[other, index]
        a1, b1 = a1 + a * rows[0, index], b1 + b * rows[0, index]
        a2, b2 = a2 + a * rows[second, index], b2 + b * rows[second, index]
        a3, b3 = a3 + a * rows[third, index], b3 + b * rows[third, index]
        a4, b4 = a4 + a * rows[fourth, index], b4 + b * rows[fourth, index]
        a5, b5 = a5 + a * rows[fifth, index], b5 + b * rows[fifth, index]
    for own, of_a, of_b in ((0, a1, b1), (second, a2, b2), (third, a3, b3), (fourth, a4, b4), (fifth, a5, b5)):
        out[row + own, column], out[row + own, column + other] = of_a, of_b


def add_combinations(weights: Real2D, matrix: Real2D, out: Real2D) -> None:
    """Multiply: out += weights matrix, with shapes (T, K), (K, N) -> (T, N)."""
    if not is_thin(len(out)) or len(matrix) % 5:
        add_product(weights, AS_IS, matrix, AS_IS, 1.0, out)
        return
    paired = len(out) - len(out) % 2
    for first in range(0, len(matrix), 5):
        for row in range(0, paired, 2):
            _add_two_by_five(weights[row:], first, matrix[first:], out[row:])
    if paired < len(out):
        add_product(weights[paired:], AS_IS, matrix, AS_IS, 1.0, out[paired:])


def _add_two_by_five(weights: Real2D, first: int, matrix: Real2D, out: Real2D) -> None:
    """Add the first five rows of `matrix` to the first two of `out`, by their `weights` from `first` on."""
    a, b = weights[0][first:], weights[1][first:]
    a1, a2, a3, a4, a5, b1, b2, b3, b4, b5 = a[0], a[1], a[2], a[3], a[4], b[0], b[1], b[2], b[3], b[4]
    for index in range(matrix.shape[1]):
        m1, m2, m3, m4, m5 = matrix[0, index], matrix[1, index], matrix[2, index], matrix[3, index], matrix[4, index]
        of_a = out[0, index] + a1 * m1 + a2 * m2 + a3 * m3 + a4 * m4 + a5 * m5
        of_b = out[1, index] + b1 * m1 + b2 * m2 + b3 * m3 + b4 * m4 + b5 * m5
        out[0, index], out[1, index] = of_a, of_b

"""Finding the row at which a table's data starts."""

from collections import Counter
from dataclasses import dataclass

from app.readers.clocks.evidence import is_surely_time
from app.readers.tables.numbers import is_missing, is_number, parse
from app.readers.tables.separators import Row
from app.readers.tables.time_of_day import is_time_of_day
from app.readers.tables.titles import stated_rate
from solver import InvalidInputError

_ROWS_THAT_PROVE_DATA = 3


@dataclass(frozen=True)
class Shape:
    """What a row of data looks like."""

    numeric: frozenset[int]
    """The columns that hold numbers."""
    width: int
    starts_with_a_value: bool
    """With a number or a time, so that a row which starts with a word is something else."""


def find_start(head: list[Row]) -> tuple[int, Shape]:
    """Find the first row of data among a table's first rows, and the shape of such a row.

    The later half of `head` shows what data looks like.
    """
    numeric = [_numeric(row) for row in head]
    later = [index for index in range(len(head) // 2, len(head)) if numeric[index]]
    if not later:
        raise InvalidInputError("it holds no table of numbers")
    usual = Counter(numeric[index] for index in later).most_common(1)[0][0]
    with_values = sum(_is_a_value(head[index].cells[0]) for index in later)
    shape = Shape(usual, max(len(head[index].cells) for index in later), with_values == len(later))

    is_data = [_fits(row, own, shape) and not _is_a_setting(row, shape) for row, own in zip(head, numeric, strict=True)]
    runs = (index for index in range(len(head)) if all(is_data[index : index + _ROWS_THAT_PROVE_DATA]))
    start = next(runs, numeric.index(usual))
    # Data before a bad row is still data, and so is a bad first row: it is to be named, not taken for a header.
    start = next((i for i in range(start) if numeric[i] == usual and is_data[i] and len(usual) > 1), start)
    while start and _is_data_with_text(head[:start], shape):
        start -= 1
    return start, shape


def counts_the_samples(rows: list[Row]) -> bool:
    """Whether the first row has no time, and whole numbers only, above rows with times and fractions."""
    if len(rows) < 2 or rows[0].cells[0].strip() or not is_number(rows[1].cells[0]):
        return False
    counts = {cell.strip() for cell in rows[0].cells} - {""}
    fractions = [(parse(cell, ".") or 0) % 1 for cell in rows[1].cells[1:] if cell.strip()]
    return len(counts) == 1 and counts.pop().isdecimal() and len(fractions) > 0 and all(fractions)


def numbers_the_columns(rows: list[Row]) -> bool:
    """Whether the first row is a header such as 0,1,2, which pandas writes for unnamed columns."""
    cells = [cell.strip() for cell in rows[0].cells]
    indexed, cells = not cells[0], cells if cells[0].isdigit() else cells[1:]
    fractions = any((parse(cell, ".") or 0) % 1 for row in rows[1:4] for cell in row.cells)
    # Above whole numbers it could be data, unless it is long or stands over an index.
    from_zero = cells == [str(number) for number in range(len(cells))] and (indexed or len(cells) > 2 - fractions)
    return bool(cells) and (
        from_zero or (fractions and len(cells) > 1 and cells == [str(n + 1) for n in range(len(cells))])
    )


def is_comment(row: Row) -> bool:
    """Whether a row starts with a comment sign."""
    return row.cells[0].lstrip().startswith(("#", "%", "//", ";")) and not is_missing(row.cells[0])


def has_a_key(cells: list[str]) -> bool:
    """Whether a row starts with the name of a setting, as in "Probe =,10,1"."""
    return cells[0].rstrip().endswith((":", "="))


def _numeric(row: Row) -> frozenset[int]:
    return frozenset(position for position, cell in enumerate(row.cells) if is_number(cell))


def _is_a_value(cell: str) -> bool:
    return is_number(cell) or (is_time_of_day(cell) and cell.strip()[:1].isdigit())


def _is_heading(row: Row) -> bool:
    return is_comment(row) or is_surely_time(row.cells[0])


def _fits(row: Row, numeric: frozenset[int], shape: Shape) -> bool:
    """Whether most of the columns that should hold a number have one, or are empty."""
    numbers = len(shape.numeric & numeric)
    empty = sum(is_missing(row.cells[position]) for position in shape.numeric if position < len(row.cells))
    return numbers > 0 and 2 * (numbers + empty) > len(shape.numeric) and not _is_heading(row)


def _is_a_setting(row: Row, shape: Shape) -> bool:
    first = row.cells[0]
    return shape.starts_with_a_value and not _is_a_value(first) and not is_missing(first)


def _is_data_with_text(above: list[Row], shape: Shape) -> bool:
    """Whether the last of the rows `above` the data is a row of it with text in place of a number."""
    row, numeric = above[-1], _numeric(above[-1]) & shape.numeric
    if not numeric or len(row.cells) <= max(shape.numeric) or sum(map(bool, row.cells)) < 2:
        return False
    if _is_heading(row) or has_a_key(row.cells) or stated_rate(",".join(row.cells)):
        return False
    if _fits(row, numeric, shape):
        return True
    has_names_above = len(above) > 1 and len(above[-2].cells) >= len(row.cells) and not _numeric(above[-2])
    has_a_fraction = any((parse(row.cells[position], ".") or 0) % 1 for position in numeric)
    if min(shape.numeric) in numeric:
        return has_names_above or has_a_fraction
    return has_names_above and len(numeric) == len(shape.numeric) - 1

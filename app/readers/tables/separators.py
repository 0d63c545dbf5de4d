"""Finding what separates the cells of a text, and splitting its lines into rows."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from app.readers.file import ReadContext
from app.readers.tables.numbers import is_number
from solver import InvalidInputError
from solver.common.errors import quote

LONGEST_LINE = 2**20
_SAMPLE_CHARACTERS = 2**18
# A unit in brackets stays with the name before it.
_BETWEEN_SPACES = re.compile(r'"[^"]*"|[^ \t\n]+(?: +[(\[][^)\]\n]{0,40}[)\]])?')
_ONE_OR_TWO_NUMBERS = re.compile(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*")


class Row(NamedTuple):
    """The cells of one row, and its number."""

    number: int
    """From 1, as an editor or a spreadsheet counts."""
    cells: list[str]


def lines_of(text: str) -> Iterator[str]:
    """Yield the lines of a text with their ends, and refuse one that is too long."""
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        if match.end() - match.start() > LONGEST_LINE:
            raise InvalidInputError(f"a line is over {LONGEST_LINE:,} characters long; put each sample in a row")
        yield match[0]


def split(lines: Iterable[str], separator: str, lines_before: int = 0) -> Iterator[Row]:
    """Split lines into rows of cells. The separator " " stands for any run of spaces and tabs."""
    if separator == " ":
        for number, line in enumerate(lines, lines_before + 1):
            yield Row(number, [cell.strip('"') for cell in _BETWEEN_SPACES.findall(line)])
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(lines_before + reader.line_num, cells)
    except csv.Error:
        raise InvalidInputError(
            f"a quotation mark before row {lines_before + reader.line_num} is never closed"
        ) from None


def cells_of(line: str, separator: str) -> list[str]:
    """Split one line into cells, without regard to quotation marks."""
    return next(split([line.replace('"', "")], separator)).cells


def later_half(lines: list[str]) -> list[str]:
    """Take the later half of a text's first lines, which are the least likely to be titles."""
    later = lines[len(lines) // 2 :]
    return later[: max(3, _SAMPLE_CHARACTERS // max([1, *map(len, later)]))]


def separator_of(lines: list[str], context: ReadContext) -> str:
    """Detect the separator from the first lines that are not empty."""
    if declared := re.fullmatch(r'"?sep=(.)"?\n', "".join(lines[:1]), re.IGNORECASE):
        return declared[1]
    later = later_half(lines)

    def evidence(separator: str) -> tuple[bool, float]:
        """Whether it splits nearly all rows, and the share of the cells that are then numbers."""
        rows = [row.cells for line in later for row in split([line], separator)]
        cells = [cell for row in rows for cell in row if cell.strip()]
        splits = sum(len(row) > 1 for row in rows) > 0.6 * len(rows)
        return splits, splits * sum(map(is_number, cells)) / max(1, len(cells))

    for separator in "\t;|":
        if evidence(separator)[0]:
            return separator
    if all(map(_ONE_OR_TWO_NUMBERS.fullmatch, later)) and "," in "".join(later):
        return _comma_or_none(lines, later, context)
    best = max(", ", key=evidence)
    return best if evidence(best)[0] else "\t"


def proves_a_decimal_comma(numbers: str) -> bool:
    """Whether the commas must be decimal marks, since no whole number is written as -0 or 05, or with an exponent."""
    return bool(re.search(r"-0,|,0\d|[eE]", numbers))


def _comma_or_none(lines: list[str], later: list[str], context: ReadContext) -> str:
    """Decide whether rows such as 12,5 are one column with a decimal comma, or two of whole numbers."""
    if context.options.decimal:
        return "," if context.options.decimal == "." else "\t"
    if headers := [line for line in lines if re.search(r"^,|[^\d\s,+\-eE]", line)]:
        return "," if "," in headers[-1] else "\t"
    if any("," not in line for line in later) or proves_a_decimal_comma("".join(later)):
        return "\t"
    raise InvalidInputError(f'{quote(later[0].strip())} could be one number or two; give "decimal" as "," or "."')

"""Lines of numbers from a pipe. The first few are read as a table, which says how to read the rest."""

import codecs
import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from app.cli.live.feed import Feed
from app.readers.clocks.rates import timing_of
from app.readers.file import ReadContext
from app.readers.formats.delimited import grid_of
from app.readers.tables.columns import read_columns
from app.readers.tables.numbers import decimal_mark, is_missing, is_number, parse
from app.readers.tables.records import NUMBER, Records
from app.readers.tables.separators import LONGEST_LINE, cells_of
from app.readers.tables.sorting import sort_columns
from app.readers.tables.stamped_lines import stamp_splitter
from app.readers.text import marked_encoding
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import quote
from solver.events.event import LARGEST_VALUE

_FIRST_ROWS, _MOST_FIRST_LINES = 20, 400
_FEWEST_ALIKE = 4
_MOST_WARNINGS = 5
_LINES_OF_A_NEW_WIDTH = 3


class NoLinesError(InvalidInputError):
    """The input is not lines of numbers at all."""


def read_lines(blocks: Iterator[bytes], context: ReadContext, warn: Callable[[str], None]) -> Feed:
    """Detect the separator, columns and rate from the first lines, and parse the rest as they arrive."""
    batches = _batches(blocks, context.options.encoding)
    first: list[str] = []
    while not _hold_enough_rows(first) and len(first) < _MOST_FIRST_LINES and (batch := next(batches, None)):
        first += batch
    records = Records.of(first[:_MOST_FIRST_LINES], context)
    names = records.names if records else []
    split_off_stamp = (not names and stamp_splitter(first[:_MOST_FIRST_LINES], context)) or str
    flat = (_table_lines(batch, records, split_off_stamp) for batch in chain([first], batches))
    first = next(flat)
    head = _head(first)
    text = "\n".join([",".join(map(json.dumps, names))] * bool(names) + head) + "\n"

    grid = grid_of(text, context)
    table = read_columns(grid, context)
    # A line that is cut or garbled must not decide what a column is.
    for column in table.columns:
        if 0 < column.texts < len(column.values) / 4:
            column.texts, column.first_text = 0, None
    columns = sort_columns(table.columns, context)
    rate = timing_of(list(columns.clocks.values()), context, table.rate).rate
    cells = (cell for line in head for cell in cells_of(line, grid.separator))
    positions = [column.position for column in columns.channels.values()]
    reader = _RowParser(
        grid.separator, decimal_mark(cells, grid.separator, context), positions, len(table.columns), warn
    )
    # Titles may hold numbers too, so the samples start where the table does.
    start = first.index(text.split("\n")[table.row_numbers[0] - 1])
    chunks = map(reader.chunk, chain([first[start:]], flat))
    has_names = any(column.name for column in columns.channels.values())
    channels = list(columns.channels) if has_names else None
    units = {name: column.stated_unit for name, column in columns.channels.items() if column.stated_unit}
    return Feed(chunks, len(positions), channels, rate, is_rate_exact=False, units=units)


def _table_lines(lines: list[str], records: Records | None, split_off_stamp: Callable[[str], str]) -> list[str]:
    if records:
        return [",".join(cell.replace(",", ".").replace('"', " ") for cell in row.cells) for row in records.rows(lines)]
    return [split_off_stamp(_without_brackets(line)) for line in lines]


def _without_brackets(line: str) -> str:
    """Unwrap a list of numbers in square brackets. A header that ends with a [unit] is left alone."""
    inside = line.partition("[")[2].removesuffix("]")
    return inside if line.endswith("]") and all(map(is_number, inside.split(","))) else line


def _batches(blocks: Iterator[bytes], encoding: str | None) -> Iterator[list[str]]:
    """Decode the blocks, and yield the lines that each one completes."""
    start = next(blocks, b"")
    try:
        decoder = codecs.getincrementaldecoder(marked_encoding(start) or encoding or "utf-8")(errors="replace")
    except LookupError:
        raise InvalidInputError(f'there is no encoding {quote(encoding)}; try one such as "cp1252"') from None
    unfinished = ""
    for block in chain([start], blocks):
        *lines, unfinished = re.split(r"[\r\n]", unfinished + decoder.decode(block))
        if len(unfinished) > LONGEST_LINE:
            raise NoLinesError("the input has no lines")
        if lines := _tidy(lines):
            yield lines
    if lines := _tidy([unfinished]):
        yield lines


def _tidy(lines: list[str]) -> list[str]:
    return [line.strip("\ufeff\0\x1a ") for line in lines if line.strip("\ufeff\0\x1a \t")]


def _numbers_in_each_row(lines: list[str]) -> list[int]:
    """Count the numbers in each data row.

    A data row is a line that is laid out like several others, which the lines of a start-up banner are not.
    """
    parts = map(NUMBER.split, lines)
    shapes = [(before.strip(" \t"), len(after_each_number)) for before, *after_each_number in parts]
    uses = Counter(shapes)
    return [count for start, count in shapes if count and uses[start, count] >= _FEWEST_ALIKE]


def _hold_enough_rows(lines: list[str]) -> bool:
    """Whether there are enough data rows to detect the columns, and twice as many as other lines."""
    rows = len(_numbers_in_each_row(lines[:_MOST_FIRST_LINES]))
    return rows >= max(_FIRST_ROWS, 2 * (len(lines[:_MOST_FIRST_LINES]) - rows))


def _head(lines: list[str]) -> list[str]:
    """Select the first lines, leaving out those with unusually many numbers, as when two have run together."""
    head = next((lines[:end] for end in range(_MOST_FIRST_LINES) if _hold_enough_rows(lines[:end])), lines)
    counts = [len(NUMBER.findall(line)) for line in head[:_MOST_FIRST_LINES]]
    if not any(counts) or "".join(head).count("\ufffd") > sum(map(len, head)) / 10:
        raise NoLinesError("the input holds neither lines of numbers nor WAV")
    usual = np.median(_numbers_in_each_row(head[:_MOST_FIRST_LINES]) or [count for count in counts if count])
    return [line for line, count in zip(head, counts, strict=False) if count < 1.5 * usual]


class _RowParser:
    """Parses lines into samples. A missing or garbled value repeats the last one, so that the timing stays right."""

    def __init__(
        self, separator: str, decimal: str, positions: list[int], width: int, warn: Callable[[str], None]
    ) -> None:
        self._separator, self._decimal, self._positions, self._warn = separator, decimal, positions, warn
        self._width = width
        self._wider_lines = self._warnings = 0
        self._last: list[float] | None = None

    def chunk(self, lines: list[str]) -> Array:
        found = [row for line in lines if (row := self._row(line)) is not None]
        return np.array(found, np.float32).reshape(-1, len(self._positions))

    def _row(self, line: str) -> list[float] | None:
        cells = cells_of(line, self._separator)
        values = [parse(cells[at], self._decimal) if at < len(cells) else None for at in self._positions]
        usable = [value if value is not None and abs(value) <= LARGEST_VALUE else None for value in values]
        if None not in usable and self._has_expected_width(cells):
            self._last = [value or 0.0 for value in usable]
            return self._last
        is_a_row = any(value is not None for value in usable) or all(cell and is_missing(cell) for cell in cells)
        if self._last is None or not is_a_row or line.startswith("#"):
            self._warn_up_to_limit(f"skipped the line {quote(line)}")
            return None
        self._warn_up_to_limit(f"the line {quote(line)} is incomplete or garbled, so earlier values were repeated")
        # Where cells are lost or added, the others may be out of place.
        if len(cells) == self._width:
            self._last = [old if new is None else new for old, new in zip(self._last, usable, strict=True)]
        return self._last

    def _has_expected_width(self, cells: list[str]) -> bool:
        """Whether a line has no extra cells, as two that ran together do. Several such in a row set a new width."""
        self._wider_lines = self._wider_lines + 1 if any(cells[self._width :]) else 0
        if self._wider_lines >= _LINES_OF_A_NEW_WIDTH:
            self._width, self._wider_lines = len(cells), 0
        return not self._wider_lines

    def _warn_up_to_limit(self, warning: str) -> None:
        self._warnings += 1
        if self._warnings <= _MOST_WARNINGS:
            self._warn(warning + ("; no more such lines will be reported" if self._warnings == _MOST_WARNINGS else ""))

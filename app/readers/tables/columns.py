"""Reading rows of cells into the columns of a table, without its header, comments and footer."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, zip_longest

import numpy as np

from app.readers.file import ReadContext
from app.readers.tables import bulk
from app.readers.tables.grid import Grid, Text
from app.readers.tables.header import find_header, is_remark
from app.readers.tables.numbers import decimal_mark, is_missing, is_number
from app.readers.tables.separators import Row
from app.readers.tables.table import Column, Table, named_columns
from solver import InvalidInputError
from solver.common.arrays import Array

_HEAD_ROWS, _BLOCK_CELLS, _MOST_FOOTER_ROWS = 400, 200_000, 20
_MOST_TITLE_ROWS_OF_A_SECOND_TABLE = 4
_MOST_MESSAGE_ROWS = 200
_SUMMARY = re.compile(r"\W*((grand )?total|sum(me)?|mean|average|avg|min|max|std|count)\W*", re.IGNORECASE)


def read_columns(grid: Grid, context: ReadContext) -> Table:
    """Find the header of a grid, and parse the rows below it into a table."""
    head = _head(grid.rows)
    # Room for the time, text and empty columns that are not channels.
    context.check_channels(max((sum(map(bool, row.cells)) for row in head), default=0) // 2)
    header = find_header(head)
    first_rows = head[header.start :]
    decimal = decimal_mark((cell for row in first_rows for cell in row.cells), grid.separator, context)

    columns, is_numeric = named_columns(header.names, context), []
    for position, column in enumerate(columns):
        cells = [row.cells[position] for row in first_rows if position < len(row.cells)]
        column.unit, column.rate = header.units.get(position, ""), header.rates.get(position)
        column.expect(cells)
        is_numeric.append(not column.tag and _are_numbers(cells))

    headings = [row.cells for row in head[: header.start] if not all(map(is_number, row.cells))]
    body = _Body(columns, is_numeric, headings, decimal, context)
    body.add_rows(first_rows)
    if grid.text:
        _add_text(body, grid.text, head[-1].number, is_numeric)
    else:
        body.add_rows(grid.rows)
    return Table(columns, body.finish(), grid.rate or header.rate, header.start)


def _head(rows: Iterator[Row]) -> list[Row]:
    head, cells = [], 0
    for row in islice(rows, _HEAD_ROWS):
        head.append(row)
        if (cells := cells + len(row.cells)) >= _BLOCK_CELLS:
            break
    return head


def _are_numbers(cells: list[str]) -> bool:
    """Whether a column holds numbers, judged by its last few cells so that a short file costs little."""
    last = cells[-_MOST_FOOTER_ROWS:]
    return any(map(is_number, last)) and all(is_number(cell) or is_missing(cell) for cell in last)


def _add_text(body: "_Body", text: Text, lines_before: int, is_numeric: list[bool]) -> None:
    for piece in bulk.pieces_of(text.whole, lines_before):
        if body.has_ended:
            return
        block = None if body.held else bulk.plain_block(piece, text.separator, body.decimal, is_numeric)
        if block:
            body.add_block(block)
        else:
            body.add_rows(text.rows_in(piece.text, piece.lines_before))
    if not text.whole.endswith("\n"):
        body.check_last_row()


class _Body:
    """Fills the columns from the rows below the header, and skips remarks and what follows the table."""

    def __init__(
        self,
        columns: list[Column],
        is_numeric: list[bool],
        header_rows: list[list[str]],
        decimal: str,
        context: ReadContext,
    ) -> None:
        self._context, self._numeric = context, np.flatnonzero(is_numeric).tolist()
        self.columns, self.decimal, self._header_rows = columns, decimal, header_rows
        self.held: list[Row] = []
        """Totals and rows with no number. They are a footer if nothing follows, and otherwise data."""
        self.has_ended = False
        self._row_numbers: list[Array] = []
        self._last_rows: list[Row] = []
        self._last_number = 0
        self._may_be_a_title = False
        self._messages_from: int | None = None
        """The first row in which a board printed a message instead of samples."""

    def add_rows(self, rows: Iterable[Row]) -> None:
        """Parse rows of cells, and append those that are data."""
        data = self._data_among(rows)
        while block := list(islice(data, max(1, _BLOCK_CELLS // len(self.columns)))):
            for row in block:
                if any(map(is_number, row.cells[len(self.columns) :])):
                    raise InvalidInputError(
                        f"row {row.number} has {len(row.cells)} cells, the others {len(self.columns)}"
                    )
            # The cells that the rows have were claimed as they were split.
            self._context.claim_samples(sum(max(0, len(self.columns) - len(row.cells)) for row in block))
            by_column = zip_longest(*(row.cells for row in block), fillvalue="")
            self._add(bulk.Block(np.array([row.number for row in block]), list(map(list, by_column))))
            self._last_rows = [*self._last_rows, *block[-2:]][-2:]

    def add_block(self, block: bulk.Block) -> None:
        """Append rows that were parsed in bulk."""
        self._context.claim_samples(len(block.row_numbers) * len(self.columns))
        self._add(block)
        self._last_number = int(block.row_numbers[-1])

    def check_last_row(self) -> None:
        """Refuse a last row that is cut short. Call it for a text that does not end its last line."""
        if len(self._last_rows) == 2:
            before, last = (row.cells for row in self._last_rows)
            if len(last) < len(before) and sum(map(bool, last)) < sum(map(bool, before)):
                raise InvalidInputError(
                    f"the file is truncated: it ends in the middle of row {self._last_rows[1].number}"
                )

    def finish(self) -> Array:
        """Warn of what was left out, and return the numbers of the rows that were kept."""
        if not self._row_numbers:
            raise InvalidInputError("it holds no table of numbers")
        if self.held:
            what = "a second table" if self.has_ended else "what stands below the table"
            self._context.warn(f"left out {what}, from row {self.held[0].number}")
        if self._messages_from:
            self._context.warn(f"left out messages among the samples, as after a reset, from row {self._messages_from}")
        return np.concatenate(self._row_numbers)

    def _add(self, block: bulk.Block) -> None:
        for column, own in zip_longest(self.columns, block.columns[: len(self.columns)]):
            if own is None or isinstance(own, list):
                column.add_cells(own or [""] * len(block.row_numbers), block.row_numbers, self.decimal)
            else:
                column.add_values(own)
        self._row_numbers.append(block.row_numbers)

    def _data_among(self, rows: Iterable[Row]) -> Iterator[Row]:
        for row in rows:
            if self.has_ended:
                return
            follows_a_gap, self._last_number = 0 < self._last_number < row.number - 1, row.number
            if is_remark(row, self._header_rows):
                continue
            has_a_number = _has_a_number(row)
            if self._holds_messages and self._is_whole(row):
                self._messages_from, self.held = self._messages_from or self.held[0].number, []
            if not self.held:
                self._may_be_a_title = follows_a_gap and not has_a_number
            is_a_further_message = self._holds_messages and len(self.held) < _MOST_MESSAGE_ROWS
            self.held.append(row)
            if self._may_be_a_title and len(self.held) <= _MOST_TITLE_ROWS_OF_A_SECOND_TABLE:
                self.has_ended = _is_a_row_of_names(row)
            elif is_a_further_message:
                continue
            elif len(self.held) > _MOST_FOOTER_ROWS or (has_a_number and not _SUMMARY.fullmatch(row.cells[0])):
                yield from self.held
                self.held = []

    @property
    def _holds_messages(self) -> bool:
        """Whether the held rows are what a board prints after a reset: a line of text, then perhaps its settings."""
        if not self.held or len(self._numeric) < 2:
            return False
        first = self.held[0].cells
        return len(first) < len(self.columns) and any(map(str.isalpha, first[0])) and not _has_a_number(self.held[0])

    def _is_whole(self, row: Row) -> bool:
        """Whether it has a number or a gap wherever the table's rows have numbers."""
        cells = [row.cells[at] for at in self._numeric if at < len(row.cells)]
        return len(cells) == len(self._numeric) and all(is_number(cell) or is_missing(cell) for cell in cells)


def _has_a_number(row: Row) -> bool:
    is_plainly_data = row.cells[-1][-1:].isdigit() and row.cells[0][-1:].isdigit() and len(row.cells) > 1
    return is_plainly_data or any(map(is_number, row.cells))


def _is_a_row_of_names(row: Row) -> bool:
    names = {cell for cell in row.cells if not is_missing(cell)}
    return len(names) > 1 and not any(map(is_number, names))

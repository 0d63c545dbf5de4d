"""A table's columns, converted a block of rows at a time."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest

import numpy as np

from app.readers.file import Context
from app.readers.tables.header import Header, find_header, is_remark
from app.readers.tables.numbers import decimal_mark, is_number, parse_column
from app.readers.tables.roles import chosen_position, role_of
from app.readers.tables.rows import Grid, Row
from app.readers.timing import time_of_day
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import quote, quote_all
from solver.events.names import find_names

_HEAD_ROWS, _BLOCK_CELLS, _MOST_FOOTER_ROWS = 400, 200_000, 20
_SUMMARY = re.compile(r"\W*((grand )?total|sum(me)?|mean|average|avg|min|max|std|count)\W*", re.IGNORECASE)


@dataclass(eq=False)
class Column:
    position: int
    name: str
    unit: str
    role: str | None = None
    is_chosen: bool = False
    """Whether the user has named it as the column of labels."""
    values: Array = field(default_factory=lambda: np.empty(0))
    is_time_of_day: bool = False
    cells: list[str] = field(default_factory=list)
    """Kept only for columns with a role."""
    texts: int = 0
    first_text: tuple[int, str] | None = None
    """Its row, and the cell."""

    @property
    def title(self) -> str:
        return f"column {quote(self.name) if self.name else self.position + 1}"


@dataclass
class Table:
    columns: list[Column]
    row_numbers: Array
    rate: float | None


def read_columns(grid: Grid, context: Context) -> Table:
    head = list(islice(grid.rows, 1))
    while (
        len(head) < _HEAD_ROWS and sum(len(row.cells) for row in head) < _BLOCK_CELLS and (row := next(grid.rows, None))
    ):
        head.append(row)
    # Room for the time, text and empty columns that are not channels.
    context.check_channels(max((sum(map(bool, row.cells)) for row in head), default=0) // 2)
    header = find_header(head)
    first_rows = head[header.start :]
    decimal = decimal_mark((cell for row in first_rows for cell in row.cells), grid.separator, context)
    columns = _named_columns(header, context)
    for column in columns:
        cells = [row.cells[column.position] for row in first_rows[:9] if column.position < len(row.cells)]
        column.is_time_of_day = 2 * np.isfinite([time_of_day(cell) for cell in cells]).sum() > len(cells)

    rows = _data_rows(chain(first_rows, grid.rows), [row.cells for row in head[: header.start]], context)
    blocks: list[list[Array]] = [[] for _ in columns]
    numbers, last = [], first_rows[:1]
    while block := list(islice(rows, max(1, _BLOCK_CELLS // len(columns)))):
        for row in block:
            if len(row.cells) > len(columns) and any(map(is_number, row.cells[len(columns) :])):
                raise InvalidInputError(f"row {row.number} has {len(row.cells)} cells, the others {len(columns)}")
        by_column = zip_longest(*(row.cells for row in block), fillvalue="")
        for column, parts in zip(columns, blocks, strict=True):
            parts.append(_convert(column, next(by_column, [""] * len(block)), block, decimal))
        numbers.append(np.array([row.number for row in block]))
        last = [*last, *block[-2:]][-2:]
    if not numbers:
        raise InvalidInputError("it holds no table of numbers")
    if (
        grid.ends_abruptly
        and sum(map(bool, last[-1].cells)) < sum(map(bool, last[0].cells))
        and len(last[-1].cells) < len(last[0].cells)
    ):
        raise InvalidInputError(f"the file is truncated: it ends in the middle of row {last[-1].number}")
    for column, parts in zip(columns, blocks, strict=True):
        column.values = np.concatenate(parts)
        parts.clear()
    return Table(columns, np.concatenate(numbers), grid.rate or header.rate)


def _named_columns(header: Header, context: Context) -> list[Column]:
    """A column that the options take as a channel has no role, whatever it is called."""
    named = enumerate(zip(header.names, header.units, strict=True))
    columns = [Column(position, name, unit, role_of(name)) for position, (name, unit) in named]
    for name in find_names(header.names, list(context.options.channels or ())):
        columns[header.names.index(name)].role = None
    if (asked := context.options.label_column) is not None:
        if (position := chosen_position(header.names, asked)) is not None:
            columns[position].role, columns[position].is_chosen = "label", True
        elif not context.has_other_labels:
            has = quote_all(header.names) if any(header.names) else f"{len(columns)} columns without names"
            raise InvalidInputError(f'"label_column" names {quote(asked)}, but the table has {has}')
    return columns


def _data_rows(rows: Iterable[Row], header_rows: list[list[str]], context: Context) -> Iterator[Row]:
    """Totals and rows with no number are a footer if nothing follows, and otherwise data."""
    held: list[Row] = []
    for row in rows:
        if is_remark(row, header_rows):
            continue
        held.append(row)
        if _SUMMARY.fullmatch(row.cells[0]) and len(held) <= _MOST_FOOTER_ROWS:
            continue
        if (
            len(held) > _MOST_FOOTER_ROWS
            or (row.cells[-1][-1:].isdigit() and row.cells[0][-1:].isdigit())
            or any(map(is_number, row.cells))
        ):
            yield from held
            held.clear()
    if held:
        context.warn(f"left out what stands below the table, from row {held[0].number}")


def _convert(column: Column, cells: Iterable[str], block: list[Row], decimal: str) -> Array:
    cells = list(cells)
    if column.role:
        # One string for each distinct cell: they repeat on every row of an event.
        distinct = {cell: cell.strip() for cell in set(cells)}
        column.cells += map(distinct.__getitem__, cells)
    if column.is_time_of_day:
        return np.array([time_of_day(cell) for cell in cells])
    values, texts = parse_column(cells, decimal)
    column.texts += len(texts)
    if texts and not column.first_text:
        column.first_text = block[texts[0]].number, cells[texts[0]]
    return values

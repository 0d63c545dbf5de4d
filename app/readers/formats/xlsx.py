"""Excel workbooks. Of several sheets, the one with the most rows of numbers at its top is read."""

import io
from collections.abc import Iterator
from itertools import islice
from typing import Any

from app.readers.file import ReadContext
from app.readers.formats.archives import unzip
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from app.readers.tables.columns import read_columns
from app.readers.tables.events import recordings_in
from app.readers.tables.grid import Grid, filled_rows
from app.readers.tables.numbers import is_number
from app.readers.tables.separators import Row

_MOST_ROWS, _ROWS_TO_CHOOSE_BY = 2**20, 200


def matches(probe: Probe) -> bool:
    """Whether a file is an Excel workbook."""
    return "xl/workbook.xml" in probe.members


def read(data: bytes, context: ReadContext) -> Content:
    """Read the recordings in a workbook."""
    return Content(recordings_in(read_columns(grid_of(data, context), context), context))


def grid_of(data: bytes, context: ReadContext) -> Grid:
    """Return the rows of the sheet with the most rows of numbers at its top, and warn of the other sheets."""
    from openpyxl import load_workbook

    unzip(data, context)  # claims the sizes, and proves them true
    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    context.cleanup.callback(book.close)
    counts = {sheet: _rows_of_numbers(sheet) for sheet in book.worksheets}
    chosen = max(counts, key=counts.__getitem__)
    context.leave_out("other sheets", [sheet.title for sheet, count in counts.items() if count and sheet is not chosen])
    return Grid(filled_rows(_rows(chosen), context))


def _rows_of_numbers(sheet: Any) -> int:
    return sum(any(map(is_number, row.cells)) for row in islice(_rows(sheet), _ROWS_TO_CHOOSE_BY))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()
    for number, values in enumerate(islice(sheet.iter_rows(values_only=True), _MOST_ROWS), 1):
        yield Row(number, ["" if value is None else str(value) for value in values])

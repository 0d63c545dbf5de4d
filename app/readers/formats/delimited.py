"""Text with a row of samples on each line: CSV, TSV, and what serial monitors print."""

import re
from collections.abc import Iterator
from itertools import islice

from app.readers.file import ReadContext
from app.readers.formats.content import Content
from app.readers.tables.columns import read_columns
from app.readers.tables.events import recordings_in
from app.readers.tables.grid import Grid, Text, filled_rows
from app.readers.tables.numbers import is_number
from app.readers.tables.records import Records
from app.readers.tables.screening import MOSTLY_TEXT, is_mostly_text
from app.readers.tables.separators import Row, lines_of, separator_of
from app.readers.tables.stamped_lines import stamp_splitter
from app.readers.text import decode
from solver import InvalidInputError

_FIRST_LINES = 400
_COMMENTS = r"(?:\s*+(?://|#|```)[^\n]*+\n)*+\s*+"
_DOCUMENT = re.compile(rf"\s*(<|\[\[|\[\{{)|{_COMMENTS}\{{")
_JSON_LINES = re.compile(rf"{_COMMENTS}\{{[^\n]*\}}[ \t]*\n\s*\{{")


def read(data: bytes, context: ReadContext) -> Content:
    """Read the recordings in a text table."""
    return Content(recordings_in(read_columns(grid_of(decode(data, context), context), context), context))


def grid_of(text: str, context: ReadContext) -> Grid:
    """Split a text into rows of cells, whether its lines are delimited, stamped, or name their own values."""
    if _DOCUMENT.match(text) and not _JSON_LINES.match(text):
        raise InvalidInputError("it is JSON or markup, not a table; send JSON as the request's body")
    if records := Records.of(_first_lines(text), context):
        return Grid(filled_rows(_rows_of_records(records, text, context), context))
    if _ends_rows_with_semicolons(_first_lines(text)):
        text = re.sub(r",?; *(?=\n|$)", "", text)
    if split_off_stamp := stamp_splitter(_first_lines(text), context):
        text = "".join(map(split_off_stamp, lines_of(text)))
    return Grid.of_text(Text(text, separator_of(_first_lines(text), context), context))


def _rows_of_records(records: Records, text: str, context: ReadContext) -> Iterator[Row]:
    yield Row(0, records.names)
    yield from records.rows(lines_of(text))
    yield from records.flush()
    if is_mostly_text(records.count, records.other_lines):
        raise InvalidInputError(MOSTLY_TEXT)
    context.leave_out("values that only a few lines name", sorted(records.rare_names))
    if records.unread_lines:
        context.warn(f"left out lines whose numbers have no names, or that are garbled: {records.unread_lines}")


def _first_lines(text: str) -> list[str]:
    return [line for line in islice(lines_of(text), _FIRST_LINES) if line.strip()]


def _ends_rows_with_semicolons(lines: list[str]) -> bool:
    """Whether semicolons only end the rows, as in "7,Walk,0.3,0.9;". In "0,3;" the comma may be a decimal mark."""
    ended = [line.rstrip() for line in lines[len(lines) // 2 :] if ";" in line]
    have_cells = any(line.count(",") > 1 or (re.search(r"[,\s]", line) and not is_number(line[:-1])) for line in ended)
    return have_cells and all(line.index(";") == len(line) - 1 for line in ended)

"""LabVIEW measurement files (.lvm)."""

import re

from app.readers.clocks.rates import StatedRate
from app.readers.file import ReadContext
from app.readers.formats.content import Content
from app.readers.tables.columns import read_columns
from app.readers.tables.events import recordings_in
from app.readers.tables.grid import Grid, Text
from app.readers.tables.numbers import is_number, parse
from app.readers.tables.separators import Row
from app.readers.text import decode
from solver import InvalidInputError

_END_OF_HEADER = "***End_of_Header***"


def read(data: bytes, context: ReadContext) -> Content:
    """Read the recordings in an .lvm file.

    Header blocks may come again before each stretch of data. Only the first one's rate, names and units are kept.
    """
    text = decode(data, context)
    if _END_OF_HEADER not in text:
        raise InvalidInputError("the LabVIEW header has no end; the file is truncated")
    separator = "," if re.search(r"\nSeparator,", text[: text.index(_END_OF_HEADER)]) else "\t"

    def setting(name: str) -> list[str]:
        found = re.search(rf"\n{name}{separator}(.*)", text)
        return found[1].split(separator) if found else [""]

    step = setting("Delta_X")[0]
    seconds = parse(step, "," if "," in step else ".")
    grid = Grid.of_text(Text(text, separator, context, _is_data), StatedRate(1 / seconds) if seconds else None)
    table = read_columns(grid, context)
    # The row of units starts with its own name, which stands over the column of times.
    for column, unit in zip(table.columns[1:], setting("Y_Unit_Label"), strict=False):
        column.unit = column.unit or unit
    return Content(recordings_in(table, context))


def _is_data(row: Row) -> bool:
    first = row.cells[0] if row.cells else ""
    return first in ("", "X_Value") or is_number(first)

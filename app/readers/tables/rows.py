"""Rows of cells, from delimited text, LabVIEW files and .xlsx sheets."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

from app.readers.file import Context
from app.readers.tables.numbers import is_number, parse
from solver import InvalidInputError
from solver.common.errors import quote

_SAMPLE_CHARACTERS = 2**18
LONGEST_LINE = 2**20
_LVM_END = "***End_of_Header***"


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet counts."""
    cells: list[str]


@dataclass
class Grid:
    rows: Iterator[Row]
    separator: str = ""
    rate: float | None = None
    ends_abruptly: bool = False


def from_text(text: str, context: Context) -> Grid:
    if text.lstrip()[:1] in ("{", "<") or text.lstrip()[:2] in ("[[", "[{"):
        raise InvalidInputError("it is JSON or markup, not a table; send JSON as the request's body")
    if _ends_rows_with_semicolons(text):
        text = re.sub(r",?;(?=\n|$)", "", text)
    separator = _separator(text, context)
    return Grid(_kept(_split(_lines(text), separator), context), separator, ends_abruptly=not text.endswith("\n"))


def from_labview(text: str, context: Context) -> Grid:
    """Header blocks may come again before each stretch of data. Only the rate and the first names are kept of them."""
    separator = "," if re.search(r"^Separator,", text, re.MULTILINE) else "\t"
    step = re.search(rf"^Delta_X{separator}([^{separator}\n]+)", text, re.MULTILINE)
    seconds = parse(step[1], "," if "," in step[1] else ".") if step else None

    def data_rows() -> Iterator[Row]:
        for row in _split(_lines(text), separator):
            first = row.cells[0] if row.cells else ""
            if first in ("", "X_Value") or is_number(first):
                yield row

    if _LVM_END not in text:
        raise InvalidInputError("the LabVIEW header has no end; the file is truncated")
    return Grid(_kept(data_rows(), context), separator, 1 / seconds if seconds else None, not text.endswith("\n"))


def from_xlsx(data: bytes, context: Context) -> Grid:
    """The first sheet that holds a table."""
    from openpyxl import load_workbook

    book = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    context.cleanup.callback(book.close)

    def rows(sheet: object) -> Iterator[Row]:
        sheet.reset_dimensions()  # type: ignore[attr-defined]
        for number, values in enumerate(islice(sheet.iter_rows(values_only=True), 2**20), 1):  # type: ignore[attr-defined]
            yield Row(number, ["" if value is None else str(value) for value in values])

    counts = {sheet: sum(any(map(is_number, r.cells)) for r in islice(rows(sheet), 200)) for sheet in book.worksheets}
    chosen = max(counts, key=counts.__getitem__)
    context.leave_out("other sheets", [sheet.title for sheet, count in counts.items() if count and sheet is not chosen])
    return Grid(_kept(rows(chosen), context))


def cells_of(line: str, separator: str) -> list[str]:
    return next(_split([line.replace('"', "")], separator)).cells


def _lines(text: str) -> Iterator[str]:
    for match in re.finditer(r"[^\n]*\n|[^\n]+", text):
        if match.end() - match.start() > LONGEST_LINE:
            raise InvalidInputError(f"a line is over {LONGEST_LINE:,} characters long; put each sample in a row")
        yield match[0]


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == " ":
        # A unit in brackets stays with the name before it.
        cell = re.compile(r'"[^"]*"|[^ \t\n]+(?: +[(\[][^)\]\n]{0,40}[)\]])?')
        yield from (Row(number, [c.strip('"') for c in cell.findall(line)]) for number, line in enumerate(lines, 1))
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield Row(reader.line_num, cells)
    except csv.Error:
        raise InvalidInputError(f"a quotation mark before row {reader.line_num} is never closed") from None


def _kept(rows: Iterable[Row], context: Context) -> Iterator[Row]:
    for row in rows:
        if "".join(row.cells).strip():
            context.claim_samples(len(row.cells))
            yield row


def _ends_rows_with_semicolons(text: str) -> bool:
    """As in "7,Walk,0.3,0.9;", where they separate nothing."""
    lines = [line.rstrip("\n") for line in islice(_lines(text), 400) if ";" in line]
    return bool(lines) and all(line.index(";") == len(line) - 1 and line.count(",") > 1 for line in lines)


def _separator(text: str, context: Context) -> str:
    if declared := re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE):
        return declared[1]
    lines = [line for line in islice(_lines(text), 400) if line.strip()]
    tail = lines[len(lines) // 2 :]
    tail = tail[: max(3, _SAMPLE_CHARACTERS // max(map(len, tail), default=1))]

    def evidence(separator: str) -> tuple[bool, float]:
        """Whether it splits nearly all rows, and the share of the cells that are then numbers."""
        rows = [row.cells for line in tail for row in _split([line], separator)]
        cells = [cell for row in rows for cell in row if cell.strip()]
        splits = sum(len(row) > 1 for row in rows) > 0.6 * len(rows)
        return splits, splits * sum(map(is_number, cells)) / max(1, len(cells))

    for separator in "\t;|":
        if evidence(separator)[0]:
            return separator
    if all(re.fullmatch(r"\s*[+-]?\d+(,\d+([eE][+-]?\d+)?)?\s*", line) for line in tail) and "," in "".join(tail):
        return _comma_or_none(lines, tail, context)
    best = max(", ", key=evidence)
    return best if evidence(best)[0] else "\t"


def _comma_or_none(lines: list[str], tail: list[str], context: Context) -> str:
    """Every row looks like 12,5: one column with a decimal comma, or two of whole numbers?"""
    if context.options.decimal:
        return "," if context.options.decimal == "." else "\t"
    if headers := [line for line in lines if re.search(r"^,|[^\d\s,+\-eE]", line)]:
        return "," if "," in headers[-1] else "\t"
    if Counter("," in line for line in tail)[False] or re.search(r"-0,|,0\d|[eE]", "".join(tail)):
        return "\t"
    raise InvalidInputError(f'{quote(tail[0].strip())} could be one number or two; give "decimal" as "," or "."')

"""Rows that hold nothing unusual, converted many thousands at a time by NumPy."""

import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from app.readers.tables.cells import Cells
from solver.common.arrays import Array

_PIECE_CHARACTERS = 2**20
# The last lines may be totals or cut off, so they are a piece of their own, which is read row by row.
_LAST_LINES = 24
_SWAPPED_MARKS = str.maketrans(",.", ".,")
# Read as NaN in a column of numbers, and told from a written "nan" in one of text.
_EMPTY = "+nAN"
_COMMENT = re.compile(r"^[ \t\"]*(#|%|//|;[^;\n]*$)", re.MULTILINE)


class Piece(NamedTuple):
    text: str
    lines_before: int
    is_last: bool = False


class Block(NamedTuple):
    row_numbers: Array
    columns: list[Array | list[str]]
    """Numbers, or cells."""


def pieces_of(text: str, lines_before: int) -> Iterator[Piece]:
    """The text after its first lines, cut at the ends of lines."""
    start, end = 0, len(text)
    for _ in range(lines_before):
        start = text.find("\n", start) + 1 or len(text)
    for _ in range(_LAST_LINES):
        end = max(start, text.rfind("\n", start, max(start, end - 1)) + 1)
    while start < end:
        stop = text.find("\n", start + _PIECE_CHARACTERS, end) + 1 or end
        if text.count('"', start, stop) % 2 and (closing := text.find('"', stop)) >= 0:
            stop = text.find("\n", closing) + 1 or len(text)
        yield Piece(text[start:stop], lines_before)
        start, lines_before = stop, lines_before + text.count("\n", start, stop)
    yield Piece(text[start:], lines_before, is_last=True)


def plain_block(piece: Piece, separator: str, decimal: str, numeric: Collection[int]) -> Block | None:
    """None unless all rows are equally wide, and the `numeric` columns hold nothing but plain numbers and gaps."""
    text = piece.text
    if piece.is_last or decimal == separator or not numeric or _has_remarks(text, separator):
        return None
    if decimal == ",":
        text = text.translate(_SWAPPED_MARKS)
    block = _loaded(text, separator, numeric) or _loaded(_with_gaps_marked(text, separator), separator, numeric)
    if block is None:
        return None

    def as_written(cell: str) -> str:
        return "" if cell == _EMPTY else cell.translate(_SWAPPED_MARKS) if decimal == "," else cell

    columns: list[Array | list[str]] = []
    for column in block.columns:
        if isinstance(column, list) and (decimal == "," or _EMPTY in column):
            cells = Cells.of(column).respelt(as_written)
            column = np.array(cells.words, object)[cells.codes].tolist()
        columns.append(column)
    return Block(block.row_numbers + piece.lines_before, columns)


def _has_remarks(text: str, separator: str) -> bool:
    """Or a quotation mark after a space, which NumPy would keep."""
    if '"' in text and ' "' in text:
        return True
    return any(mark in text for mark in "#%/;" if mark != separator) and bool(_COMMENT.search(text))


def _with_gaps_marked(text: str, separator: str) -> str:
    if separator == " ":
        return text
    if '"' not in text:
        text = text.replace(f"{separator} ", separator)
    text = f"\n{text}".replace(f"\n{separator}", f"\n{_EMPTY}{separator}")[1:]
    for follower in (separator, separator, "\n"):
        text = text.replace(separator + follower, separator + _EMPTY + follower)
    return text


def _loaded(text: str, separator: str, numeric: Collection[int]) -> Block | None:
    lines = text.split("\n")[:-1]
    delimiter = None if separator == " " else separator
    width = len(next(filter(None, lines), "").split(delimiter))
    present = [str(position) for position in numeric if position < width]
    if not present or not text.strip():
        return None
    kinds = [(str(position), float if position in numeric else object) for position in range(width)]
    with suppress(ValueError):
        rows = np.loadtxt(lines, np.dtype(kinds), delimiter=delimiter, comments=None, quotechar='"', ndmin=1)
        row_numbers = 1 + (np.arange(len(lines)) if len(rows) == len(lines) else np.flatnonzero(list(map(bool, lines))))
        has_a_number = ~np.all([np.isnan(rows[name]) for name in present], axis=0)
        if len(row_numbers) == len(rows) and has_a_number.all():
            return Block(row_numbers, [rows[name] if kind is float else rows[name].tolist() for name, kind in kinds])
    return None

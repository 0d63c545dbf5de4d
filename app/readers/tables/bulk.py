"""Parsing the plain rows of a long table with Arrow, many thousands at a time."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from app.readers.tables.separators import LONGEST_LINE, cells_of, lines_of
from solver.common.arrays import Array

_PIECE_CHARACTERS, _LEAST_CHARACTERS = 2**22, 2**14
# The last lines may be totals or cut off, so they are a piece of their own, which is read row by row.
_LAST_LINES = 24
_EMPTY_CELLS = ["", " ", "NA", "N/A", "#N/A", "null", "NULL", "None", "-", "?"]
_COMMENT = re.compile(r'\n[ \t"]*(#|%|//|;[^;\n]*\n)')


class Piece(NamedTuple):
    """A run of whole lines from a table's text."""

    text: str
    lines_before: int
    lines: int = 0
    is_last: bool = False


class Block(NamedTuple):
    """A run of a table's rows, held by column."""

    row_numbers: Array
    columns: list[Array | list[str]]
    """For each column, its numbers or its cells as text."""


def pieces_of(text: str, lines_before: int) -> Iterator[Piece]:
    """Cut the text after its first `lines_before` lines into pieces, at the ends of lines."""
    start, end = 0, len(text)
    for _ in range(lines_before):
        start = text.find("\n", start) + 1 or len(text)
    for _ in range(_LAST_LINES):
        end = max(start, text.rfind("\n", start, max(start, end - 1)) + 1)
    while start < end:
        stop = text.find("\n", start + _PIECE_CHARACTERS, end) + 1 or end
        has_an_open_quote = text.find('"', start, stop) >= 0 and text.count('"', start, stop) % 2
        if has_an_open_quote and (closing := text.find('"', stop)) >= 0:
            stop = text.find("\n", closing) + 1 or len(text)
        piece = Piece(text[start:stop], lines_before, text.count("\n", start, stop))
        yield piece
        start, lines_before = stop, lines_before + piece.lines
    yield Piece(text[start:], lines_before, is_last=True)


def plain_block(piece: Piece, separator: str, decimal: str, is_numeric: list[bool]) -> Block | None:
    """Parse a piece with Arrow, or return None if it must be read row by row.

    All rows must be equally wide, and each column that `is_numeric` must hold only plain numbers and gaps.
    """
    text = piece.text
    is_of_a_usual_size = _LEAST_CHARACTERS <= len(text) <= _PIECE_CHARACTERS + LONGEST_LINE
    if piece.is_last or not is_of_a_usual_size or not separator.isascii() or _has_remarks(text, separator):
        return None
    first_line = next(filter(str.strip, lines_of(text)), " ").rstrip("\n")
    if separator == " " and first_line != " ".join(first_line.split()):
        text = "\n".join(" ".join(line.split()) for line in text.split("\n"))
    width = len(cells_of(first_line, separator))
    columns = _parsed(text, separator, decimal, is_numeric[:width]) if width else []
    numbers = [column for column in columns if column.dtype == float]
    # A quoted cell may span lines.
    if not numbers or len(numbers[0]) != piece.lines:
        return None

    are_gaps = np.isnan(numbers)
    # Between spaces there is no empty cell, only more space.
    if separator == " " and are_gaps.any() and any(padding in text for padding in ("  ", "\n ", " \n")):
        return None
    row_numbers = piece.lines_before + 1 + np.arange(piece.lines)
    if (is_empty := are_gaps.all(axis=0)).any():
        lines = text.split("\n")
        if is_empty.all() or any(lines[row].strip(f"{separator} ") for row in np.flatnonzero(is_empty)):
            return None
        row_numbers, columns = row_numbers[~is_empty], [column[~is_empty] for column in columns]
    return Block(row_numbers, [column if column.dtype == float else column.tolist() for column in columns])


def _has_remarks(text: str, separator: str) -> bool:
    """Whether the text has a comment, or a quotation mark after a space, which Arrow would keep."""
    if '"' in text and ' "' in text:
        return True
    return any(mark in text for mark in "#%/;" if mark != separator) and bool(_COMMENT.search(f"\n{text}"))


def _parsed(text: str, separator: str, decimal: str, is_numeric: list[bool]) -> list[Any]:
    """Parse text into an array of floats or of texts for each column; none if the rows do not fit."""
    import pyarrow as arrow  # only a long table is worth the time that this takes
    from pyarrow import csv

    kinds = {str(position): arrow.float64() if own else arrow.string() for position, own in enumerate(is_numeric)}
    data = text.encode()
    try:
        table = csv.read_csv(
            arrow.BufferReader(data),
            csv.ReadOptions(use_threads=False, column_names=list(kinds), block_size=len(data) + 1),
            csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=kinds, null_values=_EMPTY_CELLS, decimal_point=decimal),
            arrow.system_memory_pool(),
        )
    except arrow.ArrowInvalid:
        return []
    return [column.to_numpy() for column in table.columns]

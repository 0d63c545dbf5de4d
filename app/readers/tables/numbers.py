"""Parsing numbers as spreadsheets and loggers write them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from app.readers.file import ReadContext
from app.readers.tables.cells import Cells
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import quote

_MISSING = {"", "nan", "-nan", "na", "n/a", "#n/a", "null", "none", "ovf", "-", "--", "?", "\N{EN DASH}", "\N{EM DASH}"}
_MISSING |= {"nan(ind)", "-nan(ind)"}
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#NV|#{3,}")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]*|[.,]\d+)(?:[eE][+-]?\d+)?")
_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ '\N{RIGHT SINGLE QUOTATION MARK}\xa0\u202f\u2009](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_OTHER = {".": ",", ",": "."}


def _tidy(cell: str) -> str:
    """Remove padding, spaces between thousands, and the apostrophe that makes a spreadsheet cell text."""
    return _SPACED_THOUSANDS.sub("", cell.strip().removeprefix("'").replace("\N{MINUS SIGN}", "-"))


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or stands for no value, as "NA" and a spreadsheet's errors do."""
    return cell.strip().lower() in _MISSING or bool(_SPREADSHEET_ERROR.fullmatch(cell.strip()))


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def parse(cell: str, decimal: str) -> float | None:
    """Parse a cell with this decimal mark, and perhaps marks between its thousands. None if it is no number."""
    text, grouping = _tidy(cell), _OTHER[decimal]
    if not _NUMBER.fullmatch(text):
        return float(text) if text.lower() in ("inf", "-inf", "infinity", "-infinity") else None
    whole, _, fraction = text.partition(decimal)
    if grouping in whole and _GROUPED[grouping].fullmatch(whole):
        text = text.replace(grouping, "") if grouping not in fraction else text
    # A mark that cannot be grouping is a decimal mark, even in a table that otherwise uses the other one.
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return None


def parse_column(cells: Sequence[str], decimal: str) -> tuple[Array, Array]:
    """Parse cells into values, with NaN where there is none. Also return the indices of the cells that hold text."""
    joined = "\n".join(cells)
    if _OTHER[decimal] not in joined and "_" not in joined:
        try:
            return np.array(joined.replace(",", ".").split("\n"), float).reshape(len(cells)), np.empty(0, int)
        except ValueError:
            pass
    distinct = Cells.of(cells)
    parsed = [parse(word, decimal) for word in distinct.words]
    is_text = [value is None and not is_missing(word) for value, word in zip(parsed, distinct.words, strict=True)]
    return np.array(parsed, float)[distinct.codes], np.flatnonzero(np.array(is_text)[distinct.codes])


def decimal_mark(cells: Iterable[str], separator: str, context: ReadContext) -> str:
    """Decide whether the decimal mark is "." or ",", and raise if the cells leave that in doubt.

    1,5 and 1.234,5 prove a decimal comma; 1,234 proves nothing.
    """
    if context.options.decimal:
        return context.options.decimal
    proofs, open_cases = {".": 0, ",": 0}, {}
    for text in filter(_NUMBER.fullmatch, map(_tidy, cells)):
        if marks := re.findall("[.,]", text):
            if not _GROUPED[marks[-1]].fullmatch(text):
                proofs[marks[-1]] += marks.count(marks[-1]) == 1
            elif len(marks) > 1:
                proofs[_OTHER[marks[-1]]] += 1
            else:
                open_cases[marks[-1]] = text
    if any(proofs.values()):
        return max(proofs, key=proofs.__getitem__)
    if doubtful := open_cases.get(",") or (separator == ";" and open_cases.get(".")):
        raise InvalidInputError(
            f'{quote(doubtful)} could be a fraction or a whole number; give "decimal" as "." or ","'
        )
    return "."

"""Splitting off the time that a serial monitor has added to each line, as in "09:00:00.000 -> 1.2,3.4"."""

import re
from collections.abc import Callable
from itertools import pairwise

from app.readers.file import ReadContext
from app.readers.tables.separators import cells_of, later_half, separator_of

_DATE = r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}[ T]"
_TIME = r"\d{1,2}:\d\d:\d\d(?:[.:]\d+|,\d{3}(?=[ \]]))?"
STAMP = re.compile(rf"[ \"]*\[?(?P<time>(?:{_DATE})?{_TIME})(?P<joint>\]? *(?:->|=>|>|\u2192|: )|\]| ) *")
# What may follow a space and still belong to the stamp: AM or PM, or a zone.
_REST_OF_A_STAMP = re.compile(r"[^\W\d]|[+-](0\d|1[0-4]):?(00|30|45)\b|[,;\t|]")
_MILLISECONDS = re.compile(r"\d{3}\b(?![.,]\d*[,;\t])")
_FRACTION = re.compile(r":\d\d:\d\d.")
_MOST = 0.8


def stamp_splitter(lines: list[str], context: ReadContext) -> Callable[[str], str] | None:
    """Make a function that gives a line's stamp a cell of its own. None if the first `lines` have no need of it."""
    later = later_half(lines)
    stamps = [stamp for line in later if (stamp := STAMP.match(line))]
    if not later or sum(map(_is_joined_to_a_value, stamps)) < _MOST * len(later) or _end_in_milliseconds(stamps):
        return None
    values = [_after(stamp) if (stamp := STAMP.match(line)) else line for line in lines]
    separator = separator_of(values, context)
    if separator == " " and stamps[0]["joint"] == " ":
        return None
    width = len(cells_of(values[-1], separator))

    def split_off(line: str) -> str:
        if stamp := STAMP.match(line):
            return stamp["time"].replace(",", ".").replace(" ", "T") + separator + _after(stamp)
        # The names of the values may have come without a stamp.
        is_a_header = line.strip() and len(cells_of(line, separator)) == width
        return f"time{separator}{line}" if is_a_header and not any(map(str.isdigit, line[:2])) else line

    return split_off


def _after(stamp: re.Match[str]) -> str:
    """Return the rest of the line after its stamp.

    A spreadsheet may have put the stamp and the first value within one pair of quotation marks.
    """
    return '"' * ('"' in stamp[0]) + stamp.string[stamp.end() :]


def _is_joined_to_a_value(stamp: re.Match[str]) -> bool:
    return stamp["joint"] != " " or not _REST_OF_A_STAMP.match(stamp.string, stamp.end())


def _end_in_milliseconds(stamps: list[re.Match[str]]) -> bool:
    """Whether the number after each stamp is its milliseconds, as in "09:00:00 020".

    Unlike a value, they only rise within each second.
    """
    found = [
        (stamp["time"], _MILLISECONDS.match(stamp.string, stamp.end())) for stamp in stamps if stamp["joint"] == " "
    ]
    times = [(time, milliseconds[0]) for time, milliseconds in found if milliseconds and not _FRACTION.search(time)]
    return len(times) == len(stamps) and all(one < other or one[0] != other[0] for one, other in pairwise(times))

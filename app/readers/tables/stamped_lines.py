"""Lines to which a serial monitor has added the time, as in "09:00:00.000 -> 1.2,3.4"."""

import re
from collections.abc import Callable

from app.readers.file import Context
from app.readers.tables.separators import cells_of, later_half, separator_of

_DATE = r"\d{1,4}[-./]\d{1,2}[-./]\d{1,4}[ T]"
_TIME = r"\d{1,2}:\d\d:\d\d(?:[.:]\d+|,\d{3}(?=[ \]]))?"
STAMP = re.compile(rf" *\[?(?P<time>(?:{_DATE})?{_TIME})(?P<joint>\]? *(?:->|=>|>|\u2192|: )|\]| ) *")
# What may follow a space and still belong to the stamp: AM or PM, a zone, or milliseconds.
_REST_OF_A_STAMP = re.compile(r"[^\W\d]|[+-](0\d|1[0-4]):?(00|30|45)\b|[,;\t|]")
_MILLISECONDS = re.compile(r"\d{3}\b(?![.,]\d*[,;\t])")
_MOST = 0.8


def stamp_splitter(lines: list[str], context: Context) -> Callable[[str], str] | None:
    """A function that gives a line's stamp a cell of its own. None if the first `lines` have no need of it."""
    later = later_half(lines)
    stamps = [stamp for line in later if (stamp := STAMP.match(line))]
    if not later or sum(map(_is_joined_to_a_value, stamps)) < _MOST * len(later):
        return None
    values = [line[stamp.end() :] if (stamp := STAMP.match(line)) else line for line in lines]
    separator = separator_of(values, context)
    if separator == " " and stamps[0]["joint"] == " ":
        return None
    width = len(cells_of(values[-1], separator))

    def split_off(line: str) -> str:
        if stamp := STAMP.match(line):
            return stamp["time"].replace(",", ".").replace(" ", "T") + separator + line[stamp.end() :]
        # The names of the values may have come without a stamp.
        is_a_header = line.strip() and len(cells_of(line, separator)) == width
        return f"time{separator}{line}" if is_a_header and not any(map(str.isdigit, line[:2])) else line

    return split_off


def _is_joined_to_a_value(stamp: re.Match[str]) -> bool:
    if stamp["joint"] != " ":
        return True
    rest = stamp.string[stamp.end() :]
    has_a_fraction = bool(re.search(r":\d\d:\d\d.", stamp["time"]))
    return not _REST_OF_A_STAMP.match(rest) and (has_a_fraction or not _MILLISECONDS.match(rest))

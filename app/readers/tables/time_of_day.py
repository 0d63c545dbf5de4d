"""Parsing stamps such as 09:00:00.020 into seconds since midnight.

No date is needed, so 01/02/2024 need not be understood.
"""

import re
from collections.abc import Sequence

import numpy as np

from app.readers.tables.cells import group_indices
from solver.common.arrays import Array

_TIME = re.compile(
    r"(?<![\d:+])(?P<hours>\d{1,2}):(?P<minutes>\d\d|\d(?=:\d))(?::(?P<seconds>\d{1,2}))?"
    r"(?:(?P<mark>[.,:])(?P<fraction>\d+))?(?!\d*:\w)(?:\s*(?P<half>[ap])\.?m)?",
    re.IGNORECASE,
)
_LONGEST_STAMP = 80
_MILLISECOND_DIGITS = 3
_ZERO, _NINE = ord("0"), ord("9")


def time_of_day(text: str) -> float:
    """Parse one stamp into seconds since midnight. NaN if the text holds none."""
    return float(times_of_day([text])[0])


def is_time_of_day(text: str) -> bool:
    """Whether the text holds a time of day."""
    return bool(_TIME.search(text[:_LONGEST_STAMP]))


def date_in(stamp: str) -> str:
    """Return what is left of a stamp without its time of day."""
    return _TIME.sub("", stamp[:_LONGEST_STAMP]).strip()


def counts_milliseconds(cells: Sequence[str]) -> bool:
    """Whether :20 after the seconds is 20 ms, which shows in other stamps that end like :120."""
    found = filter(None, (_TIME.search(cell[:_LONGEST_STAMP]) for cell in cells))
    return any(time["mark"] == ":" and len(time["fraction"]) == _MILLISECOND_DIGITS for time in found)


def times_of_day(cells: Sequence[str], in_milliseconds: bool = False) -> Array:
    """Parse stamps into seconds since midnight. Those that differ only in their digits are converted together."""
    width = max(1, min(_LONGEST_STAMP, max(map(len, cells))))
    characters = np.array(cells, f"U{width}").view(np.uint32).reshape(-1, width)
    shapes = np.where((characters >= _ZERO) & (characters <= _NINE), np.uint32(_ZERO), characters)
    if (shapes == shapes[0]).all():
        return _of_one_shape(cells[0][:width], characters, in_milliseconds)
    seconds = np.empty(len(cells))
    for rows in group_indices(shapes.view(f"U{width}").ravel()):
        seconds[rows] = _of_one_shape(cells[rows[0]][:width], characters[rows], in_milliseconds)
    return seconds


def _of_one_shape(example: str, characters: Array, in_milliseconds: bool) -> Array:
    """Parse stamps whose digits are in the same places as in `example`.

    `characters` (stamps, width) are their code points.
    """
    if not (time := _TIME.search(example)):
        return np.full(len(characters), np.nan)

    def number(part: str) -> Array:
        digits = characters[:, slice(*time.span(part))].astype(float) - _ZERO
        return np.asarray(digits @ 10.0 ** np.arange(digits.shape[1])[::-1])

    places = len(time["fraction"] or "")
    if in_milliseconds and time["mark"] == ":":
        places = max(places, _MILLISECOND_DIGITS)
    fraction = number("fraction") / 10.0**places
    if time["seconds"] is None and time["fraction"]:
        return np.asarray(60 * number("hours") + number("minutes") + fraction)  # they are minutes and seconds
    hours = number("hours") % 12 + 12 * (time["half"].lower() == "p") if time["half"] else number("hours")
    return np.asarray(3600 * hours + 60 * number("minutes") + number("seconds") + fraction)

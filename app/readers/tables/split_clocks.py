"""Joining a clock that is written in parts, such as columns of hours, minutes, seconds and microseconds."""

from itertools import groupby

import numpy as np

from app.readers.clocks.clock import DAY, SMALL_UNITS, Clock, seconds_in, words
from app.readers.tables.table import Column
from solver.common.arrays import Array

_HOUR, _MINUTE = 3600.0, 60.0
_ABBREVIATIONS = {"hh": _HOUR, "hr": _HOUR, "mm": _MINUTE, "ss": 1.0}
_DATE_NAMES = {"year", "month", "day", "yyyy", "yy", "dd", "mo"}
# The least and the most that a year, a month and a day can be; then an hour, a minute and a second.
_DATE_RANGES = [(1970, 2100), (1, 12), (1, 31)]
_TIME_RANGES = [(0, 23), (0, 59), (0, 60)]
_FEWEST_ROWS_WITHOUT_NAMES = 16

Parts = dict[Column, float]
"""The seconds in one unit of each column. Those of a date are 0, since only the time of day is needed."""


def split_clocks(columns: list[Column]) -> dict[Column, Clock]:
    """Find clocks that are split over several columns, and map each such column to its whole clock."""
    found: dict[Column, Clock] = {}
    for parts in [*_by_name(columns), *_by_values(columns)]:
        values = np.sum([column.values * seconds for column, seconds in parts.items()], axis=0)
        is_time_of_day = any(seconds == _HOUR or column.is_time_of_day for column, seconds in parts.items())
        timed = [column for column, seconds in parts.items() if seconds]
        if all(map(_carries, timed, timed[1:])) and _only_goes_forward(values, is_time_of_day):
            name = " + ".join(column.name_or_number for column in parts)
            found |= dict.fromkeys(parts, Clock(name, "s", values, is_time_of_day))
    return found


def _by_name(columns: list[Column]) -> list[Parts]:
    """Find the parts of clocks by their names: among neighbours, or among all columns wherever they stand."""
    units = {column: unit for column in columns if (unit := _named_unit(column)) is not None}
    neighbours = [list(run) for are_parts, run in groupby(columns, units.__contains__) if are_parts]
    clocks = []
    for candidates in dict.fromkeys(map(tuple, [*neighbours, units])):
        parts = {column: units[column] for column in sorted(candidates, key=units.__getitem__, reverse=True)}
        timed = [(column, seconds) for column, seconds in parts.items() if seconds]
        # As in "stamp.sec" and "stamp.nsec", but not "time_s" and "wind_ms".
        stems = {tuple(words(column.name)[:-1]) for column, _ in timed if not column.is_time_of_day}
        if len(timed) > 1 and len(stems) == 1 and all(map(_is_within, timed, timed[1:])):
            clocks.append(parts)
    return clocks


def _named_unit(column: Column) -> float | None:
    last_word = "".join(words(column.name)[-1:])
    if column.is_time_of_day:
        return 1.0
    if not column.numbers or column.texts:
        return None
    return 0.0 if last_word in _DATE_NAMES else seconds_in(last_word) or _ABBREVIATIONS.get(last_word)


def _is_within(larger: tuple[Column, float], smaller: tuple[Column, float]) -> bool:
    (outer, outer_seconds), (inner, inner_seconds) = larger, smaller
    return (
        outer.is_whole and _lies_in(inner.values, (0, outer_seconds / inner_seconds)) and inner_seconds < outer_seconds
    )


def _by_values(columns: list[Column]) -> list[Parts]:
    """Find the parts of a clock among columns without names.

    It must come first: perhaps a date, then the time, then perhaps a fraction of a second.
    """
    if any(column.name for column in columns) or len(columns[0].values) < _FEWEST_ROWS_WITHOUT_NAMES:
        return []
    date = columns[: len(_DATE_RANGES)] if _all_lie_in(columns, _DATE_RANGES) else []
    rest = columns[len(date) :]
    if len(rest) <= len(_TIME_RANGES) or not _all_lie_in(rest, _TIME_RANGES):
        return []
    hours, minutes, seconds, fraction = rest[:4]
    parts = dict.fromkeys(date, 0.0) | {hours: _HOUR, minutes: _MINUTE, seconds: 1.0}
    unit = next((unit for unit in SMALL_UNITS.values() if _lies_in(fraction.values, (0, 1 / unit))), None)
    merely_counts = np.mean(np.diff(fraction.values) == 1) > 0.5 and not seconds.values.std()
    if unit and seconds.is_whole and fraction.is_whole and len(rest) > 4 and not merely_counts:
        # The finer clock counts if it goes forward too, so it comes last.
        return [parts, parts | {fraction: unit}] if seconds.values.std() else [parts | {fraction: unit}]
    return [parts]


def _all_lie_in(columns: list[Column], ranges: list[tuple[int, int]]) -> bool:
    """Whether the first columns lie in these ranges, and all but the last of them hold whole numbers."""
    own = columns[: len(ranges)]
    are_whole = len(own) == len(ranges) and all(column.is_whole for column in own[:-1])
    return are_whole and all(_lies_in(column.values, limits) for column, limits in zip(own, ranges, strict=True))


def _lies_in(values: Array, limits: tuple[float, float]) -> bool:
    return bool(limits[0] <= values.min() and values.max() <= limits[1])


def _carries(outer: Column, inner: Column) -> bool:
    """Whether the smaller part starts again as often as the larger one moves on."""
    moves, restarts = np.count_nonzero(np.diff(outer.values)), np.count_nonzero(np.diff(inner.values) < 0)
    return bool(abs(moves - restarts) <= 0.1 * moves)


def _only_goes_forward(seconds: Array, is_time_of_day: bool) -> bool:
    """Whether the time nearly always goes forward. A logger may carry into the next second a row late."""
    steps = np.diff(np.unwrap(seconds, period=DAY) if is_time_of_day else seconds)
    forward = np.count_nonzero(steps > 0)
    return bool(forward > 1 and np.count_nonzero(steps < 0) <= 0.02 * forward)

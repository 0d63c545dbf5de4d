"""Finding the sample rate in the rows above a table."""

import re
from collections.abc import Iterable

from app.readers.clocks.clock import is_epoch, seconds_in
from app.readers.clocks.evidence import is_a_unit_of_time
from app.readers.clocks.rates import StatedRate
from app.readers.tables.numbers import parse
from app.readers.tables.separators import Row
from app.readers.tables.time_of_day import time_of_day
from app.readers.tables.unit_names import is_unit

_NUMBER = r"(?P<number>\d{1,12}(?:[ ,]\d{3}(?!\d)){0,3}(?:[.,]\d{1,20})?(?:e[+-]?\d{1,3})?)"
_LINE_START = r"^[^\w\n]{0,8}"
_SAMPLING = r"sampl\w{0,4}"


def _setting(name: str) -> re.Pattern[str]:
    """Compile the pattern of a setting: a name, then soon a number, then perhaps its unit."""
    pattern = (
        rf"(?:{name})(?P<before>[^\d\n]{{0,14}}?){_NUMBER}(?![\d:])(?P<gap>[^\w\n]{{0,4}})(?P<after>[\w/]{{0,14}})"
    )
    return re.compile(pattern, re.IGNORECASE | re.MULTILINE)


_SAMPLE_RATE = _setting(rf"{_SAMPLING}[ _]?(?:rate|freq\w{{0,6}})|^fs\b|samples per sec\w{{0,3}}")
_OTHER_RATE = _setting(
    r"(?:measurement|output|update|data|acquisition|logging|scan|frame|recording)[ _]?(?:rate|freq\w{0,6})"
    rf"|\bodr\b|{_LINE_START}rate\b"
)
_INTERVAL = _setting(
    rf"(?:{_SAMPLING}|time|scan)[ _]?(?:interval|period|step|increment)"
    rf"|{_LINE_START}(?:x?[ _]?increment|interval|delta[ _]?[xt]|dt)\b"
)
# Activity monitors count over epochs of some seconds.
_EPOCH = re.compile(r"epoch[ _](?:period|length)[^\d\n]{0,14}(\d\d:\d\d:\d\d)", re.IGNORECASE)
_HERTZ = re.compile(rf"(?<![\w.])(?P<before>){_NUMBER}(?P<gap> ?)(?P<after>[km]?hz|[km]?sps)\b", re.IGNORECASE)
_OF_A_FILTER = re.compile(r"(filter|pass|cut-?off|notch|band\w*|[lh]pf|mains|line)\b[^\d\n]{0,20}$", re.IGNORECASE)
_FILTER_REACH = 40
_UNIT_OF_RATE = re.compile(r"(?P<prefix>[kKMG]?)(?i:hz|hertz|sps|fps|(sa?|samples)/s(ec)?|samples|(?<=[kM])(sa?)?)")
_PER_MINUTE = re.compile(r"(sa?|samples)?/min", re.IGNORECASE)
_MULTIPLES = {"": 1, "k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_HIGHEST_LIKELY_RATE = 1e6


def stated_rate(titles: str) -> StatedRate | None:
    """Find the sample rate in a header's text, by its name or as the time between samples.

    Failing that, take the only frequency that is not a filter's, and note the doubt.
    """
    if rates := _distinct(map(_hertz, _SAMPLE_RATE.finditer(titles))):
        return StatedRate(rates[0], "the first of several in the header" if len(rates) > 1 else "")
    for match in _OTHER_RATE.finditer(titles):
        # "Data rate" may be that of a serial line.
        if (rate := _hertz(match)) and (_multiple(match) or _seconds(match) or not match["after"]):
            return StatedRate(
                rate, "" if _multiple(match) or _seconds(match) else "a rate without a unit in the header"
            )
    if (found := _INTERVAL.search(titles)) and (interval := _interval(found)):
        return interval
    if (epoch := _EPOCH.search(titles)) and (seconds := time_of_day(epoch[1])):
        return StatedRate(1 / seconds)
    rates = _distinct(_hertz(match) for match in _HERTZ.finditer(titles) if not _is_a_filters(match))
    return StatedRate(rates[0], "the only frequency in the header") if len(rates) == 1 else None


def lone_number(rows: list[list[str]]) -> StatedRate | None:
    """Take a number that stands alone in a row for the rate, as motion-capture systems write that of their frames."""
    filled = (list(filter(None, cells)) for cells in rows)
    numbers = [number for cells in filled if len(cells) == 1 and (number := parse(cells[0], "."))]
    is_likely = len(numbers) == 1 and 0 < numbers[0] <= _HIGHEST_LIKELY_RATE
    return StatedRate(numbers[0], "a number that stands alone in the header") if is_likely else None


def under_a_start_time(rows: list[Row]) -> StatedRate | None:
    """Read the rate from a header of two rows: each column's start since 1970, then its rate.

    Some wearables write this instead of names.
    """
    if len(rows) < 3:
        return None
    starts, rates, samples = ([parse(cell, ".") or 0 for cell in row.cells if cell.strip()] for row in rows[:3])
    if len(set(starts)) != 1 or len(set(rates)) != 1 or not is_epoch(starts[0]) or any(map(is_epoch, samples)):
        return None
    is_likely = 0 < rates[0] <= _HIGHEST_LIKELY_RATE
    return StatedRate(rates[0], "the second row, below a start time") if is_likely else None


def rate_in(cell: str) -> float | None:
    """Parse a cell such as "1000 Hz" into hertz. None if it holds no rate."""
    return _hertz(match) if (match := _HERTZ.fullmatch(cell)) else None


def _distinct(rates: Iterable[float | None]) -> list[float]:
    return list(dict.fromkeys(filter(None, rates)))


def _is_a_filters(match: re.Match[str]) -> bool:
    return bool(_OF_A_FILTER.search(match.string[max(0, match.start() - _FILTER_REACH) : match.start()]))


def _units(match: re.Match[str]) -> list[str]:
    """The words about the number that may be its unit."""
    return re.findall(r"[\w/]+", f"{match['before']} {match['after']}")


def _multiple(match: re.Match[str]) -> float | None:
    """The hertz in its unit, if that is one of rate."""
    if any(map(_PER_MINUTE.fullmatch, _units(match))):
        return 1 / 60
    return next((_MULTIPLES[unit["prefix"]] for unit in map(_UNIT_OF_RATE.fullmatch, _units(match)) if unit), None)


def _seconds(match: re.Match[str]) -> float | None:
    """The seconds in its unit, if that is one of time."""
    return next((seconds_in(unit.casefold()) for unit in _units(match) if is_a_unit_of_time(unit)), None)


def _hertz(match: re.Match[str]) -> float | None:
    """Convert a setting to hertz.

    A rate may be given as "10 ms". In another unit, as in "FS: 16 g", it is something else.
    """
    multiple = _multiple(match)
    if not multiple and _seconds(match):
        return (interval := _interval(match)) and interval.hertz
    if not multiple and not match["gap"].strip() and match["after"] and is_unit(match["after"]):
        return None
    is_scaled = multiple and multiple > 1
    rate = parse(match["number"], "," if is_scaled and "." not in match["number"] else ".")
    return rate * (multiple or 1) if rate else None


def _interval(match: re.Match[str]) -> StatedRate | None:
    """Convert a time between samples to a rate. Without a unit, only a fraction is taken, for seconds."""
    length, unit = parse(match["number"], "."), _seconds(match)
    if not length or (not unit and length >= 1):
        return None
    return StatedRate(float(f"{1 / (length * (unit or 1)):.9g}"))

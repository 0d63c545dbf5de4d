"""The sample rate, where the rows above a table give it."""

import re

from app.readers.clocks.clock import is_epoch, seconds_in, words
from app.readers.clocks.rates import StatedRate
from app.readers.tables.numbers import parse
from app.readers.tables.separators import Row

_NUMBER = r"(?P<number>\d+(?:[ ,]\d{3}(?!\d))*(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_OF_SAMPLES = r"(?:sampl\w*|measurement|output|update|data|acquisition|logging|scan|frame|recording)[ _]?"


def _setting(name: str, reach: int = 14) -> re.Pattern[str]:
    """A name, then within `reach` characters a number, then perhaps its unit."""
    pattern = rf"(?:{name})(?P<before>[^\d\n]{{0,{reach}}}?){_NUMBER}(?![\d:])(?P<after>[^\w\n]*[\w/]{{0,12}})"
    return re.compile(pattern, re.IGNORECASE | re.MULTILINE)


_RATES = [
    _setting(r"sampl\w*[ _]?(?:rate|freq\w*)|^fs\b"),
    _setting(rf"{_OF_SAMPLES}(?:rate|freq\w*)|\bodr\b|samples per sec\w*|^\W*rate\b"),
]
_INTERVAL = _setting(
    r"(?:sampl\w*|time|scan)[ _]?(?:interval|period|step|increment)"
    r"|^\W*(?:x?[ _]?increment|interval|delta[ _]?[xt]|dt)\b"
)
_HERTZ = re.compile(rf"(?<![\w.])(?P<before>){_NUMBER} ?(?P<after>[km]?hz|[km]?sps)\b", re.IGNORECASE)
_OF_A_FILTER = re.compile(r"(filter|pass|cut-?off|notch|band\w*|[lh]pf|mains|line)\b[^\d\n]{0,20}$", re.IGNORECASE)
_MULTIPLE = re.compile(r"(?P<prefix>[kKMG])(?i:hz|sps|sa?(?:/s)?|samples(?:/s)?)?")
_MULTIPLES = {"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9}
_HIGHEST_LIKELY_RATE = 1e6


def stated_rate(titles: str) -> StatedRate | None:
    """By its name, or as the time between samples. Else, with doubt, the only frequency that is not a filter's."""
    for pattern in _RATES:
        if rates := list(dict.fromkeys(filter(None, map(_hertz, pattern.finditer(titles))))):
            return StatedRate(rates[0], "the first of several in the header" if len(rates) > 1 else "")
    if (match := _INTERVAL.search(titles)) and (interval := _interval(match)):
        return interval
    mentions = [match for match in _HERTZ.finditer(titles) if not _OF_A_FILTER.search(titles[: match.start()][-40:])]
    rates = list(set(filter(None, map(_hertz, mentions))))
    return StatedRate(rates[0], "the only frequency in the header") if len(rates) == 1 else None


def lone_number(rows: list[list[str]]) -> StatedRate | None:
    """Motion-capture systems put the rate of their frames in a row of its own, and do not say what it is."""
    filled = (list(filter(None, cells)) for cells in rows)
    numbers = [number for cells in filled if len(cells) == 1 and (number := parse(cells[0], "."))]
    is_likely = len(numbers) == 1 and 0 < numbers[0] <= _HIGHEST_LIKELY_RATE
    return StatedRate(numbers[0], "a number that stands alone in the header") if is_likely else None


def under_a_start_time(rows: list[Row]) -> StatedRate | None:
    """Some wearables write no names, but a row with each column's start since 1970 and then one with its rate."""
    if len(rows) < 3:
        return None
    starts, rates, samples = ([parse(cell, ".") or 0 for cell in row.cells if cell.strip()] for row in rows[:3])
    if len(set(starts)) != 1 or len(set(rates)) != 1 or not is_epoch(starts[0]) or any(map(is_epoch, samples)):
        return None
    is_likely = 0 < rates[0] <= _HIGHEST_LIKELY_RATE
    return StatedRate(rates[0], "the second row, below a start time") if is_likely else None


def rate_in(cell: str) -> float | None:
    """Of a cell such as "1000 Hz"."""
    return _hertz(match) if (match := _HERTZ.fullmatch(cell)) else None


def _hertz(match: re.Match[str]) -> float | None:
    units = re.findall(r"[\w/]+", f"{match['before']} {match['after']}")
    factor = next((_MULTIPLES[unit["prefix"]] for unit in map(_MULTIPLE.fullmatch, units) if unit), 1)
    rate = parse(match["number"], "," if factor > 1 and "." not in match["number"] else ".")
    return rate * factor if rate else None


def _interval(match: re.Match[str]) -> StatedRate | None:
    """Without a unit, only a fraction is taken, for seconds."""
    length = parse(match["number"], "." if "." in match["number"] else ",")
    unit = next(filter(None, map(seconds_in, words(f"{match['before']} {match['after']}"))), None)
    if not length or (not unit and length >= 1):
        return None
    return StatedRate(float(f"{1 / (length * (unit or 1)):.9g}"))

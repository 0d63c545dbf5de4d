"""Time columns: telling them from channels, and the sample rate that they give."""

import re
from dataclasses import dataclass

import numpy as np

from app.readers.file import Context
from solver.base import Array
from solver.errors import quote

_SURE_NAMES = {"time", "timestamp", "datetime", "date", "zeit", "temps", "tiempo", "xvalue", "secondselapsed"}
_TIME_WORDS = {*_SURE_NAMES, "t", "ts", "elapsed", "epoch", "utc", "clock", "stamp"}
_COUNTER_NAMES = {"", "index", "idx", "sample", "samples", "n", "no", "nr", "frame", "row", "id", "unnamed0", "counter"}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
_TIME_OF_DAY = re.compile(r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d))?([.,]\d+)?(?:\s*([ap])\.?m)?", re.IGNORECASE)


@dataclass(frozen=True)
class Clock:
    name: str
    unit: str
    values: Array


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def _rises(values: Array) -> bool:
    """Mostly: the clock of a table of many events starts again with each."""
    steps = np.diff(values[np.isfinite(values)])
    return bool((steps > 0).any() and (steps < 0).sum() <= 0.2 * (steps > 0).sum())


def is_time_name(name: str, values: Array, *, whole: bool = False) -> bool:
    """T may be a temperature and "DE time" a signal, so most names count only if the values rise."""
    words = _words(name)
    if "".join(words) in _SURE_NAMES:
        return True
    if len(words) > 1 and (whole or not {*words} & (_TIME_WORDS - {"t", "ts"})):
        return words[0] == "t" and words[1] in _SECONDS and _rises(values)
    finite = values[np.isfinite(values)]
    # A warming sensor rises too, but not in equal steps.
    even = "".join(words) not in ("t", "ts") or _share_of_usual_steps(finite, 0.5) > 0.8
    return bool({*words} & {*_TIME_WORDS, *_SECONDS} - {"h", "min"}) and _rises(values) and even


def is_counter(name: str, values: Array) -> bool:
    return "".join(_words(name)) in _COUNTER_NAMES and len(values) > 1 and np.mean(np.diff(values) == 1) > 0.8


def ticks_evenly(values: Array) -> bool:
    """What an unnamed first column must do to be taken for time."""
    return len(values) > 4 and bool((np.diff(values) > 0).all()) and _share_of_usual_steps(values, 0.1) > 0.9


def _share_of_usual_steps(values: Array, slack: float) -> float:
    steps = np.diff(values)
    return float(np.mean(np.abs(steps - np.median(steps)) <= slack * np.median(steps))) if steps.any() else 0.0


def time_of_day(text: str) -> float:
    """Seconds since midnight, or NaN. The date is not needed, so 01/02/2024 need not be understood."""
    if not (match := _TIME_OF_DAY.search(text)):
        return np.nan
    first, second, third, fraction, half = match.groups()
    part = float(f"0.{fraction[1:]}") if fraction else 0.0
    if third is None and fraction:
        return 60 * int(first) + int(second) + part
    hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
    return 3600 * hours + 60 * int(second) + int(third or 0) + part


def sample_rate(clocks: list[Clock], context: Context) -> float | None:
    """From the finest clock whose unit is known."""
    known = []
    for clock in clocks:
        rows = np.flatnonzero(np.isfinite(clock.values))
        if len(rows) > 1 and (unit := _unit(clock, clock.values[rows])):
            steps = np.diff(clock.values[rows]) / np.diff(rows) * unit
            # Steps back are midnight, or the start of another event.
            if (steps := steps[steps >= 0]).any():
                known.append((np.count_nonzero(steps), bool(clock.unit), clock.name, steps))
    if not known:
        if clocks and not context.options.sample_rate:
            context.warn(
                f'{quote(clocks[0].name)} gives no sample rate; add a unit such as (ms), or give "sample_rate"'
            )
        return None
    *_, name, steps = max(known, key=lambda entry: entry[:2])
    usual = np.median(steps[steps > 0])
    if (steps.all() and np.mean(np.abs(steps - usual) > 0.6 * usual) > 0.02) or steps.max() > 5 * usual:
        context.warn(f"the stamps in {quote(name)} are uneven; the samples are taken as evenly spaced")
    pauses = steps > 20 * usual
    return float(f"{1 / steps[~pauses].mean():.6g}")


def _unit(clock: Clock, values: Array) -> float | None:
    for word in (*_words(clock.unit), *reversed(_words(clock.name))):
        if word in _SECONDS:
            return _SECONDS[word]
    for unit in (1, 1e-3, 1e-6, 1e-9):
        if 6e8 < values[0] * unit < 5e9:  # counted from 1970
            return unit
    # Fractions are seconds; whole numbers could be seconds, milliseconds or a count.
    return 1.0 if (values % 1).any() else None

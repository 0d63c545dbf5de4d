"""Time columns: telling them from channels, and the sample rate that they give."""

import re
from dataclasses import dataclass

import numpy as np

from app.readers.file import Context
from solver.common.arrays import Array
from solver.common.errors import quote
from solver.events.names import split_unit

_SURE_NAMES = {"time", "timestamp", "datetime", "date", "zeit", "temps", "tiempo", "xvalue", "nanosec", "nsec"}
_TIME_WORDS = {
    *_SURE_NAMES,
    "t",
    "ts",
    "elapsed",
    "epoch",
    "utc",
    "clock",
    "stamp",
    "uptime",
    "runtime",
    "tvec",
    "timems",
}
_COUNTER_NAMES = {"", "index", "idx", "sample", "samples", "n", "no", "nr", "frame", "row", "id", "unnamed0", "counter"}
_COUNTER_NAMES |= {"seq", "sequence", "packet", "count", "samplenumber", "sampleno", "sampleindex", "framenumber"}
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "timems", "msec", "millis", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nsec", "nanosec", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minutes"), 60.0),
    **dict.fromkeys(("h", "hours"), 3600.0),
}
# A unit that is only guessed must give a rate from about 1 Hz to 1 MHz.
_LIKELY_STEPS = (0.99e-6, 1.01)
_TIME_OF_DAY = re.compile(r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d))?([.,:]\d+)?(?:\s*([ap])\.?m)?", re.IGNORECASE)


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


def is_surely_time(name: str) -> bool:
    return "".join(_words(split_unit(name)[0])) in _SURE_NAMES


def is_time_name(name: str, values: Array) -> bool:
    """T may be a temperature and "DE time" a signal, so most names count only if the values rise."""
    words, values = _words(name), values.astype(float)
    if is_surely_time(name):
        return True
    if len(words) > 1 and not {*words} & (_TIME_WORDS - {"t", "ts"}):
        return words[0] == "t" and words[1] in _SECONDS and _rises(values)
    # A warming sensor rises too, but not in equal steps.
    even = "".join(words) not in ("t", "ts") or _share_of_usual_steps(values[np.isfinite(values)], 0.5) > 0.8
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


def sample_rate(clocks: list[Clock], context: Context, in_title: float | None = None) -> float | None:
    """From the finest clock that gives one, or else from a title row. None if the user has given one, which counts."""
    given = context.options.sample_rate
    timed = [(steps, clock) for clock in clocks if (steps := _steps(clock)) is not None]
    rate = in_title
    if timed:
        steps, clock = max(timed, key=lambda pair: (np.count_nonzero(pair[0]), bool(pair[1].unit)))
        usual = np.median(steps[steps > 0])
        pauses = steps > 20 * usual
        if pauses.any() or (steps.all() and np.mean(np.abs(steps - usual) > 0.6 * usual) > 0.02):
            context.warn(
                f"the stamps in {quote(clock.name)} are uneven; the samples are taken as evenly spaced, without pauses"
            )
        rate = float(f"{1 / steps[~pauses].mean():.6g}")
    elif clocks and not given and not rate:
        context.warn(f'{quote(clocks[0].name)} gives no sample rate; add a unit such as (ms), or give "sample_rate"')
    if isinstance(given, float | int):
        if rate and abs(rate / given - 1) > 0.01:
            context.warn(f'"sample_rate" counts over the {rate:.4g} Hz that a table suggests')
        return None
    return rate


def _steps(clock: Clock) -> Array | None:
    """The seconds from each sample to the next, if the clock can tell."""
    rows = np.flatnonzero(np.isfinite(clock.values))
    if len(rows) < 2 or not (unit := _stated_unit(clock) or _likely_unit(clock.values[rows])):
        return None
    steps = np.diff(clock.values[rows]) / np.diff(rows) * unit
    steps = steps[steps >= 0]  # steps back are midnight, or the start of another event
    ticks = np.flatnonzero(steps)
    if 2 * len(ticks) < len(steps):
        # A coarse clock: only the samples between its first tick and its last were timed.
        steps = steps[ticks[0] + 1 : ticks[-1] + 1] if len(ticks) > 1 else steps[:0]
    if not steps.any() or not (_stated_unit(clock) or _LIKELY_STEPS[0] <= steps.mean() <= _LIKELY_STEPS[1]):
        return None
    return np.asarray(steps)


def _stated_unit(clock: Clock) -> float | None:
    return next((_SECONDS[w] for w in (*_words(clock.unit), *reversed(_words(clock.name))) if w in _SECONDS), None)


def _likely_unit(values: Array) -> float | None:
    for unit in (1, 1e-3, 1e-6, 1e-9):
        if 6e8 < values[0] * unit < 5e9:  # counted from 1970
            return unit
    # Fractions are seconds; whole numbers could be seconds, milliseconds or a count.
    return 1.0 if (values % 1).any() else None

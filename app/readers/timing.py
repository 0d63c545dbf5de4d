"""Time columns: telling them from channels, and the sample rate that they give."""

import re
from dataclasses import dataclass, replace
from typing import NamedTuple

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
_SMALL_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
_SAME_RATE, _NEAR_RATE = 0.01, 0.25
# A step this many times the usual one is a pause.
_PAUSE_STEPS = 20
_LEAST_UPTIME = 1e11
_TIME_OF_DAY = re.compile(r"(?<![\d:+])(\d{1,2}):(\d\d)(?::(\d\d))?([.,:]\d+)?(?:\s*([ap])\.?m)?", re.IGNORECASE)


@dataclass(frozen=True)
class Clock:
    name: str
    unit: str
    values: Array
    seconds: float | None = None
    """In one of its units, once that is settled."""


class Timing(NamedTuple):
    rate: float | None
    stamps: Array | None
    """As a `Recording` has them."""
    times: Array | None
    """The time column, as written."""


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


def is_uptime(values: Array) -> bool:
    """Numbers this large, and rising, come from no sensor."""
    return bool(np.mean(values > _LEAST_UPTIME) > 0.9) and _rises(values)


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


def timing_of(clocks: list[Clock], context: Context, in_title: float | None = None) -> Timing:
    """From the finest clock that gives a rate, or else from a title row. A rate that the user has given counts."""
    given = context.options.sample_rate
    timed = [(steps, clock) for clock in map(_with_unit, clocks) if (steps := _steps(clock)) is not None]
    if not timed and not given and not in_title:
        timed = _guessed(clocks, context)
    timing = Timing(in_title, None, clocks[0].values if clocks else None)
    if timed:
        steps, clock = max(timed, key=lambda pair: (np.count_nonzero(pair[0]), bool(pair[1].unit)))
        rate = _mean_rate(steps, clock, context)
        timing = Timing(rate, _stamps(clock, rate), clock.values)
    elif clocks and not given and not in_title:
        context.warn(f'{quote(clocks[0].name)} gives no sample rate; add a unit such as (ms), or give "sample_rate"')
    if not isinstance(given, float | int):
        return timing
    if timing.rate and abs(timing.rate / given - 1) > _SAME_RATE:
        context.warn(f'"sample_rate" counts over the {timing.rate:.4g} Hz that a table suggests')
        return Timing(None, None, timing.times)
    return timing._replace(rate=None)


def _mean_rate(steps: Array, clock: Clock, context: Context) -> float:
    usual = np.median(steps[steps > 0])
    pauses = steps > _PAUSE_STEPS * usual
    if pauses.any() or (steps.all() and np.mean(np.abs(steps - usual) > 0.6 * usual) > 0.02):
        context.warn(
            f"the stamps in {quote(clock.name)} are uneven; the samples are taken as evenly spaced, without pauses"
        )
    return float(f"{1 / steps[~pauses].mean():.6g}")


def _with_unit(clock: Clock) -> Clock:
    values = clock.values[np.isfinite(clock.values)]
    return replace(clock, seconds=_stated_unit(clock) or (_likely_unit(values) if len(values) else None))


def _guessed(clocks: list[Clock], context: Context) -> list[tuple[Array, Clock]]:
    """Whole numbers without a unit are in the one that makes the rate 1 Hz to 1 kHz, unless they merely count.

    A dictionary's own rate is the better guess, where it is another.
    """
    for clock in clocks:
        raw = _steps(replace(clock, unit="s", seconds=1.0))
        if (
            raw is None
            or np.nanmax(clock.values % 1)
            or (step := raw[raw <= _PAUSE_STEPS * np.median(raw[raw > 0])].mean()) <= 1
        ):
            continue
        name, seconds = next((unit for unit in _SMALL_UNITS.items() if step * unit[1] < 1), ("", None))
        if seconds is None or step * seconds <= 1e-3:
            continue
        rate, known = 1 / (step * seconds), context.known
        if not known.sensors or any(abs(rate / own - 1) < _NEAR_RATE for own in known.rates.values()):
            context.warn(f'took {quote(clock.name)} for {name}; if that is wrong, add its unit or give "sample_rate"')
            return [(raw * seconds, replace(clock, seconds=seconds))]
    return []


def _stamps(clock: Clock, rate: float) -> Array | None:
    """(samples + 1,) seconds from the first sample; None if the rate tells them just as well."""
    assert clock.seconds is not None
    known = np.flatnonzero(np.isfinite(clock.values))
    ticks = known[np.diff(clock.values[known], prepend=np.nan) != 0]
    steps, even_steps = np.diff(clock.values[ticks]) * clock.seconds, np.diff(ticks) / rate
    # Midnight is no step back. A coarse clock's first tick comes after an unknown part of its period.
    is_even = steps < -_PAUSE_STEPS * even_steps
    is_even[:1] |= np.diff(ticks)[:1] > 1
    seconds = ticks[0] / rate + np.maximum.accumulate(np.cumsum([0, *np.where(is_even, even_steps, steps)]))
    offsets = seconds - ticks / rate
    if np.abs(offsets).max() < 1 / rate:
        return None
    samples = np.arange(len(clock.values) + 1)
    return np.asarray(samples / rate + np.interp(samples, ticks, offsets))


def _steps(clock: Clock) -> Array | None:
    """The seconds from each sample to the next, if the clock can tell."""
    rows = np.flatnonzero(np.isfinite(clock.values))
    if len(rows) < 2 or not clock.seconds:
        return None
    steps = np.diff(clock.values[rows]) / np.diff(rows) * clock.seconds
    steps = steps[steps >= 0]  # steps back are midnight, or the start of another event
    ticks = np.flatnonzero(steps)
    if 2 * len(ticks) < len(steps):
        # A coarse clock: only the samples between its first tick and its last were timed.
        steps = steps[ticks[0] + 1 : ticks[-1] + 1] if len(ticks) > 1 else steps[:0]
    if not steps.any() or not (_stated_unit(clock) or _LIKELY_STEPS[0] <= steps.mean() <= _LIKELY_STEPS[1]):
        return None
    return np.asarray(steps)


def seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit)


def _stated_unit(clock: Clock) -> float | None:
    return next((_SECONDS[w] for w in (*_words(clock.unit), *reversed(_words(clock.name))) if w in _SECONDS), None)


def _likely_unit(values: Array) -> float | None:
    for unit in (1, 1e-3, 1e-6, 1e-9):
        if 6e8 < values[0] * unit < 5e9:  # counted from 1970
            return unit
    # Fractions are seconds; whole numbers could be seconds, milliseconds or a count.
    return 1.0 if (values % 1).any() else None

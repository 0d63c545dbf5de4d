"""Working out the sample rate from time columns, or else from a header."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.readers.clocks.clock import SMALL_UNITS, Clock, is_epoch
from app.readers.file import ReadContext
from solver.common.arrays import Array
from solver.common.errors import quote

# A step this many times the usual one is a pause.
PAUSE_STEPS = 20
# A unit that is only guessed must give a rate from about 1 Hz to 1 MHz.
_LIKELY_STEPS = (0.99e-6, 1.01)
_SAME_RATE, _NEAR_RATE = 0.01, 0.25
# Fractions that give a lower rate as seconds may as well be milliseconds.
_LOWEST_SURE_RATE = 5.0
# The wait for a packet is at least this many usual steps, and the waits take up this share of the time.
_LEAST_WAIT_STEPS, _LEAST_WAITING_SHARE = 5, 0.75
_FEWEST_WAITS, _LONGEST_WAIT_SECONDS = 3, 2.0
# A wait this many times the usual one is a pause of the recording.
_PAUSE_WAITS = 20
# More rows than the first may be a burst of fast sampling, if their stamps are even. More than the second are one.
_SMALL_PACKET_ROWS, _LARGEST_PACKET_ROWS = 32, 512
# A computer takes no longer than this to stamp the next sample of a packet.
_SLOWEST_ARRIVAL_SECONDS = 0.003


class StatedRate(NamedTuple):
    """A sample rate that a file's header gives."""

    hertz: float
    doubt: str = ""
    """What it was taken from, where the header does not call it the sample rate."""


class Timing(NamedTuple):
    """The sample rate of a channel, and the times of its samples."""

    rate: float | None
    stamps: Array | None
    """(samples + 1,) the seconds at which each sample starts and the last one ends, where they are uneven."""
    times: Array | None
    """The time column, as written."""


class _ClockSteps(NamedTuple):
    """A clock with its steps in seconds, from which its rate follows."""

    clock: Clock
    steps: Array
    """The seconds from each sample to the next."""

    @property
    def pauses(self) -> Array:
        return np.asarray(self.steps > PAUSE_STEPS * np.median(self.steps[self.steps > 0]))

    @property
    def rate(self) -> float:
        return float(f"{1 / self.steps[~self.pauses].mean():.6g}")


def timing_of(clocks: list[Clock], context: ReadContext, stated: StatedRate | None = None) -> Timing:
    """Work out the rate and the stamps from the finest clock that gives a rate, or else from the header.

    If the user has given one rate for all channels, that counts, and the rate here is None.
    """
    given = context.options.sample_rate
    in_header = stated.hertz if stated and not stated.doubt else None
    timing = _from_clocks(clocks, in_header, context)
    if timing.rate is None:
        timing = timing._replace(rate=in_header or (None if given else _doubtful_rate(stated, context)))
    if timing.rate is None and clocks and not given:
        context.warn(f'{quote(clocks[0].name)} gives no sample rate; add a unit such as (ms), or give "sample_rate"')
    if not isinstance(given, float | int):
        return timing
    if timing.rate and abs(timing.rate / given - 1) > _SAME_RATE:
        context.warn(f'"sample_rate" counts over the {timing.rate:.4g} Hz that a table suggests')
        return Timing(None, None, timing.times)
    return timing._replace(rate=None)


def _from_clocks(clocks: list[Clock], in_header: float | None, context: ReadContext) -> Timing:
    """Take the timing from the finest clock. One that stamps each sample goes before one that stamps packets."""
    as_written = {clock.name: clock.values for clock in clocks}
    clocks = list(map(_with_unit, clocks))
    in_packets = {clock.name: coarse for clock in clocks if (coarse := _by_packet(clock))}
    clocks = [in_packets.get(clock.name, clock) for clock in clocks]
    usable = [_ClockSteps(clock, steps) for clock in clocks if (steps := _steps(clock)) is not None]
    if usable:
        finest = max(usable, key=lambda timed: (np.count_nonzero(timed.steps), bool(timed.clock.unit)))
        timed = _with_likelier_unit(finest, in_header, context)
    elif in_header or context.options.sample_rate or not (guessed := _guessed(clocks, context)):
        return Timing(None, None, next(iter(as_written.values()), None))
    else:
        timed = guessed

    name, rate = timed.clock.name, timed.rate
    if name in in_packets:
        context.warn(
            f"the stamps in {quote(name)} come in packets, so their mean rate was taken; "
            'if the sensor samples in bursts, give "sample_rate"'
        )
    elif _is_uneven(timed):
        context.warn(f"the stamps in {quote(name)} are uneven; the samples are taken as evenly spaced, without pauses")
    if in_header and not _is_near(rate, [in_header]):
        context.warn(f'the stamps count over the {in_header:g} Hz in the header; if they are wrong, give "sample_rate"')
    return Timing(rate, _stamps(timed.clock, rate), as_written[name])


def _is_uneven(timed: _ClockSteps) -> bool:
    steps, usual = timed.steps, np.median(timed.steps)
    return bool(timed.pauses.any() or (steps.all() and np.mean(np.abs(steps - usual) > 0.6 * usual) > 0.02))


def _is_near(rate: float, others: list[float]) -> bool:
    return any(abs(rate / other - 1) < _NEAR_RATE for other in others)


def _may_be_guessed(rate: float, context: ReadContext) -> bool:
    """Whether a guessed rate may be used: there is no dictionary, or the rate is near one of the dictionary's."""
    return not context.known.sensors or _is_near(rate, list(context.known.rates.values()))


def _doubtful_rate(stated: StatedRate | None, context: ReadContext) -> float | None:
    if stated is None or not _may_be_guessed(stated.hertz, context):
        return None
    context.warn(f'took the rate of {stated.hertz:g} Hz from {stated.doubt}; if that is wrong, give "sample_rate"')
    return stated.hertz


def _with_unit(clock: Clock) -> Clock:
    """Settle a clock's unit, where it shows.

    Fractions are seconds. Whole numbers could be seconds, milliseconds or a count.
    """
    values = clock.values[np.isfinite(clock.values)]
    seconds = clock.stated_seconds or _epoch_unit(values) or (1.0 if (values != np.floor(values)).any() else None)
    return replace(clock, seconds=seconds)


def _epoch_unit(values: Array) -> float | None:
    return next((unit for unit in (1.0, *SMALL_UNITS.values()) if len(values) and is_epoch(values[0] * unit)), None)


def _with_likelier_unit(timed: _ClockSteps, in_header: float | None, context: ReadContext) -> _ClockSteps:
    """Take fractions without a unit for milliseconds, if that gives the rate that is expected."""
    clock, given = timed.clock, context.options.sample_rate
    if clock.stated_seconds or _epoch_unit(clock.values[np.isfinite(clock.values)]):
        return timed
    expected = [*context.known.rates.values(), *(given.values() if isinstance(given, dict) else [given]), in_header]
    rates, rate, millisecond = list(filter(None, expected)), timed.rate, SMALL_UNITS["milliseconds"]
    if _is_near(rate, rates):
        return timed
    if _is_near(rate / millisecond, rates):
        _warn_of_guess(clock, "milliseconds", context)
        return _ClockSteps(replace(clock, seconds=millisecond), timed.steps * millisecond)
    if rate < _LOWEST_SURE_RATE and not given:
        _warn_of_guess(clock, "seconds rather than milliseconds", context)
    return timed


def _guessed(clocks: list[Clock], context: ReadContext) -> _ClockSteps | None:
    """Guess the unit of a clock that has none: the one that makes the rate 1 Hz to 1 kHz.

    Steps of 1 may merely count, so only larger ones are taken.
    """
    for clock in clocks:
        raw = _steps(replace(clock, unit="s", seconds=1.0))
        if raw is None or (step := 1 / _ClockSteps(clock, raw).rate) <= 1:
            continue
        name, seconds = next((unit for unit in SMALL_UNITS.items() if step * unit[1] < 1), ("", None))
        if seconds and step * seconds > 1.001e-3 and _may_be_guessed(1 / (step * seconds), context):
            _warn_of_guess(clock, name, context)
            return _ClockSteps(replace(clock, seconds=seconds), raw * seconds)
    return None


def _warn_of_guess(clock: Clock, unit: str, context: ReadContext) -> None:
    context.warn(f'took {quote(clock.name)} for {unit}; if that is wrong, add its unit or give "sample_rate"')


def _stamps(clock: Clock, rate: float) -> Array | None:
    """(samples + 1,) seconds from the first sample; None if the rate tells them just as well."""
    assert clock.seconds is not None
    in_samples = (clock.values - clock.values[0]) * (clock.seconds * rate)
    if (np.abs(in_samples - np.arange(len(in_samples))) < 0.5).all():
        return None
    known = np.flatnonzero(np.isfinite(clock.values))
    ticks = known[np.diff(clock.values[known], prepend=np.nan) != 0]
    steps, even_steps = np.diff(clock.values[ticks]) * clock.seconds, np.diff(ticks) / rate
    # Midnight is no step back. A coarse clock's first tick comes after an unknown part of its period.
    is_even = steps < -PAUSE_STEPS * even_steps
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
    if not steps.any() or not (clock.stated_seconds or _LIKELY_STEPS[0] <= steps.mean() <= _LIKELY_STEPS[1]):
        return None
    return np.asarray(steps)


def _by_packet(clock: Clock) -> Clock | None:
    """Give each row the time of its packet's first row, or return None if the clock shows no packets.

    A computer may stamp samples as they arrive in packets, rather than when they were taken.
    """
    steps = np.diff(clock.values)
    if not (forward := steps > 0).any():
        return None
    usual = np.median(steps[forward])
    is_wait = steps > _LEAST_WAIT_STEPS * usual
    if is_wait.sum() < _FEWEST_WAITS:
        return None
    usual_wait = np.median(steps[is_wait])
    while_recording = forward & (steps <= _PAUSE_WAITS * usual_wait)
    waiting_share = steps[is_wait & while_recording].sum() / steps[while_recording].sum()
    if waiting_share < _LEAST_WAITING_SHARE or usual_wait * (clock.seconds or 0) > _LONGEST_WAIT_SECONDS:
        return None

    rows = np.median(np.diff(np.flatnonzero(is_wait)))
    are_even = np.mean(np.abs(steps[~is_wait] - usual) < usual / 2) > 0.95
    if are_even and usual * (clock.seconds or 0) > _SLOWEST_ARRIVAL_SECONDS:
        return None
    if rows > (_SMALL_PACKET_ROWS if are_even else _LARGEST_PACKET_ROWS):
        return None
    starts_a_packet = np.concatenate([[True], is_wait | ~(steps >= 0)])
    firsts = np.maximum.accumulate(np.where(starts_a_packet, np.arange(len(clock.values)), 0))
    return replace(clock, values=clock.values[firsts])

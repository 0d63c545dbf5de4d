"""What shows that a column tells the time, or counts the rows, rather than holding samples."""

import numpy as np

from app.readers.clocks.clock import SECONDS, is_epoch, words
from solver.common.arrays import Array
from solver.events.units import split_unit

_SURE_NAMES = {"time", "timestamp", "datetime", "date", "zeit", "temps", "tiempo", "xvalue", "nanosec", "nsec"}
_SHORT_NAMES = {"t", "ts"}
_TIME_WORDS = _SURE_NAMES | {"elapsed", "epoch", "utc", "clock", "stamp", "timestamps", "uptime", "runtime", "tvec"}
_TIME_WORDS |= {"timems"}
_UNIT_NAMES = SECONDS.keys() - {"h", "min"}
_COUNTING_WORDS = {"counter", "frame", "packet", "pkt", "seq", "sequence", "subframe"}
# Alone, these name sensors too: an index finger, or the counts of a converter.
_VAGUE_WORDS = {"cnt", "count", "id", "idx", "index", "line", "n", "no", "nr", "num", "number", "record", "row"}
_VAGUE_WORDS |= {"sample", "samples", "scan", "sub", "unnamed", "0"}
_JOINED_WORDS = {"samplenumber", "sampleno", "sampleindex", "framenumber", "packetcounter", "packetnumber", "nseq"}
_LEAST_UPTIME = 1e11
# Below this many rows, a signal may well rise as a clock does.
_FEWEST_TO_TELL = 32
_MOST, _NEARLY_ALL = 0.8, 0.95


def is_surely_time(name: str) -> bool:
    return "".join(words(split_unit(name)[0])) in _SURE_NAMES


def is_time_name(name: str, values: Array) -> bool:
    """T may be a temperature and "DE time" a signal, so most names count only if the values behave like time."""
    said = words(name)
    if is_surely_time(name):
        return True
    if "".join(said) in _SHORT_NAMES:
        # A warming sensor rises too, but not in equal steps.
        return keeps_time(values) and _share_of_usual_steps(_in_likely_order(_finite(values)), 0.5) > _MOST
    is_t_with_unit = len(said) > 1 and said[0] == "t" and said[1] in SECONDS
    is_a_unit = len(said) == 1 and said[0] in _UNIT_NAMES
    return (is_t_with_unit or is_a_unit or not _TIME_WORDS.isdisjoint(said)) and keeps_time(values)


def keeps_time(values: Array) -> bool:
    """It rises; or it is an even clock whose rows are out of order."""
    values = _finite(values)
    is_newest_first = len(values) >= _FEWEST_TO_TELL and _rises(-values)
    return _rises(values) or is_newest_first or (len(values) >= _FEWEST_TO_TELL and ticks_evenly(np.sort(values)))


def ticks_evenly(values: Array) -> bool:
    """What an unnamed column must do to be taken for time. A long one may jitter about a straight line."""
    if len(values) <= 4 or not (np.diff(values) > 0).all():
        return False
    if _share_of_usual_steps(values, 0.1) > 0.9:
        return True
    if len(values) < _FEWEST_TO_TELL or _share_of_usual_steps(values, 0.5) < 0.9:
        return False
    drift = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(drift < 0.02 * (values[-1] - values[0]))


def is_date_or_uptime(values: Array) -> bool:
    """Numbers this large that keep time come from no sensor."""
    values = _finite(values)
    if not len(values):
        return False
    is_a_date = len(values) >= _FEWEST_TO_TELL and is_epoch(values[0]) and is_epoch(values[-1])
    return bool(is_a_date or np.mean(values > _LEAST_UPTIME) > 0.9) and keeps_time(values)


def is_counter_name(name: str, values: Array) -> bool:
    """A counter may skip, stand still for a packet and wrap. Under a vague name it must go up on each row."""
    said = words(name)
    if not said or not set(said) <= _COUNTING_WORDS | _VAGUE_WORDS | _JOINED_WORDS or len(values) < 2:
        return False
    if len(said) == 1 and said[0] in _VAGUE_WORDS:
        return _share_of_single_steps(values) > _MOST
    values = _finite(values)
    if len(values) < 2 or (values % 1).any():
        return False
    steps, span = np.diff(values), np.ptp(values)
    wraps = steps < -span / 2
    return bool(np.mean((steps >= 0) | wraps) > _NEARLY_ALL or np.all(steps <= 0))


def counts_rows(values: Array, is_unnamed_first: bool = False) -> bool:
    """Whether it goes up by one on each row, except where it overflows, at a power of two or of ten."""
    if len(values) < 2 or _share_of_single_steps(values) <= _MOST:
        return False
    if is_unnamed_first:
        return True
    steps, period = np.diff(values), int(np.ptp(_finite(values))) + 1
    may_overflow = period.bit_count() == 1 or str(period).rstrip("0") == "1"
    overflows = (steps == 1 - period) & may_overflow
    return len(values) >= _FEWEST_TO_TELL and bool(np.mean((steps == 1) | overflows) > _NEARLY_ALL)


def _finite(values: Array) -> Array:
    return np.asarray(values[np.isfinite(values)], float)


def _rises(values: Array) -> bool:
    """Mostly: the clock of a table of many events starts again with each."""
    steps = np.diff(values)
    return bool((steps > 0).any() and (steps < 0).sum() <= 0.2 * (steps > 0).sum())


def _in_likely_order(values: Array) -> Array:
    return values if _rises(values) else np.sort(values)


def _share_of_single_steps(values: Array) -> float:
    return float(np.mean(np.diff(values) == 1))


def _share_of_usual_steps(values: Array, slack: float) -> float:
    steps = np.diff(values)
    if not steps.any():
        return 0.0
    usual = np.median(steps)
    return float(np.mean(np.abs(steps - usual) <= slack * usual))

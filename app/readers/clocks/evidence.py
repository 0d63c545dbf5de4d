"""Tests of whether a column holds times or counts the rows, rather than holding samples."""

import unicodedata

import numpy as np

from app.readers.clocks.clock import SECONDS, SMALL_UNITS, words
from solver.common.arrays import Array
from solver.events.units import split_unit

_SURE_NAMES = {"time", "timestamp", "datetime", "date", "zeit", "temps", "tiempo", "xvalue", "nanosec", "nsec"}
_SHORT_NAMES = {"t", "ts"}
_TIME_WORDS = _SURE_NAMES | {"elapsed", "epoch", "utc", "clock", "stamp", "timestamps", "uptime", "runtime", "tvec"}
_TIME_WORDS |= {"timems"}
_COUNTDOWN_WORDS = {"to", "until", "left", "remaining"}
_UNIT_NAMES = SECONDS.keys() - {"h", "min"}
_COUNTING_WORDS = {"counter", "frame", "packet", "pkt", "seq", "sequence", "subframe"}
# Alone, these name sensors too: an index finger, or the counts of a converter.
_VAGUE_WORDS = {"cnt", "count", "id", "idx", "index", "line", "n", "no", "nr", "num", "number", "record", "row"}
_VAGUE_WORDS |= {"sample", "samples", "scan", "sub", "i", "tick", "ticks"}
_JOINED_WORDS = {"samplenumber", "sampleno", "sampleindex", "framenumber", "packetcounter", "packetnumber", "nseq"}
_PANDAS_INDEX = ["unnamed", "0"]
_LEAST_UPTIME = 1e11
# From 2011 to 2039, in seconds.
_RECENT = (1.3e9, 2.2e9)
# Below this many rows, a signal may well rise as a clock does.
FEWEST_TO_TELL = 32
_MOST, _NEARLY_ALL = 0.8, 0.95


def is_surely_time(name: str) -> bool:
    """Whether a name, such as "timestamp", means time whatever the values are."""
    return "".join(words(split_unit(name)[0])) in _SURE_NAMES


def is_time_name(name: str, values: Array, is_in_a_clocks_place: bool = False) -> bool:
    """Whether a column is named like a time, and its values agree.

    T may be a temperature and "DE time" a signal, so most names count only if the values behave like time. In the place
    where a clock is expected, its rows may also be out of order.
    """
    said = words(name)
    if is_surely_time(name):
        return True
    if "".join(said) in _SHORT_NAMES:
        # A warming sensor rises too, but not in equal steps.
        values = _finite(values)
        is_even = _share_of_usual_steps(values if _rises(values) else np.sort(values), 0.5) > _MOST
        return is_even and behaves_like_time(values, is_in_a_clocks_place and name != "T")
    is_t_with_unit = len(said) > 1 and said[0] == "t" and said[1] in SECONDS
    is_a_unit = len(said) == 1 and (said[0] in _UNIT_NAMES or (said[0] == "min" and is_in_a_clocks_place))
    is_named_like_time = is_t_with_unit or is_a_unit or not _TIME_WORDS.isdisjoint(said)
    if not is_named_like_time:
        return False
    # A spreadsheet may have rounded dates until they stand still.
    return is_date_sized(values) or behaves_like_time(
        values, is_in_a_clocks_place and _COUNTDOWN_WORDS.isdisjoint(said)
    )


def is_a_unit_of_time(unit: str) -> bool:
    """Whether a unit is one of time. Case counts in symbols: mS is not ms."""
    text = unicodedata.normalize("NFKC", unit.strip("()[] "))
    return (text if len(text) <= 2 else text.casefold()) in SECONDS


def behaves_like_time(values: Array, may_be_out_of_order: bool = False) -> bool:
    """Whether the values mostly rise. If they may be out of order, they may also fall, or rise evenly once sorted."""
    values = _finite(values)
    if _rises(values):
        return True
    return may_be_out_of_order and len(values) >= FEWEST_TO_TELL and (_rises(-values) or rises_evenly(np.sort(values)))


def rises_evenly(values: Array) -> bool:
    """Whether the values rise in even steps, as an unnamed column must to be taken for time.

    A long one may jitter about a straight line.
    """
    if len(values) <= 4 or not (np.diff(values) > 0).all():
        return False
    if _share_of_usual_steps(values, 0.1) > 0.9:
        return True
    if len(values) < FEWEST_TO_TELL or _share_of_usual_steps(values, 0.5) < 0.9:
        return False
    drift = np.abs(values - np.linspace(values[0], values[-1], len(values))).max()
    return bool(drift < 0.02 * (values[-1] - values[0]))


def is_uptime(values: Array) -> bool:
    """Whether the values look like a device's uptime: rising, and larger than any sensor gives."""
    return bool(np.mean(values > _LEAST_UPTIME) > 0.9) and behaves_like_time(values)


def is_recent_date(values: Array, is_first: bool) -> bool:
    """Whether the values are recent dates, counted from 1970, that run like a clock.

    In seconds, they count only in a first column: a longitude times 1e7 is as large.
    """
    values = _finite(values)
    if len(values) < FEWEST_TO_TELL:
        return False
    return is_date_sized(values, may_be_seconds=is_first) and behaves_like_time(values, is_first)


def is_date_sized(values: Array, may_be_seconds: bool = True) -> bool:
    """Whether all would be recent dates, counted from 1970 in one unit."""
    if not len(values := _finite(values)):
        return False
    units = (1, *SMALL_UNITS.values()) if may_be_seconds else SMALL_UNITS.values()
    return any(_RECENT[0] < values.min() * unit and values.max() * unit < _RECENT[1] for unit in units)


def is_counter_name(name: str, values: Array) -> bool:
    """Whether a column is named like a counter, and counts.

    A counter may skip, stand still for a packet and wrap. Under a vague name it must go up on each row.
    """
    said = ["index"] if words(name) == _PANDAS_INDEX else words(name)
    if not said or not set(said) <= _COUNTING_WORDS | _VAGUE_WORDS | _JOINED_WORDS or len(values) < 2:
        return False
    if len(said) == 1 and said[0] in _VAGUE_WORDS:
        return _share_of_single_steps(values) > _MOST
    values = _finite(values)
    if len(values) < 2 or (values != np.floor(values)).any():
        return False
    steps, span = np.diff(values), np.ptp(values)
    wraps = steps < -span / 2
    is_newest_first = np.all(steps <= 0)
    may_stand_still = span > 0 or not _COUNTING_WORDS.isdisjoint(said)
    return bool(may_stand_still and (np.mean((steps >= 0) | wraps) > _NEARLY_ALL or is_newest_first))


def counts_rows(values: Array, is_unnamed_first: bool = False) -> bool:
    """Whether it goes up by one on each row, except where it overflows, at a power of two or of ten."""
    if len(values) < 2 or _share_of_single_steps(values) <= _MOST:
        return False
    if is_unnamed_first:
        return True
    steps, period = np.diff(values), int(np.ptp(_finite(values))) + 1
    may_overflow = period.bit_count() == 1 or str(period).rstrip("0") == "1"
    overflows = (steps == 1 - period) & may_overflow
    return len(values) >= FEWEST_TO_TELL and bool(np.mean((steps == 1) | overflows) > _NEARLY_ALL)


def _finite(values: Array) -> Array:
    return np.asarray(values[np.isfinite(values)], float)


def _rises(values: Array) -> bool:
    """Whether the values mostly rise. The clock of a table of many events starts again with each."""
    steps = np.diff(values)
    return bool((steps > 0).any() and (steps < 0).sum() <= 0.2 * (steps > 0).sum())


def _share_of_single_steps(values: Array) -> float:
    return float(np.mean(np.diff(values) == 1))


def _share_of_usual_steps(values: Array, slack: float) -> float:
    steps = np.diff(values)
    if not steps.any():
        return 0.0
    usual = np.median(steps)
    return float(np.mean(np.abs(steps - usual) <= slack * usual))

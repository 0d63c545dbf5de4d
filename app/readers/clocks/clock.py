"""A time column, and the units of time."""

import re
from dataclasses import dataclass, replace

from solver.common.arrays import Array

SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "timems", "msec", "millis", "millisec", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(
        ("us", "\N{GREEK SMALL LETTER MU}s", "usec", "micros", "microsec", "microsecond", "microseconds"), 1e-6
    ),
    **dict.fromkeys(("ns", "nsec", "nsecs", "nanosec", "nanos", "nanosecond", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hour", "hours"), 3600.0),
}
DAY = 86_400
SMALL_UNITS = {"milliseconds": 1e-3, "microseconds": 1e-6, "nanoseconds": 1e-9}
# From 1989 to 2128.
_EPOCH_SECONDS = (6e8, 5e9)


@dataclass(frozen=True, eq=False)
class Clock:
    """A column or an array of times, with its name and its unit as the file gives them."""

    name: str
    unit: str
    values: Array
    is_time_of_day: bool = False
    spans_days: bool = False
    """Whether its times of day come with more than one date."""
    seconds: float | None = None
    """The seconds in one of its units, once that is settled."""

    @property
    def stated_seconds(self) -> float | None:
        """The seconds in one of its units, if its unit or its name says."""
        said = (*words(self.unit), *reversed(words(self.name)))
        return next((SECONDS[word] for word in said if word in SECONDS), None)

    def in_rows(self, rows: Array) -> "Clock":
        """Select or reorder its values by these rows."""
        return replace(self, values=self.values[rows])


def words(name: str) -> list[str]:
    """Split a name into lower-case words, at punctuation and within camelCase."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold())


def seconds_in(unit: str) -> float | None:
    """Return the seconds in a unit of time, or None if it is not one."""
    return SECONDS.get(unit)


def is_epoch(seconds: float) -> bool:
    """Whether, counted from 1970, they come to a likely date."""
    return _EPOCH_SECONDS[0] < seconds < _EPOCH_SECONDS[1]

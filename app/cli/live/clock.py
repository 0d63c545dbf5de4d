"""The time of day at which each sample of a live signal was recorded."""

import threading
from bisect import bisect_left
from collections import deque
from collections.abc import Iterable, Iterator, Sized
from datetime import datetime, timedelta
from typing import NamedTuple, TypeVar

Chunk = TypeVar("Chunk", bound=Sized)

_SECONDS_BETWEEN_ARRIVALS = 1
_ARRIVALS_KEPT = 3600


class _Arrival(NamedTuple):
    samples: int
    """How many had come in all."""
    time: datetime


def now() -> datetime:
    """Give the present time in the local zone."""
    return datetime.now().astimezone()


def as_text(time: datetime) -> str:
    """Write a time in ISO 8601, to the millisecond."""
    return time.isoformat(timespec="milliseconds")


class Clock:
    """Dates positions in a signal by when its samples arrived. So neither a sensor's drift nor a pause adds up."""

    def __init__(self, rate: float | None) -> None:
        """Positions are in seconds at this `rate`, or without one in samples."""
        self._rate, self._lock = rate, threading.Lock()
        self._arrivals = deque[_Arrival](maxlen=_ARRIVALS_KEPT)

    def watching(self, chunks: Iterable[Chunk]) -> Iterator[Chunk]:
        """Pass the chunks on, and note when they come."""
        samples = 0
        for chunk in chunks:
            samples += len(chunk)
            self._note(_Arrival(samples, now()))
            yield chunk

    def time_of(self, position: float) -> datetime:
        """Date a position, by counting back from the first arrival that is known after it."""
        sample = position * self._rate if self._rate else position
        with self._lock:
            after = bisect_left(self._arrivals, sample, key=lambda arrival: arrival.samples)
            arrival = self._arrivals[min(after, len(self._arrivals) - 1)]
        return arrival.time - timedelta(seconds=(arrival.samples - sample) / self._rate if self._rate else 0)

    def _note(self, arrival: _Arrival) -> None:
        """Keep the latest arrival, and of the earlier ones about one a second, with the last before any pause."""
        with self._lock:
            arrivals = self._arrivals
            if (
                len(arrivals) > 1
                and abs((arrival.time - arrivals[-2].time).total_seconds()) < _SECONDS_BETWEEN_ARRIVALS
            ):
                arrivals.pop()
            arrivals.append(arrival)

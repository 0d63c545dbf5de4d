"""Stretches of time with one answer, and joining neighbours that have the same."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

from solver.classify.answers import Status

_TIME_DECIMALS, _PROBABILITY_DECIMALS = 9, 4


@dataclass(frozen=True)
class Stretch:
    start: float
    end: float
    label: str | None = None
    status: Status | Literal["background"] = "background"
    windows: int = 0
    """How many windows, or bursts, were classified for it."""
    probability: float | None = None
    """Of its label: the mean over those."""

    @property
    def is_event(self) -> bool:
        return self.status != "background"

    def timed(self, time_at: Callable[[float], float]) -> "Stretch":
        """As users get it: from ticks to their own times, and rounded."""
        start, end = (round(time_at(tick), _TIME_DECIMALS) for tick in (self.start, self.end))
        probability = self.probability and round(self.probability, _PROBABILITY_DECIMALS)
        return replace(self, start=start, end=end, probability=probability)

    def followed_by(self, other: "Stretch") -> "Stretch":
        windows, probability = self.windows + other.windows, None
        if self.probability is not None and other.probability is not None:
            probability = (self.windows * self.probability + other.windows * other.probability) / windows
        return replace(self, end=other.end, windows=windows, probability=probability)


class Joiner:
    def __init__(self, joins_events: bool, unfinished: Stretch | None = None) -> None:
        """Two bursts of one class stay two events, while two windows of one state are one."""
        self._joins_events, self.unfinished = joins_events, unfinished

    def add(self, stretch: Stretch) -> list[Stretch]:
        """Returns the stretches that are now finished."""
        before = self.unfinished
        if before and (before.label, before.status) == (stretch.label, stretch.status):
            self.unfinished = before.followed_by(stretch)
            return []
        finished = self.finish()
        if stretch.is_event and not self._joins_events:
            return [*finished, stretch]
        self.unfinished = stretch
        return finished

    def finish(self) -> list[Stretch]:
        last, self.unfinished = self.unfinished, None
        return [last] if last else []

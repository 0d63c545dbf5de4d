"""What the two ways of following a recording have in common."""

from collections.abc import Iterator
from typing import Protocol

from solver.classify.answers import Answer
from solver.detection.tape import Clip
from solver.timeline.stretches import Stretch


class Follower(Protocol):
    """It cuts the tape into clips that follow each other without a gap, and turns their answers into stretches."""

    @property
    def delay(self) -> int:
        """The ticks from the end of an event until it is settled."""

    @property
    def patience(self) -> int | None:
        """As a `Joiner` takes it."""

    @property
    def is_in_burst(self) -> bool: ...

    def clips(self) -> Iterator[Clip]:
        """Those that the tape now holds. What no later clip needs is forgotten."""

    def settled(self, clip: Clip, answer: Answer | None) -> list[Stretch]:
        """Take each clip in turn, with its answer unless it is silent. Returns what is now decided."""

    def unsettled(self) -> list[Stretch]:
        """At the end: the best guess at the rest."""

    def lead_in(self, tick: int) -> int:
        """Where a new follower must start, to go on from `tick` as this one would."""

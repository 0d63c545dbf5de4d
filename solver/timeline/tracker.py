"""The protocol behind scans and streams: samples in, finished events out. Times are in ticks (see `SampleBuffer`)."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, Protocol

from solver.classify.answers import Answer
from solver.common.arrays import Array, Arrays
from solver.detector.decoding import Candidate
from solver.detector.detector import Method
from solver.events.buffer import Clip, SampleBuffer
from solver.events.event import Event
from solver.events.modes import Mode
from solver.health.faults import Faults
from solver.timeline.stretches import Stretch

# In a pause, a channel has failed once it is flat for the first of these times.
# All channels at once are more likely digital silence, and get the second.
FLAT_SECONDS, ALL_FLAT_SECONDS = 0.5, 5

Classify = Callable[[list[Event]], list[Answer]]


class Update(NamedTuple):
    """What one step of a tracker's work has found."""

    clips: list[tuple[Clip, Answer | None]]
    """The clips that it looked at, in order. One that was not classified has no answer."""
    finished: list[Stretch]
    """The stretches that have ended. Events may overlap, and time in no stretch is background."""
    reached: int = 0
    """How far it has looked."""
    warnings: tuple[str, ...] = ()
    """What is doubtful about the signal itself, apart from any answer."""
    failed: Faults | None = None
    """The channels that have failed by now, if it tells them itself and not by the answers."""
    dropped: Faults | None = None
    """Those that have at any moment of this step."""
    scores: Array | None = None
    """(frames, lanes) a detector's next scores that an event goes on."""


class ResumePoint(NamedTuple):
    """All that another tracker needs to carry a stream on."""

    start: int = 0
    """The tick from which it must be given the samples again."""
    settled: int = 0
    """The tick up to which everything has been reported, or is part of `unfinished`."""
    unfinished: Stretch | None = None
    ongoing: tuple[Candidate, ...] = ()
    """What a detector has found the start of."""


class Tracker(Protocol):
    """Finds the events in one recording or stream. What it finds must not depend on how the samples are chunked."""

    @property
    def mode(self) -> Mode:
        """The kind of event that it looks for."""

    @property
    def method(self) -> Method:
        """How it finds and names them."""

    @property
    def buffer(self) -> SampleBuffer:
        """The samples that it still needs."""

    @property
    def delay(self) -> int:
        """The ticks from the end of an event until it is reported."""

    @property
    def is_in_burst(self) -> bool:
        """Whether an event is going on that has no label yet."""

    @property
    def going_on(self) -> list[Stretch]:
        """The events that have started and not ended, each as far as it has come."""

    @property
    def resume_point(self) -> ResumePoint:
        """Where it stands, with the stretch that is going on."""

    def windows_in(self, ticks: int) -> float:
        """Count the windows that it would classify in a recording of that length, whatever the recording holds."""

    def push(self, signals: Arrays) -> Iterator[Update]:
        """Take the next samples of each channel. The work is done as the updates are taken."""

    def finish(self) -> Iterator[Update]:
        """End the recording, and report what is still going on."""

"""A live signal, fed to the machine as it comes: finished events, and what is going on."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

from solver.classify.answers import Answer, fault_warnings
from solver.common.arrays import Arrays
from solver.detection.source import Source
from solver.events.event import Event
from solver.health.faults import Faults
from solver.timeline.machine import Bookmark, Classify, Machine, Step
from solver.timeline.options import ScanOptions
from solver.timeline.stretches import Stretch
from solver.timeline.watch import Watch

_WARM_UP_SECONDS = 1
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Now:
    time: float
    samples: int
    """Both say how much has been heard."""
    until: float
    """How far it has been worked through, which is the moment that the rest is about."""
    start: float | None
    label: str | None
    status: str
    """That of a stretch; or "burst" while one goes on, and "listening" before anything is decided."""
    probability: float | None
    sensors_dropped: Faults
    failed: list[str]
    recovered: list[str]
    """Both since the last one."""
    warnings: list[str]
    """Each comes once."""


class News(NamedTuple):
    events: list[Stretch]
    now: Now | None
    answers: list[Answer]
    answered: list[tuple[Event, Answer]]
    """The clips that were more than a faint noise, each with its answer."""


class Listener:
    def __init__(self, classify: Classify, source: Source, options: ScanOptions, bookmark: Bookmark) -> None:
        self._source = source
        self._second = source.rate or source.ticks_a_segment
        """In ticks."""
        # One clip at a time, so that not even the last digit of an answer depends on how the samples arrive.
        self.machine = Machine(classify, source, options, round(_WARM_UP_SECONDS * self._second), 1, bookmark)
        self._watch = Watch(source, patience=1 if self.machine.mode == "bursts" else 2)
        self._warnings = dict.fromkeys(source.warnings, False)
        """Whether each has been told."""
        self._told: tuple[str | None, str, Faults] = (None, "", {})
        self._told_at = 0

    @property
    def delay(self) -> float:
        return self.time_at(self.machine.follower.delay)

    def time_at(self, tick: float) -> float:
        return tick / self._source.rate if self._source.rate else tick

    def hear(self, signals: Arrays) -> Iterator[News]:
        """The work is done as the news is taken. `signals` need not be kept meanwhile."""
        return self._news_of(self.machine.hear(signals))

    def _news_of(self, steps: Iterator[Step]) -> Iterator[News]:
        yield from map(self._news, steps)
        if self._has_changed() or self.machine.tape.end - self._told_at >= self._second:
            yield News([], self.now(), [], [])

    def finish(self) -> Iterator[News]:
        return (self._news(step)._replace(now=None) for step in self.machine.finish())

    def now(self) -> Now:
        label, status, failed = state = self._state()
        before, self._told, self._told_at = self._told[2], state, self.machine.tape.end
        warnings = [warning for warning, is_told in self._warnings.items() if not is_told]
        self._warnings = dict.fromkeys(self._warnings, True)
        stretch = self.machine.unfinished
        timed = stretch.timed(self.time_at) if stretch and stretch.status == status else None
        return Now(
            time=self.time_at(self._told_at),
            samples=self._told_at,
            until=self.time_at(self._watch.seen_to or 0),
            start=timed.start if timed else None,
            label=label,
            status=status,
            probability=timed.probability if timed else None,
            sensors_dropped=failed,
            failed=[name for name in failed if name not in before],
            recovered=[name for name in before if name not in failed],
            warnings=warnings,
        )

    def _news(self, step: Step) -> News:
        for clip, answer in step.heard:
            self._watch.see(clip, answer)
        answers = [answer for _, answer in step.heard if answer]
        for warning in chain.from_iterable(map(_other_warnings, answers)):
            if len(self._warnings) < _MOST_WARNINGS:
                self._warnings.setdefault(warning, False)
        events = [stretch.timed(self.time_at) for stretch in step.finished if stretch.is_event]
        answered = [
            (self._source.as_event(clip.framings[0]), answer)
            for clip, answer in step.heard
            if answer and (answer.status == "ok" or not clip.is_faint)
        ]
        return News(events, self.now() if events or self._has_changed() else None, answers, answered)

    def _has_changed(self) -> bool:
        return self._state() != self._told

    def _state(self) -> tuple[str | None, str, Faults]:
        stretch, failed = self.machine.unfinished, dict(self._watch.failed)
        if self.machine.follower.is_in_burst:
            return None, "burst", failed
        if stretch:
            return stretch.label, stretch.status, failed
        return None, "background" if self.machine.bookmark.settled else "listening", failed


def _other_warnings(answer: Answer) -> list[str]:
    """Channels are told of as they fail and recover."""
    return [warning for warning in answer.warnings if warning not in fault_warnings(answer.sensors_dropped)]

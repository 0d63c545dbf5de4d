"""Listening to a live signal: the events that have ended, what goes on now, and which channels have failed."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple

import numpy as np

from solver.classify.answers import Answer, fault_warnings
from solver.common.arrays import Arrays
from solver.detection.source import Source
from solver.events.buffer import Clip
from solver.events.event import Event
from solver.health.faults import Faults
from solver.timeline.options import ScanOptions
from solver.timeline.stretches import Stretch, rounded_deviation, rounded_seconds
from solver.timeline.tracker import ALL_FLAT_SECONDS, FLAT_SECONDS, Classify, ResumePoint, Update
from solver.timeline.trackers import open_tracker, option_warnings

_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Now:
    """The state of a stream at one moment: what is going on, and which channels have failed."""

    time: float
    samples: int
    """How much signal has been received. `time` says the same in the stream's unit of time."""
    until: float
    """How far the signal has been processed. The fields below describe that moment."""
    start: float | None
    label: str | None
    status: str
    """That of a stretch; or "burst" while one goes on, and "listening" before anything is decided."""
    probability: float | None
    sensors_dropped: Faults
    failed: list[str]
    recovered: list[str]
    """The channels that have recovered since the last report. `failed` has those that have failed since."""
    warnings: list[str]
    """Each warning is reported once."""
    deviation: float | None = None
    """That of the last window or burst."""


class LiveUpdate(NamedTuple):
    """What one step of a listener has found: the events that have ended, and the state if a report is due."""

    events: list[Stretch]
    now: Now | None
    answers: list[Answer]
    answered: list[tuple[Event, Answer]]
    """The clips that were more than a faint noise, each with its answer."""
    started: list[Stretch]
    """The events that have become known, whether or not they have ended too."""


class Listener:
    """Follows one stream with a tracker, and reports its events, its state and its failed channels."""

    def __init__(self, classify: Classify, source: Source, options: ScanOptions, resume_point: ResumePoint) -> None:
        self._source = source
        self.tracker = open_tracker(classify, source, options, live_from=resume_point)
        self._monitor = ChannelMonitor(source, patience=1 if self.tracker.mode == "bursts" else 2)
        self._warnings = dict.fromkeys([*source.warnings, *option_warnings(self.tracker, options)], False)
        """Whether each has been reported."""
        self._reported: tuple[str | None, str, Faults] = (None, "", {})
        self._reported_at = 0
        self._deviation: float | None = None
        self._announced = set(map(_identity, self.tracker.going_on))

    @property
    def delay(self) -> float:
        """The time from the end of an event until it is reported."""
        return self.time_at(self.tracker.delay)

    def time_at(self, tick: float) -> float:
        """Convert a tick to seconds. Where no rate is known, it stays in samples."""
        rate = self._source.rate
        return rounded_seconds(tick / rate, rate) if rate else tick

    def push(self, signals: Arrays) -> Iterator[LiveUpdate]:
        """Take the next samples of each channel.

        The work is done as the updates are taken, and `signals` need not be kept meanwhile.
        """
        return self._live_updates(self.tracker.push(signals))

    def _live_updates(self, updates: Iterator[Update]) -> Iterator[LiveUpdate]:
        yield from map(self._live_update, updates)
        if self._has_changed() or self.tracker.buffer.end - self._reported_at >= self._source.second:
            yield LiveUpdate([], self.now(), [], [], [])

    def finish(self) -> Iterator[LiveUpdate]:
        """End the stream, and report the events that were still going on."""
        return (self._live_update(update)._replace(now=None) for update in self.tracker.finish())

    def now(self) -> Now:
        """Report the current state. Its warnings and changes of channels then count as reported."""
        label, status, failed = state = self._state()
        before, self._reported, self._reported_at = self._reported[2], state, self.tracker.buffer.end
        warnings = [warning for warning, is_reported in self._warnings.items() if not is_reported]
        self._warnings = dict.fromkeys(self._warnings, True)
        stretch = self._current()
        timed = stretch.timed(self.time_at) if stretch and stretch.status == status else None
        return Now(
            time=self.time_at(self._reported_at),
            samples=self._reported_at,
            until=self.time_at(self._monitor.observed_to or 0),
            start=timed.start if timed else None,
            label=label,
            status=status,
            probability=timed.probability if timed else None,
            sensors_dropped=failed,
            failed=[name for name in failed if name not in before],
            recovered=[name for name in before if name not in failed],
            warnings=warnings,
            deviation=self._deviation and rounded_deviation(self._deviation),
        )

    def _live_update(self, update: Update) -> LiveUpdate:
        self._monitor.follow(update)
        answers = [answer for _, answer in update.clips if answer]
        self._deviation = answers[-1].deviation if answers else self._deviation
        for warning in chain(update.warnings, *map(_other_warnings, answers)):
            if len(self._warnings) < _MOST_WARNINGS:
                self._warnings.setdefault(warning, False)
        events = [stretch.timed(self.time_at) for stretch in update.finished if stretch.is_event]
        answered = [
            (self._source.as_event(clip.framings[0]), answer)
            for clip, answer in update.clips
            if answer and (answer.status == "ok" or not clip.is_faint)
        ]
        started = self._started(update.finished)
        now = self.now() if events or started or self._has_changed() else None
        return LiveUpdate(events, now, answers, answered, started)

    def _started(self, finished: list[Stretch]) -> list[Stretch]:
        """List the events that have not been announced yet. One that still lacks its label waits for its end."""
        going_on = [stretch for stretch in self.tracker.going_on if stretch.label is not None]
        new = [one for one in (*finished, *going_on) if one.is_event and _identity(one) not in self._announced]
        self._announced = set(map(_identity, going_on))
        return [stretch.timed(self.time_at) for stretch in new]

    def _current(self) -> Stretch | None:
        """Of the stretches that go on, the most probable."""
        surest = max(self.tracker.going_on, key=lambda stretch: stretch.probability or 0, default=None)
        return surest or self.tracker.resume_point.unfinished

    def _has_changed(self) -> bool:
        return self._state() != self._reported

    def _state(self) -> tuple[str | None, str, Faults]:
        failed = dict(self._monitor.failed)
        if self.tracker.is_in_burst:
            return None, "burst", failed
        if stretch := self._current():
            return stretch.label, stretch.status, failed
        return None, "background" if self.tracker.resume_point.settled else "listening", failed


def _identity(event: Stretch) -> tuple[float, str | None]:
    return event.start, event.label


def _other_warnings(answer: Answer) -> list[str]:
    """List an answer's warnings but those of dropped channels, which are reported as they fail and recover."""
    return [warning for warning in answer.warnings if warning not in fault_warnings(answer.sensors_dropped)]


class ChannelMonitor:
    """Keeps track of which channels of a stream have failed."""

    def __init__(self, source: Source, patience: int) -> None:
        """Start with no failed channel. One fails, or recovers, when `patience` answers in a row say so."""
        self.failed: Faults = {}
        self._patience = patience
        self._contradictions = dict.fromkeys(source.segments, 0)
        """The answers in a row that contradict `failed`."""
        screen = source.dictionary.screen
        flat_is_usual = dict(zip(screen.channels, screen.usual["flat_is_usual"].tolist(), strict=True))
        self._flat_ticks = {name: 0 for name in source.segments if not flat_is_usual[name]}
        self._flat_limit = max(source.ticks_a_segment, FLAT_SECONDS * (source.rate or 0))
        self._all_flat_limit = self._flat_limit * ALL_FLAT_SECONDS / FLAT_SECONDS
        if source.rate:
            self._all_flat_limit = max(self._flat_limit, ALL_FLAT_SECONDS * source.rate)
        self.observed_to: int | None = None

    def follow(self, update: Update) -> None:
        """Update `failed` from a tracker's own verdict, or else from its clips."""
        if update.failed is not None:
            self.failed, self.observed_to = update.failed, update.reached
            return
        for clip, answer in update.clips:
            self._observe(clip, answer)

    def _observe(self, clip: Clip, answer: Answer | None) -> None:
        """Update `failed` from the next clip, and from its answer unless it is silent."""
        ticks, self.observed_to = clip.end - (clip.end if self.observed_to is None else self.observed_to), clip.end
        signals = clip.framings[0]
        for name in self._flat_ticks:
            self._flat_ticks[name] = 0 if np.ptp(signals[name]) else self._flat_ticks[name] + ticks
        if answer is None:
            self._observe_pause(all_flat=not any(map(np.ptp, signals.values())))
        else:
            self._observe_answer(answer.sensors_dropped)

    def _observe_pause(self, all_flat: bool) -> None:
        """Judge by flatness alone, since other faults cannot be told without an event."""
        for name, ticks in self._flat_ticks.items():
            if ticks >= (self._all_flat_limit if all_flat else self._flat_limit):
                self.failed[name] = "flat"
            elif not ticks and self.failed.get(name) in ("flat", "stuck"):
                del self.failed[name]

    def _observe_answer(self, dropped: Faults) -> None:
        for name in self._contradictions:
            agrees = (name in dropped) == (name in self.failed)
            self._contradictions[name] = 0 if agrees else self._contradictions[name] + 1
            if agrees or self._contradictions[name] >= self._patience:
                self._contradictions[name] = 0
                self.failed.pop(name, None)
                self.failed |= {name: dropped[name]} if name in dropped else {}

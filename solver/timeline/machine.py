"""The one machine behind scans and streams: samples in, finished stretches out."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from solver.classify.answers import Answer, sureness
from solver.common.arrays import Arrays
from solver.detection.source import Source
from solver.detection.tape import Clip, Tape
from solver.dictionary.dictionary import Dictionary
from solver.events.course import Mode, mode_of
from solver.events.event import Event
from solver.timeline.bursts import Bursts
from solver.timeline.follower import Follower
from solver.timeline.options import ScanOptions
from solver.timeline.states import States
from solver.timeline.stretches import Joiner, Stretch

Classify = Callable[[list[Event]], list[Answer]]


class Step(NamedTuple):
    heard: list[tuple[Clip, Answer | None]]
    """A silent clip has no answer."""
    finished: list[Stretch]
    """In ticks."""


class Bookmark(NamedTuple):
    """All that another machine needs to carry on."""

    start: int = 0
    """The tick from which it must hear the samples again."""
    settled: int = 0
    unfinished: Stretch | None = None


class Machine:
    def __init__(
        self,
        classify: Classify,
        source: Source,
        options: ScanOptions,
        warm_up: int,
        clips_at_once: int = 1,
        bookmark: Bookmark | None = None,
    ) -> None:
        """Bursts are looked for once `warm_up` ticks have told what the background is."""
        self._classify, self._source = classify, source
        self._clips_at_once = clips_at_once
        start, self._settled, unfinished = bookmark or Bookmark()
        self.tape = Tape(source.paces, start)
        self.mode = _mode(source.dictionary, options)
        background_label = options.background_in(source.dictionary)
        self.follower: Follower
        if self.mode == "bursts":
            self.follower = Bursts(source, self.tape, background_label, warm_up)
        else:
            self.follower = States(source, self.tape, background_label, options.overlap)
        self._joiner = Joiner(self.follower.patience, unfinished)

    @property
    def unfinished(self) -> Stretch | None:
        return self._joiner.unfinished

    @property
    def bookmark(self) -> Bookmark:
        settled = int(self.unfinished.end) if self.unfinished else self._settled
        return Bookmark(self.follower.lead_in(settled), settled, self.unfinished)

    def hear(self, signals: Arrays) -> Iterator[Step]:
        """`signals` has the next samples of each channel. The work is done as the steps are taken."""
        self.tape.append(signals)
        return self._steps()

    def finish(self) -> Iterator[Step]:
        self.tape.is_complete = True
        yield from self._steps()
        finished = self._joined(self.follower.unsettled()) + self._joiner.finish()
        if finished:
            finished[-1] = replace(finished[-1], end=max(finished[-1].end, self.tape.end))
        yield Step([], finished)

    def _steps(self) -> Iterator[Step]:
        coming = self.follower.clips()
        while clips := list(islice(coming, self._clips_at_once)):
            answers = iter(self._classified([clip for clip in clips if not clip.is_silent]))
            heard = [(clip, None if clip.is_silent else next(answers)) for clip in clips]
            yield Step(heard, self._joined([stretch for pair in heard for stretch in self.follower.settled(*pair)]))

    def _classified(self, clips: list[Clip]) -> list[Answer]:
        events = [self._source.as_event(signals) for clip in clips for signals in clip.framings]
        answers = iter(self._classify(events) if events else [])
        return [max(islice(answers, len(clip.framings)), key=sureness) for clip in clips]

    def _joined(self, stretches: list[Stretch]) -> list[Stretch]:
        """After a bookmark, what was settled before it comes again, and is passed over."""
        finished = []
        for stretch in stretches:
            if (stretch.start + stretch.end) / 2 > self._settled:
                finished += self._joiner.add(replace(stretch, start=self._settled))
                self._settled = int(stretch.end)
        return finished


def _mode(dictionary: Dictionary, options: ScanOptions) -> Mode:
    """A class that is named as the background need not be a burst like the others."""
    if options.background_label and not (options.mode or dictionary.recipe.mode or dictionary.is_of_windows):
        return mode_of(dictionary.events, options.background_label)
    return options.mode or dictionary.mode

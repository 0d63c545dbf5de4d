"""The tracker that cuts a signal into clips, classifies each, and merges the answers into stretches."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Protocol

from solver.classify.answers import Answer, confidence_rank
from solver.common.arrays import Arrays
from solver.detection.source import Source
from solver.events.buffer import Clip, SampleBuffer
from solver.events.modes import Mode
from solver.timeline.stretches import Stretch, StretchMerger
from solver.timeline.tracker import Classify, ResumePoint, Update

_MASKED = "the background noise is loud compared with the training events, so some may be missed"


class Segmenter(Protocol):
    """Cuts a buffer into clips that follow each other without a gap, and turns their answers into stretches."""

    mode: Mode
    buffer: SampleBuffer

    @property
    def delay(self) -> int:
        """The ticks from the end of an event until it is settled."""

    @property
    def patience(self) -> int | None:
        """Windows that a new status must last to count. None where each event stands alone."""

    @property
    def is_in_burst(self) -> bool:
        """Whether an event is going on that has not been cut out yet."""

    def windows_in(self, ticks: int) -> float:
        """Count the windows in a recording of that length."""

    def clips(self) -> Iterator[Clip]:
        """Cut out the clips that the buffer now holds, and drop the samples that no later clip needs."""

    def settled(self, clip: Clip, answer: Answer | None) -> list[Stretch]:
        """Take the next clip, with its answer unless it is silent, and return the stretches that are now decided."""

    def unsettled(self) -> list[Stretch]:
        """Guess at the stretches that are still undecided when the recording ends."""

    def lead_in(self, tick: int) -> int:
        """Say where a new segmenter must start, to go on from `tick` as this one would."""


class ClipTracker:
    """A `Tracker` of one thing at a time, by the answers to a segmenter's clips."""

    def __init__(
        self, segmenter: Segmenter, classify: Classify, source: Source, clips_at_once: int, resume_point: ResumePoint
    ) -> None:
        self.mode = self.method = segmenter.mode
        self.buffer = segmenter.buffer
        self._segmenter, self._classify, self._source = segmenter, classify, source
        self._clips_at_once = clips_at_once
        self._settled = resume_point.settled
        self._merger = StretchMerger(segmenter.patience, resume_point.unfinished)

    @property
    def delay(self) -> int:
        """The ticks from the end of an event until the segmenter settles it."""
        return self._segmenter.delay

    @property
    def is_in_burst(self) -> bool:
        """Whether the segmenter has a burst that it has not cut out yet."""
        return self._segmenter.is_in_burst

    @property
    def going_on(self) -> list[Stretch]:
        """The state that is going on. A burst has no label until it has ended."""
        unfinished = self._merger.unfinished
        return [unfinished] if unfinished and unfinished.is_event else []

    @property
    def resume_point(self) -> ResumePoint:
        """Where another tracker would have to start, with the stretch that is going on."""
        unfinished = self._merger.unfinished
        settled = int(unfinished.end) if unfinished else self._settled
        return ResumePoint(self._segmenter.lead_in(settled), settled, unfinished)

    def windows_in(self, ticks: int) -> float:
        """Count the segmenter's windows in a recording of that length."""
        return self._segmenter.windows_in(ticks)

    def push(self, signals: Arrays) -> Iterator[Update]:
        """Buffer the samples at once, and classify their clips as the updates are taken."""
        self.buffer.append(signals)
        return self._updates()

    def finish(self) -> Iterator[Update]:
        """Classify the last clips, and let the last stretch reach the end of the recording."""
        self.buffer.is_complete = True
        yield from self._updates()
        finished = self._merged(self._segmenter.unsettled()) + self._merger.finish()
        if finished:
            finished[-1] = replace(finished[-1], end=max(finished[-1].end, self.buffer.end))
        yield Update([], finished, self.buffer.end)

    def _updates(self) -> Iterator[Update]:
        coming = self._segmenter.clips()
        while clips := list(islice(coming, self._clips_at_once)):
            answers = iter(self._classified([clip for clip in clips if not clip.is_silent]))
            answered = [(clip, None if clip.is_silent else next(answers)) for clip in clips]
            settled = [stretch for clip, answer in answered for stretch in self._segmenter.settled(clip, answer)]
            warnings = (_MASKED,) if any(clip.is_masked for clip in clips) else ()
            yield Update(answered, self._merged(settled), clips[-1].end, warnings)

    def _classified(self, clips: list[Clip]) -> list[Answer]:
        events = [self._source.as_event(signals, clip.background) for clip in clips for signals in clip.framings]
        answers = iter(self._classify(events) if events else [])
        return [max(islice(answers, len(clip.framings)), key=confidence_rank) for clip in clips]

    def _merged(self, stretches: list[Stretch]) -> list[Stretch]:
        """Pass stretches to the merger, skipping those that a resumed stream has settled before."""
        finished = []
        for stretch in stretches:
            if (stretch.start + stretch.end) / 2 > self._settled:
                finished += self._merger.add(replace(stretch, start=self._settled))
                self._settled = int(stretch.end)
        return finished

"""Tracking bursts: each is cut out as the training events were, and classified on its own."""

from collections import deque
from collections.abc import Iterator

from solver.classify.answers import Answer
from solver.detection.bursts import Burst, BurstFinder, ClipCutter
from solver.detection.profile import profile_for
from solver.detection.source import Source
from solver.events.buffer import Clip, SampleBuffer
from solver.events.modes import Mode
from solver.timeline.stretches import Stretch


class BurstSegmenter:
    """A `Segmenter` for short events with pauses between them."""

    mode: Mode = "bursts"
    patience = None

    def __init__(self, source: Source, buffer: SampleBuffer, background_label: str | None, warm_up: int) -> None:
        profile = profile_for(source, background_label)
        self._finder = BurstFinder(buffer, profile, source.bandwidth, warm_up)
        self.buffer, self._background_label = buffer, background_label
        self._cutter = ClipCutter(buffer, profile, source.rate)
        self._waiting: deque[Burst] = deque()
        self._cut_to = self._settled_to = buffer.start

    @property
    def delay(self) -> int:
        """The ticks after a burst until both its closing pause and its clip's tail have come."""
        return max(self._finder.delay, self._cutter.tail)

    @property
    def is_in_burst(self) -> bool:
        """Whether a burst is under way, or is waiting for its tail."""
        return self._finder.is_in_burst or any(found.end > found.start for found in self._waiting)

    def windows_in(self, ticks: int) -> float:
        """Count none: it classifies only what stands out."""
        return 0

    def lead_in(self, tick: int) -> int:
        """Go back from `tick` by as much signal as the background is measured on."""
        return max(0, tick - self._finder.memory)

    def clips(self) -> Iterator[Clip]:
        """Yield a clip for each burst whose tail has come, and silent clips for the time between."""
        buffer = self.buffer
        self._waiting += self._finder.found()
        while self._waiting and (buffer.is_complete or self._has_its_tail(self._waiting[0])):
            found = self._waiting.popleft()
            yield from self._silence_up_to(found.start, found.is_masked)
            if found.end > found.start:
                self._cut_to = found.end
                framings, background = self._cutter.framings(found), self._cutter.background(found)
                yield Clip(found.end, framings, is_faint=found.is_faint, background=background)
        if buffer.is_complete:
            yield from self._silence_up_to(buffer.end)
        buffer.forget_before(self._cut_to - self._cutter.reach_back)

    def settled(self, clip: Clip, answer: Answer | None) -> list[Stretch]:
        """Turn a clip and its answer into one stretch: an event, or background."""
        start, self._settled_to = self._settled_to, clip.end
        if answer is None or self._is_nothing(clip, answer):
            return [Stretch(start, clip.end)]
        return [
            Stretch(start, clip.end, answer.label, answer.status, 1, answer.probability, deviation=answer.deviation)
        ]

    def unsettled(self) -> list[Stretch]:
        """Return nothing, since each burst is decided at once."""
        return []

    def _is_nothing(self, clip: Clip, answer: Answer) -> bool:
        is_background = answer.label is not None and answer.label == self._background_label
        return is_background or (clip.is_faint and answer.status != "ok")

    def _has_its_tail(self, found: Burst) -> bool:
        return found.start == found.end or found.end + self._cutter.tail <= self.buffer.end

    def _silence_up_to(self, tick: int, is_masked: bool = False) -> Iterator[Clip]:
        if tick > self._cut_to:
            start, self._cut_to = self._cut_to, tick
            yield Clip(tick, [self.buffer.cut(start, tick)], is_silent=True, is_masked=is_masked)

"""The tracker of a learned detector. Its events may overlap, and the sparse model may name them."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from solver.classify.answers import Answer, confidence_rank
from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError
from solver.detection.source import Source
from solver.detector.decoding import Candidate, CandidateFinder
from solver.detector.detector import Detector, Scorer
from solver.detector.frames import Framer
from solver.detector.inputs import EXCESS_FRAMES, FLAT, HEALTHY, QUIET_PERIOD
from solver.detector.network import AFTER, BEFORE, GOES_ON
from solver.events.buffer import Clip, SampleBuffer
from solver.health.faults import UNLIKE, Faults
from solver.timeline.options import ScanOptions
from solver.timeline.stretches import Stretch
from solver.timeline.tracker import ALL_FLAT_SECONDS, FLAT_SECONDS, Classify, ResumePoint, Update

# Frames are scored in blocks at fixed places, so that no digit depends on how the samples arrive.
_SCAN_FRAMES_AT_ONCE, _SCAN_TICKS_AT_ONCE, _LIVE_SECONDS_AT_ONCE = 256, 2**20, 0.1
# The sparse model names an event by up to this many of its last segments, or samples.
_SEGMENTS_NAMED, _SAMPLES_NAMED = 4, 2**20
_LOUDER_DECIBELS, _QUIETER_DECIBELS = 12, -20
_NOTABLE_LOSS_OF_BANDWIDTH = 0.9
_LOUDER = "the background noise is far louder than in the marked recordings, so events may be missed or made up"
_QUIETER = "the background is far quieter than in the marked recordings; if events are missed, check the gain"
_SLOWER = "the sample rate is lower than the dictionary's, so the detector lacks its higher frequencies"
# Rounding must not lose a frame.
_SLACK = 1e-6
# Kept before the earliest clip that may still be cut: one frame for rounding, and one for trying it again earlier.
_SPARE_FRAMES = 2


class DetectorTracker:
    """A `Tracker` that scores every frame, and reports the candidates that are sure enough for its sensitivity."""

    def __init__(
        self,
        detector: Detector,
        classify: Classify,
        source: Source,
        options: ScanOptions,
        live_from: ResumePoint | None,
    ) -> None:
        point = live_from or ResumePoint()
        self.mode, self.method = source.dictionary.mode, detector.method
        self.buffer = SampleBuffer(source.samples_per_tick, point.start)
        self._detector, self._classify, self._source = detector, classify, source
        self._sensitivity, self._background_label = options.sensitivity, options.background_in(source.dictionary)
        self._framer = Framer(detector.framing, self.buffer, source.speeds)
        self.step = step = self._framer.step
        """The ticks of a frame."""

        self._at_once = math.ceil(min(_SCAN_FRAMES_AT_ONCE, _SCAN_TICKS_AT_ONCE / step))
        if live_from:
            self._at_once = min(math.ceil(_LIVE_SECONDS_AT_ONCE * source.second / step), QUIET_PERIOD)
        self._scorer = Scorer(detector, warm_up=QUIET_PERIOD if live_from else None, screen=options.screen)
        periods = math.ceil((point.start + self._framer.margin) / step / QUIET_PERIOD - _SLACK) if point.start else 0
        self._next = periods * QUIET_PERIOD
        self._settled, settled_frames = point.settled, int(point.settled / step + _SLACK)
        for lane, start, stop, _ in point.ongoing:
            if lane not in detector.decoder.lengths or not start < stop <= settled_frames:
                raise InvalidInputError(
                    '"resume" does not fit the detector; send it back as it came in a "now" message'
                )
        self._finder = CandidateFinder(detector.decoder, self._next, settled_frames, point.ongoing)
        self._failures = _Failures(list(detector.framing.steps), source.second / step)
        longest = min(_SEGMENTS_NAMED * source.ticks_a_segment, _SAMPLES_NAMED / len(source.segments))
        self._named_ticks = math.ceil(max(longest, source.window)) if detector.is_named_by_model else 0

    @property
    def delay(self) -> int:
        """The ticks from the end of an event until its last frames have their context, and their block is full."""
        return math.ceil((AFTER + self._finder.after + self._at_once + 1) * self.step) + self._framer.margin

    @property
    def is_in_burst(self) -> bool:
        """Whether an event goes on that the sparse model has still to name."""
        return self._detector.is_named_by_model and any(map(self._counts, self._finder.ongoing.values()))

    @property
    def going_on(self) -> list[Stretch]:
        """The events that have started and not ended. Those that the sparse model will name have no label yet."""
        return [self._stretch(candidate) for candidate in self._finder.ongoing.values() if self._counts(candidate)]

    @property
    def resume_point(self) -> ResumePoint:
        """Where another tracker would have to start, for its scores to be the same from here on."""
        settled = self._finder.settled
        needed = self._scorer.memory + QUIET_PERIOD + EXCESS_FRAMES + BEFORE + self._finder.before
        first = (settled - max(needed, math.ceil(self._named_ticks / self.step))) // QUIET_PERIOD * QUIET_PERIOD
        start = max(math.floor(first * self.step) - self._framer.margin, 0)
        return ResumePoint(start, math.ceil(settled * self.step), ongoing=tuple(self._finder.ongoing.values()))

    def windows_in(self, ticks: int) -> float:
        """Count none: the sparse model answers only for events."""
        return 0

    def push(self, signals: Arrays) -> Iterator[Update]:
        """Buffer the samples at once, and score their frames as the updates are taken."""
        self.buffer.append(signals)
        return self._updates()

    def finish(self) -> Iterator[Update]:
        """Score the last frames, and end the events that still go on."""
        self.buffer.is_complete = True
        return self._updates()

    def _updates(self) -> Iterator[Update]:
        while (stop := (self._next // self._at_once + 1) * self._at_once) <= self._framer.available:
            yield self._update(stop, is_last=False)
        if self.buffer.is_complete:
            yield self._update(max(self._framer.available, self._next), is_last=True)

    def _update(self, stop: int, is_last: bool) -> Update:
        scored = self._scorer.push(self._framer.frames(self._next, stop), is_last)
        self._next = stop
        events = [self._stretch(one) for one in self._finder.push(scored.scores, is_last) if self._counts(one)]
        clips: list[tuple[Clip, Answer | None]] = []
        if self._detector.is_named_by_model:
            events, clips = self._named(events)
        # A label that this request calls the background is no event.
        events = [event for event in events if event.label is None or event.label != self._background_label]

        needed_from = [math.floor(stop * self.step) - self._framer.margin]
        if self._named_ticks:
            needed_from.append(math.floor((self._finder.settled - _SPARE_FRAMES) * self.step) - self._named_ticks)
        self.buffer.forget_before(min(needed_from))
        warnings = {
            _LOUDER: scored.decibels_outside.max(initial=0) > _LOUDER_DECIBELS,
            _QUIETER: scored.decibels_outside.min(initial=0) < _QUIETER_DECIBELS,
            _SLOWER: self._source.speed < _NOTABLE_LOSS_OF_BANDWIDTH,
        }
        notes, dropped = tuple(filter(warnings.get, warnings)), self._failures.observe(scored.health)
        reached = min(math.ceil(stop * self.step), self.buffer.end)
        return Update(clips, events, reached, notes, self._failures.failed, dropped, scored.scores[:, GOES_ON])

    def _counts(self, candidate: Candidate) -> bool:
        return self._detector.decoder.least_sensitivity(candidate.peak) <= self._sensitivity

    def _stretch(self, candidate: Candidate) -> Stretch:
        detector, decoder = self._detector, self._detector.decoder
        start, end = round(candidate.start * self.step), round(candidate.stop * self.step)
        # The last frame may reach beyond the signal.
        if self.buffer.is_complete:
            end = min(end, max(self.buffer.end, self._settled))
        end = max(end, 1)
        start = min(start, end - 1)
        label = None if detector.is_named_by_model else detector.labels[candidate.lane]
        probability, sensitivity = decoder.probability(candidate.peak), decoder.least_sensitivity(candidate.peak)
        return Stretch(start, end, label, "ok", 1, probability, sensitivity)

    def _named(self, events: list[Stretch]) -> tuple[list[Stretch], list[tuple[Clip, Answer | None]]]:
        """Give events the labels of the sparse model. Also returns the clips that it saw, with its answers."""
        # A resumed stream may end before it has sent an event's samples again.
        if any(self.buffer.end <= max(event.start, self.buffer.start) for event in events):
            return [replace(event, status="no_evidence", probability=None) for event in events], []
        clips = [Clip(int(event.end), [self._samples_of(event)]) for event in events]
        answers = self._classify([self._source.as_event(clip.framings[0]) for clip in clips]) if clips else []
        answers = list(map(self._reconsidered, events, answers))
        named = []
        for event, answer in zip(events, answers, strict=True):
            probability = answer.probability and event.probability and answer.probability * event.probability
            event = replace(event, label=answer.label, status=answer.status)
            named.append(replace(event, probability=probability, deviation=answer.deviation))
        return named, list(zip(clips, answers, strict=True))

    def _reconsidered(self, event: Stretch, answer: Answer) -> Answer:
        """Try an unknown event half a frame earlier and later too, since its edges are rounded to frames."""
        if answer.status != "unknown":
            return answer
        framings = [self._samples_of(event, round(sign * self.step / 2)) for sign in (-1, 1)]
        others = self._classify(list(map(self._source.as_event, framings)))
        # Another class, or the milder test for noisy events, must not explain it away.
        alike = [other for other in others if other.label == answer.label and not other.removed_share]
        return max([answer, *alike], key=confidence_rank)

    def _samples_of(self, event: Stretch, shift: int = 0) -> Arrays:
        """Cut an event out as the marks were, `shift` ticks later. Only views can do with less than a segment."""
        shortest = 1 if self._source.dictionary.fusion else self._source.window
        length = int(np.clip(event.end - event.start, shortest, self._named_ticks))
        start = max(min(int(event.end) - length + shift, self.buffer.end - 1), self.buffer.start)
        return self.buffer.cut(start, max(min(start + length, self.buffer.end), start + 1))


class _Failures:
    """Tells the channels that have failed from those that the screen leaves out for a moment."""

    def __init__(self, channels: list[str], frames_a_second: float) -> None:
        self._channels, self._runs = channels, np.zeros(len(channels), int)
        self._frames = max(EXCESS_FRAMES, FLAT_SECONDS * frames_a_second)
        self._frames_if_all = max(EXCESS_FRAMES, ALL_FLAT_SECONDS * frames_a_second)
        self.failed: Faults = {}

    def observe(self, health: Array) -> Faults:
        """Take the health (T, K) of the next frames, and return the channels that have failed in any of them."""
        if not len(health):
            return {}
        frames = np.arange(1, len(health) + 1)[:, None]
        runs = frames - np.maximum.accumulate(np.where(health == HEALTHY, frames, -self._runs))
        # All channels at once are more likely digital silence.
        has_failed = runs >= np.where(runs.all(axis=1, keepdims=True), self._frames_if_all, self._frames)
        faults = health * has_failed
        self._runs, self.failed = runs[-1], self._named(faults[-1])
        return self._named(faults.max(axis=0))

    def _named(self, faults: Array) -> Faults:
        pairs = zip(self._channels, faults.tolist(), strict=True)
        return {name: "flat" if fault == FLAT else UNLIKE for name, fault in pairs if fault != HEALTHY}

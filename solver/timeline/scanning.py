"""Scanning a whole recording: it is given to a tracker a piece at a time."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter, itemgetter

import numpy as np

from solver.classify.answers import fault_warnings, strange_channel_warnings
from solver.classify.classifier import Classifier
from solver.common.arrays import Array, Arrays
from solver.common.cancellation import cancellable, check_cancelled
from solver.common.errors import InvalidInputError
from solver.detection.source import Source
from solver.detector.detector import Method
from solver.events.modes import Mode
from solver.events.recording import Recording
from solver.timeline.detector_tracker import DetectorTracker
from solver.timeline.options import ScanOptions
from solver.timeline.stretches import Stretch, rounded_deviation, rounded_seconds, timeline_of
from solver.timeline.tracker import Update
from solver.timeline.trackers import open_tracker, option_warnings

_FULL_SCORE, _MOST_SCORES_A_CLASS, _MOST_SCORES = 100, 50_000, 500_000
_MOST_TREND_POINTS = 2000
_SAMPLES_AT_ONCE = 2**19
_MOST_WARNINGS = 20
_TOO_QUIET = (
    "little in the recording stands out or is as loud as the training events; if some are missed, check its gain"
)


@dataclass(frozen=True)
class Scores:
    """A detector's scores over the whole of a recording, at even steps of time."""

    step: float
    """Its length, in the scan's unit."""
    classes: dict[str, list[int]]
    """For each class, its highest score in each step, from 0 to 100."""


@dataclass(frozen=True)
class Trend:
    """The deviation over the whole of a recording. Of very many windows, each point is the highest of a few."""

    times: list[float]
    """In the scan's unit."""
    deviations: list[float]
    """The one at each time."""


@dataclass(frozen=True)
class Scan:
    """What happened when in a long recording."""

    label: str | None
    """The label that most windows or bursts got."""
    unit: str
    """The unit of start and end: "seconds", or "samples" when no rate is known."""
    mode: Mode
    """Whether its events are short bursts, or states that last."""
    timeline: list[Stretch]
    """The whole recording, one stretch after another."""
    events: list[Stretch]
    """The stretches that are not background. A detector's may overlap."""
    warnings: list[str]
    """What looks wrong with the recording or the request."""
    method: Method | None = field(default=None, kw_only=True)
    """How the events were found."""
    sample_rate: float | None = field(default=None, kw_only=True)
    """Of the recording's fastest channel."""
    datetime: str | None = field(default=None, kw_only=True)
    """When the recording began, in ISO 8601, where its file says."""
    scores: Scores | None = field(default=None, kw_only=True)
    """Where they were asked for."""
    trend: Trend | None = field(default=None, kw_only=True)
    """Where a class means healthy."""


class Scanner:
    """Scans one recording. Whatever is wrong with the request is raised when this is made, before any long work."""

    def __init__(self, classifier: Classifier, recording: Recording, options: ScanOptions) -> None:
        self._recording, self._source = recording, Source.of(classifier.dictionary, recording.event)
        classifier.check_method(options.model, options.params)
        classify = partial(options.classify_with, classifier)
        self._tracker, self._checkpoint = open_tracker(classify, self._source, options), classifier.checkpoint
        self._warnings = [*self._source.warnings, *self._source.duration_warnings]
        self._warnings += option_warnings(self._tracker, options)
        advice = "use less overlap or a shorter recording"
        windows = self._tracker.windows_in(recording.samples)
        classifier.limits.check("max_windows", windows, "windows in this scan", advice)

    @property
    def rate(self) -> float | None:
        """Ticks a second, or None where no rate is known."""
        return self._source.rate

    def run(self, progress: Callable[[float], None] = lambda share: None, with_scores: bool = False) -> Scan:
        """Do the scan, telling `progress` now and then what share of it is done."""
        stretches: list[Stretch] = []
        warnings, scores = dict.fromkeys(self._warnings), []
        deviations: dict[int, float] = {}
        classified = too_faint = 0
        with cancellable(self._checkpoint):
            for update in self._updates():
                progress(update.reached / self._recording.samples)
                stretches += update.finished
                dropped = update.dropped or {}
                warnings |= dict.fromkeys(
                    [*strange_channel_warnings(dropped), *update.warnings, *fault_warnings(dropped)]
                )
                if with_scores and update.scores is not None:
                    scores.append(np.rint(_FULL_SCORE * update.scores).astype(np.uint8))
                for clip, answer in update.clips:
                    classified += answer is not None
                    too_faint += answer is not None and clip.is_faint and answer.status != "ok"
                    if answer and answer.deviation is not None:
                        deviations[clip.end] = answer.deviation
                    if answer and len(warnings) < _MOST_WARNINGS:
                        warnings |= dict.fromkeys(answer.warnings)
        if 2 * too_faint >= classified and not isinstance(self._tracker, DetectorTracker):
            warnings[_TOO_QUIET] = None
        return replace(
            self._summarised(stretches, list(warnings)),
            scores=self._thinned(np.concatenate(scores)) if scores else None,
            trend=self._trend(deviations) if self._source.dictionary.normal_label else None,
        )

    def ticks(self) -> list[Stretch]:
        """Do the scan, and give only its stretches, in ticks."""
        return [stretch for update in self._updates() for stretch in update.finished]

    def time_at(self, tick: float) -> float:
        """Convert a tick to the recording's seconds. Where no rate is known, it stays in samples."""
        return rounded_seconds(self._recording.seconds_at(tick, self.rate), self.rate) if self.rate else tick

    def _updates(self) -> Iterator[Update]:
        for signals in self._pieces():
            for update in self._tracker.push(self._source.converted(signals)):
                check_cancelled()
                yield update
        yield from self._tracker.finish()

    def _pieces(self) -> Iterator[Arrays]:
        samples_per_tick = self._source.samples_per_tick
        at_once = math.ceil(_SAMPLES_AT_ONCE / sum(samples_per_tick.values()))
        for block in self._recording.blocks():
            signals = Source.of(self._source.dictionary, block).event.channels
            if signals.keys() != samples_per_tick.keys():
                raise InvalidInputError("a channel holds NaN for a part of the recording; fix the values")
            for start in range(0, len(signals[self._source.fastest]), at_once):
                edges = {name: (round(start * p), round((start + at_once) * p)) for name, p in samples_per_tick.items()}
                yield {name: signals[name][first:stop] for name, (first, stop) in edges.items()}

    def _summarised(self, stretches: list[Stretch], warnings: list[str]) -> Scan:
        stretches.sort(key=attrgetter("start"))
        events = [self._timed(stretch) for stretch in stretches if stretch.is_event]
        return Scan(
            label=_most_common_label(events),
            unit="seconds" if self.rate else "samples",
            mode=self._tracker.mode,
            timeline=list(map(self._timed, timeline_of(stretches, self._tracker.buffer.end))),
            events=events,
            warnings=warnings,
            method=self._tracker.method,
            sample_rate=self.rate,
            datetime=self._recording.datetime_at(0),
        )

    def _timed(self, stretch: Stretch) -> Stretch:
        timed = stretch.timed(self.time_at)
        return replace(timed, datetime=self._recording.datetime_at(timed.start)) if self.rate else timed

    def _trend(self, deviations: dict[int, float]) -> Trend:
        """Reduce the deviations, by the tick at which their clips end, to a bounded number of points."""
        points, step = list(deviations.items()), math.ceil(len(deviations) / _MOST_TREND_POINTS) or 1
        highest = [max(points[first : first + step], key=itemgetter(1)) for first in range(0, len(points), step)]
        return Trend([self.time_at(tick) for tick, _ in highest], [rounded_deviation(value) for _, value in highest])

    def _thinned(self, scores: Array) -> Scores:
        """Reduce the scores of all frames (T, lanes) to the highest in each of a bounded number of steps."""
        tracker, detector = self._tracker, self._source.dictionary.detector
        assert isinstance(tracker, DetectorTracker)
        assert detector is not None
        count = min(len(scores), _MOST_SCORES_A_CLASS, _MOST_SCORES // scores.shape[1])
        times, step = np.linspace(0, self.time_at(tracker.buffer.end), count, endpoint=False, retstep=True)
        ticks = np.array([self._recording.sample_at(time, self.rate) for time in times]) if self.rate else times
        highest = np.maximum.reduceat(scores, np.minimum(ticks // tracker.step, len(scores) - 1).astype(int))
        return Scores(float(step), dict(zip(detector.labels, highest.T.tolist(), strict=False)))


def scan(classifier: Classifier, recording: Recording, options: ScanOptions | None = None) -> Scan:
    """Find and classify the events in a long recording."""
    return Scanner(classifier, recording, options or ScanOptions()).run()


def _most_common_label(events: list[Stretch]) -> str | None:
    votes = Counter[str]()
    for event in events:
        if event.label is not None:
            votes[event.label] += event.windows
    return max(votes, key=votes.__getitem__, default=None)

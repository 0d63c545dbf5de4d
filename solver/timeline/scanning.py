"""Scanning a whole recording: it is given to a tracker a piece at a time."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from operator import attrgetter

from solver.classify.classifier import Classifier
from solver.common.cancellation import cancellable, check_cancelled
from solver.detection.source import Source
from solver.events.modes import Mode
from solver.events.recording import Recording
from solver.timeline.options import ScanOptions
from solver.timeline.stretches import Stretch, timeline_of
from solver.timeline.tracker import Update
from solver.timeline.trackers import open_tracker

_SAMPLES_AT_ONCE = 2**19
_MOST_WARNINGS = 20
_TOO_QUIET = (
    "little in the recording stands out or is as loud as the training events; if some are missed, check its gain"
)


@dataclass(frozen=True)
class Scan:
    """What happened when in a long recording."""

    label: str | None
    """The label that most windows or bursts got."""
    unit: str
    """The unit of start and end: "seconds", or "samples" when no rate is known."""
    mode: Mode
    timeline: list[Stretch]
    """The whole recording, one stretch after another."""
    events: list[Stretch]
    """The stretches that are not background."""
    warnings: list[str]


class Scanner:
    """Scans one recording. Whatever is wrong with the request is raised when this is made, before any long work."""

    def __init__(self, classifier: Classifier, recording: Recording, options: ScanOptions) -> None:
        self._recording, self._source = recording, Source.of(classifier.dictionary, recording.event)
        classifier.check_method(options.model, options.params)
        classify = partial(classifier.classify, model=options.model, params=options.params, locate=False)
        self._tracker, self._checkpoint = open_tracker(classify, self._source, options), classifier.checkpoint
        self._ticks = len(self._source.event.channels[self._source.fastest])
        advice = "use less overlap or a shorter recording"
        classifier.limits.check("max_windows", self._tracker.windows_in(self._ticks), "windows in this scan", advice)

    @property
    def rate(self) -> float | None:
        """Ticks a second, or None where no rate is known."""
        return self._source.rate

    def run(self, progress: Callable[[float], None] = lambda share: None) -> Scan:
        """Do the scan, telling `progress` now and then what share of it is done."""
        with cancellable(self._checkpoint):
            return self._summarised(self._updates(progress))

    def _summarised(self, updates: Iterator[Update]) -> Scan:
        stretches: list[Stretch] = []
        warnings = dict.fromkeys([*self._source.warnings, *self._source.duration_warnings])
        classified = too_faint = 0
        for update in updates:
            stretches += update.finished
            warnings |= dict.fromkeys(update.warnings)
            for clip, answer in update.clips:
                classified += answer is not None
                too_faint += answer is not None and clip.is_faint and answer.status != "ok"
                if answer and len(warnings) < _MOST_WARNINGS:
                    warnings |= dict.fromkeys(answer.warnings)
        if 2 * too_faint >= classified:
            warnings[_TOO_QUIET] = None
        stretches.sort(key=attrgetter("start"))
        events = [stretch.timed(self.time_at) for stretch in stretches if stretch.is_event]
        timeline = [stretch.timed(self.time_at) for stretch in timeline_of(stretches, self._tracker.buffer.end)]
        unit = "seconds" if self.rate else "samples"
        return Scan(_most_common_label(events), unit, self._tracker.mode, timeline, events, list(warnings))

    def _updates(self, progress: Callable[[float], None]) -> Iterator[Update]:
        signals, samples_per_tick = self._source.event.channels, self._source.samples_per_tick
        at_once = math.ceil(_SAMPLES_AT_ONCE / sum(samples_per_tick.values()))
        for start in range(0, self._ticks, at_once):
            piece = {
                name: signals[name][round(start * p) : round((start + at_once) * p)]
                for name, p in samples_per_tick.items()
            }
            for update in self._tracker.push(self._source.converted(piece)):
                check_cancelled()
                if update.clips:
                    last_clip, _ = update.clips[-1]
                    progress(last_clip.end / self._ticks)
                yield update
        yield from self._tracker.finish()

    def time_at(self, tick: float) -> float:
        """Convert a tick to the recording's seconds. Where no rate is known, it stays in samples."""
        return self._recording.seconds_at(tick, self.rate) if self.rate else tick


def scan(classifier: Classifier, recording: Recording, options: ScanOptions | None = None) -> Scan:
    """Find and classify the events in a long recording."""
    return Scanner(classifier, recording, options or ScanOptions()).run()


def _most_common_label(events: list[Stretch]) -> str | None:
    votes = Counter[str]()
    for event in events:
        if event.label is not None:
            votes[event.label] += event.windows
    return max(votes, key=votes.__getitem__, default=None)

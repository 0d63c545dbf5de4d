"""A whole recording, fed to the machine a piece at a time."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from solver.classify.classifier import Classifier
from solver.detection.source import Source
from solver.events.course import Mode
from solver.events.recording import Recording
from solver.timeline.machine import Machine, Step
from solver.timeline.options import ScanOptions
from solver.timeline.states import States
from solver.timeline.stretches import Stretch

_CLIPS_AT_ONCE = 128
_SAMPLES_AT_ONCE = 2**19
# Unlike a stream, a scan can look ahead as far as the background is ever remembered.
_WARM_UP_TICKS = 2**62
_MOST_WARNINGS = 20
_TOO_QUIET = (
    "little in the recording stands out or is as loud as the training events; if some are missed, check its gain"
)


@dataclass(frozen=True)
class Scan:
    label: str | None
    """The one that most windows or bursts got."""
    unit: str
    """Of start and end: "seconds", or "samples" when no rate is known."""
    mode: Mode
    timeline: list[Stretch]
    events: list[Stretch]
    """The stretches that are not background."""
    warnings: list[str]


class Scanner:
    """Whatever is wrong with the request is raised when this is made, before any long work."""

    def __init__(self, classifier: Classifier, recording: Recording, options: ScanOptions) -> None:
        self._recording, self._source = recording, Source.of(classifier.dictionary, recording.event)
        classifier.check_method(options.model, options.params)
        classify = partial(classifier.classify, model=options.model, params=options.params, locate=False)
        self._checkpoint = classifier.checkpoint
        self._machine = Machine(classify, self._source, options, _WARM_UP_TICKS, _CLIPS_AT_ONCE)
        self._ticks = len(self._source.event.channels[self._source.fastest])
        if isinstance(follower := self._machine.follower, States):
            advice = "use less overlap or a shorter recording"
            classifier.limits.check("max_windows", self._ticks / follower.hop, "windows in this scan", advice)

    @property
    def rate(self) -> float | None:
        return self._source.rate

    def run(self, progress: Callable[[float], None] = lambda share: None) -> Scan:
        timeline: list[Stretch] = []
        warnings, classified, too_faint = dict.fromkeys(self._source.warnings), 0, 0
        for step in self._steps(progress):
            timeline += (stretch.timed(self.time_at) for stretch in step.finished)
            for clip, answer in step.heard:
                classified += answer is not None
                too_faint += answer is not None and clip.is_faint and answer.status != "ok"
                if answer and len(warnings) < _MOST_WARNINGS:
                    warnings |= dict.fromkeys(answer.warnings)
        events = [stretch for stretch in timeline if stretch.is_event]
        if 2 * too_faint >= classified:
            warnings[_TOO_QUIET] = None
        unit = "seconds" if self.rate else "samples"
        return Scan(_most_common_label(events), unit, self._machine.mode, timeline, events, list(warnings))

    def _steps(self, progress: Callable[[float], None]) -> Iterator[Step]:
        signals, paces = self._source.event.channels, self._source.paces
        at_once = math.ceil(_SAMPLES_AT_ONCE / sum(paces.values()))
        for start in range(0, self._ticks, at_once):
            piece = {name: signals[name][round(start * p) : round((start + at_once) * p)] for name, p in paces.items()}
            for step in self._machine.hear(self._source.converted(piece)):
                self._checkpoint()
                progress(step.heard[-1][0].end / self._ticks)
                yield step
        yield from self._machine.finish()

    def time_at(self, tick: float) -> float:
        return self._recording.seconds_at(tick, self.rate) if self.rate else tick


def scan(classifier: Classifier, recording: Recording, options: ScanOptions | None = None) -> Scan:
    return Scanner(classifier, recording, options or ScanOptions()).run()


def _most_common_label(events: list[Stretch]) -> str | None:
    votes = Counter[str]()
    for event in events:
        if event.label is not None:
            votes[event.label] += event.windows
    return max(votes, key=votes.__getitem__, default=None)

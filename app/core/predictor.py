"""Classifying and scanning with a stored version. Each result says which dictionary and version it comes from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from models_store import Version
from solver import Answer, Classifier, Event
from solver.classify.options import ClassifyOptions
from solver.common.limits import Limits
from solver.dictionary.cache import Cache, PlainCache
from solver.events.recording import Recording
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import Scan, Scanner


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    """The answer about one event."""

    id: str | None
    """That of the event, or the name of its file."""
    dictionary: str
    """The name of the one that answered."""
    version: int
    """The number of the version that answered."""


@dataclass(frozen=True)
class Results:
    """The answers about many events."""

    results: list[Result]
    """In the order of the events."""
    warnings: list[str] = field(default_factory=list)
    """From reading the events."""


@dataclass(frozen=True)
class Timeline(Scan):
    """What happened when in one recording."""

    dictionary: str
    """The name of the one that answered."""
    version: int
    """The number of the version that answered."""


@dataclass(frozen=True)
class Predictor:
    """Classifies events and scans recordings with one version of a dictionary."""

    version: Version
    limits: Limits
    cache: Cache = field(default_factory=PlainCache)
    threads: int = 1

    @cached_property
    def classifier(self) -> Classifier:
        return Classifier(self.version.dictionary, self.cache, self.limits, threads=self.threads)

    def classify(self, events: Sequence[Event], options: ClassifyOptions, keep_going: bool = False) -> list[Result]:
        """Answer each event. With `keep_going`, a bad one gets the status "error" instead of raising."""
        arguments = {name: getattr(options, name) for name in ClassifyOptions.model_fields}
        answers = self.classifier.classify(events, keep_going=keep_going, **arguments)
        return [
            Result(**vars(answer), id=event.id, dictionary=self.version.name, version=self.version.number)
            for event, answer in zip(events, answers, strict=True)
        ]

    def scan(
        self,
        recording: Recording,
        options: ScanOptions,
        progress: Callable[[float], None] = lambda share: None,
        with_scores: bool = False,
    ) -> Timeline:
        """Find the events in a long recording. `progress` is told what share is done."""
        found = Scanner(self.classifier, recording, options).run(progress, with_scores)
        return Timeline(**vars(found), dictionary=self.version.name, version=self.version.number)

    def check_scan(self, recording: Recording, options: ScanOptions) -> None:
        """Raise whatever `scan` would refuse, without scanning."""
        Scanner(self.classifier, recording, options)

"""Comparing two versions of a dictionary on the same events: which answers change, and are they better?"""

from dataclasses import dataclass

from app.core.predictor import Predictor
from app.core.uploading import loss_in_replacing
from app.readers.file import Reading
from models_store import Version
from solver import Dictionary, Event, InvalidInputError
from solver.classify.options import ClassifyOptions
from solver.confidence.calibration import Status
from solver.evaluation.evaluate import is_pause, leakage_warnings


@dataclass(frozen=True)
class BriefAnswer:
    """What one version says of one event."""

    label: str | None
    """The nearest class."""
    status: Status
    """As in a classification. It is "error" where the event does not suit the version."""
    probability: float | None
    """That of the label."""
    right: bool | None
    """Whether it is the true label with the status "ok", or "unknown" for a class that the version lacks."""

    @property
    def outcome(self) -> tuple[Status, str | None]:
        """What a caller acts on. The label of an event that is not "ok" is only a guess."""
        return self.status, self.label if self.status == "ok" else None


@dataclass(frozen=True)
class ChangedAnswer:
    """An event that the two versions answer differently."""

    id: str
    """That of the event, or of the kept query."""
    label: str | None
    """Its true label, if it came with one."""
    before: BriefAnswer
    after: BriefAnswer


@dataclass(frozen=True)
class VersionScore:
    """How one version did on the events."""

    version: int
    """Its number."""
    version_id: str
    """Its id. Send the candidate's with the promotion, and the baseline's as If-Match."""
    right: int
    """How many of the labelled events it got right."""
    unknown: int
    """How many events it called unknown."""
    errors: int
    """How many events did not suit it at all."""


@dataclass(frozen=True)
class Comparison:
    """How a candidate's answers differ from those of a baseline, which by default is the current version."""

    dictionary: str
    """Its name."""
    baseline: VersionScore
    candidate: VersionScore
    events: int
    """How many both were asked about."""
    labelled: int
    """How many of those came with their true label."""
    fixed: int
    """How many answers were wrong and are right."""
    broken: int
    """How many answers were right and are wrong."""
    changes: list[ChangedAnswer]
    """Each event whose status changes, or whose label does while it is "ok"."""
    warnings: list[str]
    """What promoting the candidate would drop, and why these figures may mislead."""


def compare(baseline: Predictor, candidate: Predictor, reading: Reading) -> Comparison:
    """Ask both versions about the events that were read, and list the answers that differ."""
    new = candidate.version.dictionary
    events = [event for event in reading.events if not is_pause(new, new.recipe.background_label, event)]
    baseline.limits.check("max_batch", len(events), "events in one comparison", "send fewer at a time")
    (before, old_errors), (after, new_errors) = _answers(baseline, events), _answers(candidate, events)
    if len(old_errors) == len(new_errors) == len(events):
        raise InvalidInputError(new_errors[0] if events else "the recordings hold no marked event to compare on")
    changes = [
        ChangedAnswer(event.name(index), event.label, first, second)
        for index, (event, first, second) in enumerate(zip(events, before, after, strict=True))
        if first.outcome != second.outcome
    ]
    rights = [(first.right, second.right) for first, second in zip(before, after, strict=True)]
    warnings = [*_warnings(baseline, events, old_errors), *_warnings(candidate, events, new_errors)]
    warnings += _caveats(baseline.version, candidate.version)
    return Comparison(
        dictionary=candidate.version.name,
        baseline=_score(baseline, before),
        candidate=_score(candidate, after),
        events=len(events),
        labelled=sum(event.label is not None for event in events),
        fixed=rights.count((False, True)),
        broken=rights.count((True, False)),
        changes=changes,
        warnings=[*reading.warnings, *warnings],
    )


def _answers(predictor: Predictor, events: list[Event]) -> tuple[list[BriefAnswer], list[str]]:
    """Classify the events. Also give the error of each that does not suit the version."""
    results, answers = predictor.classify(events, ClassifyOptions(), keep_going=True), []
    for event, result in zip(events, results, strict=True):
        right = _is_right(event.label, result.label, result.status, predictor.version.dictionary)
        answers.append(BriefAnswer(result.label, result.status, result.probability, right))
    return answers, [result.error for result in results if result.error]


def _is_right(truth: str | None, label: str | None, status: Status, dictionary: Dictionary) -> bool | None:
    if truth is None:
        return None
    return (status, label) == ("ok", truth) if truth in dictionary.classes else status == "unknown"


def _score(predictor: Predictor, answers: list[BriefAnswer]) -> VersionScore:
    statuses = [answer.status for answer in answers]
    right = sum(bool(answer.right) for answer in answers)
    version = predictor.version
    return VersionScore(version.number, version.id, right, statuses.count("unknown"), statuses.count("error"))


def _caveats(baseline: Version, candidate: Version) -> list[str]:
    """Say what the answers do not show."""
    if baseline.id == candidate.id:
        return [f"version {candidate.number} was compared with itself"]
    caveats = []
    if loss := loss_in_replacing(baseline, candidate.dictionary):
        caveats.append(f"if promoted, {loss}")
    if baseline.dictionary.recordings or candidate.dictionary.recordings:
        caveats.append("this compares how events are named, not how scans find them; evaluate each version for that")
    return caveats


def _warnings(predictor: Predictor, events: list[Event], errors: list[str]) -> list[str]:
    version = predictor.version
    warnings = leakage_warnings(version.dictionary, [event for event in events if event.label is not None])
    if errors:
        warnings.append(f"it cannot answer {len(errors)} of the events: {errors[0]}")
    return [f"version {version.number}: {warning}" for warning in warnings]

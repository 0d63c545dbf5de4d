"""The form of a job's record and of its results, for the OpenAPI document. The solver makes them as plain values."""

from dataclasses import dataclass
from typing import Any, Literal

from app.core.predictor import Results, Timeline
from app.web.summaries import Summary
from solver.detector.detector import ExpectedDetection

JobState = Literal["queued", "running", "done", "failed", "cancelled"]


@dataclass(frozen=True)
class Candidate:
    """One combination of settings that tuning tried."""

    features: dict[str, Any] | None
    """Its front end, as an upload takes it."""
    scaling: str | None
    """How its features are scaled."""
    sensors: dict[str, list[str]] | None
    """The channels that it groups into sensors."""
    model: str
    """The model that it classifies with."""
    params: dict[str, Any]
    """The parameters that it names."""
    factors: dict[str, float]
    """What each default weight is multiplied by."""
    accuracy: float
    """On held-out events."""
    events: int
    """How many it was tried on."""
    kernel_width: float | None
    """Always null."""
    accuracy_with_failed_sensors: float | None
    """Always null."""


@dataclass(frozen=True)
class Tuning:
    """The result of tuning."""

    version: int
    """The version that the winner became."""
    winner: Candidate
    best_sparse: Candidate | None
    """The best with a sparse model."""
    ranking: list[Candidate]
    """The best first."""
    screened: int
    """How many front ends were tried."""
    folds: int
    """Of the cross-validation."""
    seconds: float
    """How long it took."""
    warnings: list[str]
    """Why the figures may mislead."""


@dataclass(frozen=True)
class ClassFigures:
    """How an evaluation went for one class."""

    events: int
    """How many are truly of it."""
    recall: float | None
    """The share of those that got its label."""
    precision: float | None
    """The share of the answers with its label that were right."""
    unknown: int = 0
    """How many of its events were called unknown."""


@dataclass(frozen=True)
class GroupFigures:
    """How an evaluation went for one group, such as a person."""

    events: int
    """How many of its events were classified."""
    accuracy: float
    """The share of those whose nearest class is the true one."""
    interval: list[float]
    """The two ends of its 95% interval."""
    unknown: int
    """How many of its events were called unknown."""
    held_out: bool
    """Whether what answered them had learned no event of this group."""


@dataclass(frozen=True)
class Confusion:
    """The confusion matrix."""

    labels: list[str]
    """Those of the rows and the columns."""
    counts: list[list[int]]
    """A row for each true label, a column for each given one, and a last column for no label."""


@dataclass(frozen=True)
class JudgedEvent:
    """An event that an evaluation got wrong, or called unknown."""

    index: int
    """Its place in the test set, or without one in the dictionary, from 0."""
    id: str
    """Its own, or its place among the events."""
    label: str
    """The true one."""
    given: str | None
    """The label of its answer."""
    margin: float
    """That of its answer."""
    novelty: float | None = None
    """That of an unknown event."""
    deviation: float | None = None
    """That of an unknown event."""


@dataclass(frozen=True)
class Evaluation:
    """The result of an evaluation."""

    method: str
    """The words "test set", or the kind of cross-validation."""
    model: str
    """The model that was measured."""
    events: int
    """How many were classified."""
    accuracy: float
    """The share whose nearest class is the true one."""
    interval: list[float]
    """The two ends of its 95% interval."""
    classes: dict[str, ClassFigures]
    """The figures of each."""
    confusion: Confusion
    misclassified: list[JudgedEvent]
    """The events that got a wrong label."""
    unknown: int
    """How many events were called unknown."""
    calibration_error: float | None
    """The mean gap between the probabilities and the accuracy."""
    comparison: dict[str, Any] | None
    """In `rows`, each model's `accuracy` on each set of `sensors`; and on how many `events`."""
    best_sparse: dict[str, Any] | None
    """The best sparse `model` on all sensors, and its `accuracy`."""
    failed_channels: list[dict[str, float | None]]
    """For each `share` of failed channels, the accuracy under each kind of failure."""
    interference: list[dict[str, Any]]
    """For each `snr_db` of the background, the `accuracy`, that `without_denoising`, and that of all `models`."""
    warnings: list[str]
    """Why the figures may mislead."""
    groups: dict[str, GroupFigures] | None = None
    """The figures of each group that the events name."""
    groups_held_out: bool | None = None
    """Whether every event is of a group that was held out whole."""
    unknown_counted_right: int | None = None
    """How many unknown events count as right, since their nearest class is the true one."""
    unknown_events: list[JudgedEvent] | None = None
    """The events that were called unknown."""
    timeline: dict[str, Any] | None = None
    """How scans of the marked recordings did, by event and by time."""
    expected_detection: ExpectedDetection | None = None
    """As in the version's summary."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """The state of a background job: its progress, and once it has ended, its result or error."""

    id: str
    """For GET /jobs/{id}."""
    kind: Literal["upload", "tune", "evaluate", "classify", "scan"]
    """What it does, which decides the form of its result."""
    dictionary: str
    """The name of the one that it works on."""
    version: int
    """The version that it works on. An upload has 0."""
    fingerprint: str
    """A hash of that version's atoms. An upload has an empty one."""
    created: str
    """When it was started, in ISO 8601."""
    created_by: str | None
    """The name of the key that started it."""
    state: JobState
    """It has ended unless it is queued or running."""
    progress: float
    """From 0 to 1."""
    stage: str
    """What is under way."""
    result: Summary | Tuning | Evaluation | Results | Timeline | None
    """Once it is done: that of an upload, a tune, an evaluation, a classification or a scan."""
    error: str | None
    """Why it failed."""
    renewed: float
    """When it was last heard from, in seconds since 1970."""


@dataclass(frozen=True)
class JobList:
    """The jobs that the caller may see."""

    jobs: list[Job]
    """Newest first, each with a null `result`."""
    total: int
    """How many there would be without the limit."""

"""The service's answers, typed. The manual's API page says what each field means."""

from collections import Counter
from collections.abc import Iterable, Iterator
from datetime import datetime
from operator import itemgetter
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ModelWrapValidatorHandler, PrivateAttr, model_validator

from sparsefuse.client import evaluation_tables
from sparsefuse.client.display import Display, Rows, Table, counted, frame_of, percent, printable
from sparsefuse.errors import InvalidInputError

Rate = float | dict[str, float] | None
Waveforms = dict[str, dict[str, list[float]]]


class Record(BaseModel):
    """The base of all responses: a read-only object with an attribute for each JSON field."""

    # A newer service may send more fields; they become attributes too.
    model_config = ConfigDict(extra="allow", frozen=True, defer_build=True)
    _as_sent: dict[str, Any] = PrivateAttr()

    @model_validator(mode="wrap")
    @classmethod
    def _keep_as_sent(cls, document: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        record = validate(document)
        if isinstance(document, dict):
            record._as_sent = document
        return record

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON object that the service sent."""
        return self._as_sent


class Tabular(Record):
    """A result that is mainly a table. It prints as one, in a terminal and in a notebook."""

    _columns: ClassVar[list[str]]
    _printed_columns: ClassVar[list[str] | None] = None
    """By default all."""

    def to_frame(self) -> Any:
        """Return its table as a pandas DataFrame."""
        return frame_of(self._columns, self._rows())

    def _rows(self) -> Rows:
        raise NotImplementedError

    def _headline(self) -> str:
        raise NotImplementedError

    def _display(self) -> Display:
        table = Table.of(self._printed_columns or self._columns, self._rows())
        return Display(self._headline(), [table], getattr(self, "warnings", []))

    def _one_line(self) -> str:
        """For a result that often stands in a list."""
        warnings = self._display().warnings
        return printable(f"<{self._headline()} | {counted(len(warnings), 'warning')}>")

    def __str__(self) -> str:
        return self._display().as_text()

    __repr__ = __str__

    def _repr_html_(self) -> str:
        return self._display().as_html()


def _rows_of(records: Iterable[Record], columns: list[str]) -> Rows:
    return [{name: getattr(record, name) for name in columns} for record in records]


class ExpectedAccuracy(Record):
    """A dictionary's accuracy on its own held-out events, with a 95% interval."""

    accuracy: float
    interval: tuple[float, float]
    events: int
    optimistic: bool
    note: str


class ExpectedFalseAlarms(Record):
    """The share of held-out healthy events that were unknown, with a 95% interval."""

    rate: float
    interval: tuple[float, float]
    events: int
    note: str


class MissedMark(Record):
    """An unmarked stretch of an uploaded recording that looks like the marked events."""

    recording: str | None
    start: float
    end: float
    label: str


class ExpectedDetection(Record):
    """How well scans did on held-out marks, and by which method."""

    method: str
    f1: float
    precision: float
    recall: float
    marks: int
    optimistic: bool
    missed_marks: list[MissedMark]
    note: str


class Changes(Record):
    """How a version differs from the one that it is based on: in how many events, and in which classes and settings."""

    added: int
    removed: int
    relabelled: int
    classes_added: list[str]
    classes_removed: list[str]
    settings: list[str]


class Summary(Tabular):
    """One version of a dictionary: its classes, sensors, features and expected accuracy."""

    name: str
    dictionary_id: str | None = None
    version: int
    version_id: str | None = None
    current: bool
    staged: bool = False
    aliases: list[str] = []
    created: str
    created_by: str | None = None
    action: str
    note: str | None = None
    parent: int | None = None
    based_on: int | None = None
    replaced: int | None = None
    changes: Changes | None = None
    former_classes: dict[str, str] | None = None
    digest: str
    classes: list[str]
    class_counts: dict[str, int]
    sensors: list[str]
    channels: dict[str, list[str]]
    events: int
    atoms: int
    features: dict[str, Any] | None
    views: dict[str, float] | None = None
    axes: list[list[str]] | None = None
    encoder: dict[str, str] | None = None
    channel_weights: dict[str, float] | None = None
    feature_lengths: dict[str, int]
    segment_lengths: dict[str, int] | None
    mode: str | None = None
    background_label: str | None = None
    normal_label: str | None = None
    scaling: str
    sample_rate: Rate
    units: dict[str, str] = {}
    defaults: dict[str, Any]
    calibrated: bool
    expected_accuracy: ExpectedAccuracy | None = None
    expected_detection: ExpectedDetection | None = None
    expected_false_alarms: ExpectedFalseAlarms | None = None
    relearn: str | None = None
    warnings: list[str]

    _columns = ["label", "events"]

    @property
    def front_end(self) -> str | None:
        """Its kind of features in a few words, with the options that choose its views."""
        if not self.features:
            return None
        orientation = self.features.get("orientation")
        options = ["pretrained"] * bool(self.encoder) + [f"{orientation} orientation"] * (
            orientation in ("fixed", "any")
        )
        return ", ".join([self.features["kind"], *options])

    def __repr__(self) -> str:
        return self._one_line()

    def _rows(self) -> Rows:
        return [{"label": label, "events": events} for label, events in self.class_counts.items()]

    def _headline(self) -> str:
        size = f"{counted(self.events, 'event')} on {counted(len(self.sensors), 'sensor')}"
        expected = self.expected_accuracy
        accuracy = f" Expected accuracy: {percent(expected.accuracy)}. It is {expected.note}." if expected else ""
        return f"{self.name}, version {self.version}: {size} ({self.front_end or 'ready features'}).{accuracy}"


class Listing(Tabular):
    """The service's dictionaries, and those that are damaged. It can be used as a list of its `dictionaries`."""

    dictionaries: list[Summary]
    damaged: dict[str, str]
    scope: list[str] | None = None

    _columns = ["name", "version", "events", "classes", "sensors"]

    def _rows(self) -> Rows:
        return _rows_of(self.dictionaries, self._columns)

    def _headline(self) -> str:
        damaged = f" Damaged: {', '.join(self.damaged)}." if self.damaged else ""
        return f"{counted(len(self), 'dictionary', 'dictionaries')}.{damaged}"

    def __iter__(self) -> Iterator[Summary]:  # type: ignore[override]
        return iter(self.dictionaries)

    def __len__(self) -> int:
        return len(self.dictionaries)

    def __getitem__(self, index: int) -> Summary:
        return self.dictionaries[index]


class History(Record):
    """The versions of one dictionary, oldest first."""

    versions: list[Summary]


class BriefAnswer(Record):
    """What one version says of one event, and whether that is right."""

    label: str | None
    status: str
    probability: float | None
    right: bool | None


class ChangedAnswer(Record):
    """An event that two versions answer differently."""

    id: str
    label: str | None
    before: BriefAnswer
    after: BriefAnswer


class VersionScore(Record):
    """How one of two versions did on the events that they were compared on."""

    version: int
    version_id: str
    right: int
    unknown: int
    errors: int


class Comparison(Tabular):
    """How a candidate's answers differ from those of a baseline, which by default is the current version."""

    dictionary: str
    baseline: VersionScore
    candidate: VersionScore
    events: int
    labelled: int
    fixed: int
    broken: int
    changes: list[ChangedAnswer]
    warnings: list[str]

    _columns = ["id", "label", "before", "after", "status_before", "status_after"]

    def _rows(self) -> Rows:
        cells = (
            (own.id, own.label, own.before.label, own.after.label, own.before.status, own.after.status)
            for own in self.changes
        )
        return [dict(zip(self._columns, row, strict=True)) for row in cells]

    def _headline(self) -> str:
        versions = f"Version {self.candidate.version} against {self.baseline.version}"
        return f"{versions}, on {counted(self.events, 'event')}: {self.fixed} fixed, {self.broken} broken."


class NamedKey(Record):
    """A key without its secret: its role, its dictionaries and its expiry."""

    name: str
    role: str
    dictionaries: list[str] | None
    created: datetime
    expires: datetime | None


class NewKey(NamedKey):
    """A key that has just been made, with its secret, which stays out of its printed form."""

    key: str = Field(repr=False)


class KeyList(Record):
    """The named keys, oldest first."""

    keys: list[NamedKey]


class _TrainingEvent(Record):
    index: int
    id: str
    label: str
    group: str | None


class Origin(Record):
    """A stretch of a long recording, in samples. The recording is known by a digest, which `inspect` gives too."""

    recording: str
    start: int
    stop: int


class MappedEvent(_TrainingEvent):
    """A training event, with its place on a two-dimensional map and how suspect its label is."""

    position: list[float] | None
    suspicion: float = 0
    held_out_label: str | None = None
    duplicate_of: int | None = None
    seconds: float | None = None
    origin: Origin | None = None


class EventMap(Tabular):
    """The training events of one version."""

    version: int | None = None
    version_id: str | None = None
    events: list[MappedEvent]

    _columns = ["index", "id", "label", "group", "suspicion", "held_out_label", "duplicate_of", "seconds"]

    def _rows(self) -> Rows:
        return _rows_of(self.events, self._columns)

    def _headline(self) -> str:
        return f"{counted(len(self.events), 'training event')}."


class Spectrogram(Record):
    """The spectrogram of one channel, as `levels` from 0 to 99 by time and frequency band."""

    channel: str
    highest: float
    levels: list[list[int]]


class Drawing(Record):
    """The data for plotting an event: its downsampled waveforms, and one spectrogram."""

    in_seconds: bool
    samples: int = 0
    channels: Waveforms
    spectrogram: Spectrogram | None = None


class DrawnEvent(_TrainingEvent, Drawing):
    """A training event with the data for plotting it."""


class Samples(Record):
    """The file names of a dictionary's sample recordings."""

    samples: list[str]


class SolverReport(Record):
    """How the optimisation went: whether it converged, its iterations, its duality gap and its time."""

    converged: bool
    iterations: int
    objective: float
    gap: float
    seconds: float
    cache: str


class Witness(Record):
    """A training event that contributes to an answer, with its weight."""

    id: str
    index: int
    label: str
    weight: float


class Separation(Record):
    """The samples of a noisy query, taken apart into the cleaned signal and the interference, by channel."""

    cleaned: dict[str, list[float]]
    interference: dict[str, list[float]]


class NearestEvent(Record):
    """The training event of an answer's class that is most like the query."""

    id: str
    index: int
    label: str


class Band(Record):
    """The frequencies in which a query differs most from the nearest event, with both spectra on that channel."""

    channel: str
    low: float
    high: float
    unit: str
    change_db: float
    frequencies: list[float]
    query_db: list[float]
    nearest_db: list[float]


class Deviations(Record):
    """How a query differs from its class: by channel, by view, and in which band of frequencies."""

    nearest: NearestEvent
    channels: dict[str, float]
    views: dict[str, float]
    band: Band | None


class Explanation(Record):
    """What led to an answer: residuals by sensor, contributing training events, and the reconstruction."""

    residuals: dict[str, dict[str, float]]
    events: list[Witness]
    removed: dict[str, float | None] | None
    space: str
    split: dict[str, dict[str, list[list[float]]]]
    views: dict[str, float] | None = None
    channels: dict[str, float] | None = None
    signals: Separation | None = None
    deviations: Deviations | None = None


class Location(Record):
    """Where the event was found in a loosely cut recording."""

    start: float
    end: float
    unit: str


class Answer(Tabular):
    """The classification of one event: its label, its status, and the residual and probability of each class."""

    label: str | None
    status: str
    residuals: dict[str, float]
    probabilities: dict[str, float] | None
    margin: float
    concentration: float
    model: str
    params: dict[str, Any]
    sensors_used: list[str]
    sensors_dropped: dict[str, str]
    warnings: list[str]
    solver: SolverReport
    explanation: Explanation | None
    novelty: float | None = None
    error: str | None = None
    location: Location | None = None
    sensors_absent: list[str] = []
    snr_db: float | None = None
    removed_share: float | None = None
    deviation: float | None = None
    sensors_turned: list[str] = []
    id: str | None
    dictionary: str
    version: int

    _columns = ["label", "probability", "residual"]

    @property
    def probability(self) -> float | None:
        """That of the label, where the answer has a label and probabilities."""
        return self.probabilities[self.label] if self.probabilities and self.label else None

    def _rows(self) -> Rows:
        if not self.sensors_used:  # its residuals are zeros, which would read as a perfect match
            return []
        best_first, probabilities = sorted(self.residuals.items(), key=itemgetter(1)), self.probabilities or {}
        return [{"label": label, "probability": probabilities.get(label), "residual": own} for label, own in best_first]

    def _headline(self) -> str:
        sureness = "" if self.probability is None else f", {percent(self.probability)} sure"
        return f"{self.status}: {self.error or self.label or 'no label'}{sureness}"

    def __repr__(self) -> str:
        return self._one_line()


class Answers(Tabular):
    """The classifications of several events, in their order. It can be used as a list of its `results`."""

    results: list[Answer]
    warnings: list[str]

    _printed_columns = ["id", "label", "status", "probability", "deviation", "error"]
    _columns = [
        *_printed_columns,
        *("margin", "novelty", "snr_db", "sensors_dropped", "sensors_absent", "sensors_turned", "warnings"),
    ]

    def _rows(self) -> Rows:
        rows = _rows_of(self.results, self._columns)
        return [row | {"id": row["id"] or str(index)} for index, row in enumerate(rows)]

    def _headline(self) -> str:
        statuses = [f"{count} {status}" for status, count in Counter(answer.status for answer in self).items()]
        warned = sum(bool(answer.warnings) for answer in self)
        return f"{counted(len(self), 'answer')}: {', '.join(statuses)}; {warned} with warnings."

    @property
    def labels(self) -> list[str | None]:
        """The label of each answer, in order."""
        return [answer.label for answer in self.results]

    def __iter__(self) -> Iterator[Answer]:  # type: ignore[override]
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, index: int) -> Answer:
        return self.results[index]


class Stretch(Record):
    """A time interval of a recording or a stream, with its label and status."""

    start: float
    end: float
    label: str | None
    status: str
    windows: int
    probability: float | None = None
    sensitivity: float | None = None
    datetime: str | None = None
    deviation: float | None = None


_OF_A_STRETCH = ["start", "end", "label", "status", "probability", "deviation", "datetime"]


class Now(Record):
    """The state of a live stream: what is being detected, and which channels have failed or recovered."""

    time: float
    samples: int
    until: float
    start: float | None
    label: str | None
    status: str
    probability: float | None
    sensors_dropped: dict[str, str]
    failed: list[str]
    recovered: list[str]
    warnings: list[str]
    deviation: float | None = None


class Scores(Record):
    """A detector's highest score for each class in each `step` of time, from 0 to 100."""

    step: float
    classes: dict[str, list[int]]


class Trend(Record):
    """The deviation at each of these times of a recording."""

    times: list[float]
    deviations: list[float]


class Scan(Tabular):
    """What a long recording holds: its whole `timeline`, and the `events` without the background."""

    label: str | None
    unit: str
    mode: str = "states"
    timeline: list[Stretch]
    events: list[Stretch] = []
    warnings: list[str]
    method: str | None = None
    sample_rate: float | None = None
    datetime: str | None = None
    scores: Scores | None = None
    trend: Trend | None = None
    dictionary: str
    version: int

    _columns = _OF_A_STRETCH

    def _rows(self) -> Rows:
        return _rows_of(self.events, self._columns)

    def _headline(self) -> str:
        return f"{counted(len(self.events), 'event')}, with times in {self.unit}."


class FileScan(Scan):
    """The scan of one of many recordings."""

    file: str
    error: None = None


class FailedScan(Record):
    """One of many recordings that could not be scanned, and why."""

    file: str
    error: str
    timeline: list[Stretch] = []
    events: list[Stretch] = []
    warnings: list[str] = []


class Scans(Tabular):
    """The scans of many recordings, in their order. It can be used as a list of its `results`."""

    results: list[FileScan | FailedScan]
    warnings: list[str]

    _columns = ["file", *_OF_A_STRETCH]

    def _rows(self) -> Rows:
        return [{"file": scan.file} | row for scan in self for row in _rows_of(scan.events, _OF_A_STRETCH)]

    def _headline(self) -> str:
        failures = "".join(f" {scan.file} failed: {scan.error}." for scan in self if scan.error)
        return f"{counted(len(self._rows()), 'event')} in {counted(len(self), 'recording')}.{failures}"

    def __iter__(self) -> Iterator[FileScan | FailedScan]:  # type: ignore[override]
        return iter(self.results)

    def __len__(self) -> int:
        return len(self.results)

    def __getitem__(self, index: int) -> FileScan | FailedScan:
        return self.results[index]


class Proposals(Tabular):
    """The events that are proposed for the unlabelled parts of a recording."""

    unit: str
    mode: str
    events: list[Stretch]
    warnings: list[str]
    method: str | None = None

    _columns = _OF_A_STRETCH

    def _rows(self) -> Rows:
        return _rows_of(self.events, self._columns)

    def _headline(self) -> str:
        return f"{counted(len(self.events), 'proposed event')}, with times in {self.unit}."


class KeptQuery(Record):
    """A query that is kept for review, with the answer that it got."""

    id: str
    time: datetime
    event_id: str | None
    version: int
    source: str
    label: str | None
    status: str
    probability: float | None
    probabilities: dict[str, float] | None
    margin: float
    novelty: float | None
    sensors_dropped: dict[str, str]
    sensors_absent: list[str] = []
    deviation: float | None = None
    added_as: str | None
    dismissed: bool


class _Tally(Record):
    answers: int
    class_counts: dict[str, int]
    unknown: int
    with_failed_sensors: int


class Period(_Tally):
    """Counts of the kept answers in one interval of time."""

    start: datetime


class FailingSensor(Record):
    """A channel that failed in kept queries: how often, in which ways, and when it last did."""

    channel: str
    answers: int
    faults: dict[str, int]
    last: datetime


class Review(_Tally, Tabular):
    """A dictionary's kept queries, with statistics of their answers."""

    keep: int
    bytes: int
    unknown_rate: float | None
    period_seconds: int
    periods: list[Period]
    failing_sensors: list[FailingSensor]
    queries: list[KeptQuery]

    _columns = ["id", "time", "label", "status", "probability", "deviation", "added_as"]

    def _rows(self) -> Rows:
        return _rows_of(self.queries, self._columns)

    def _headline(self) -> str:
        return f"{counted(self.answers, 'kept answer')}, of which {self.unknown} unknown."


class Column(Record):
    """One column of a table, with the role that was detected for it and the reason."""

    number: int
    name: str
    unit: str
    role: str
    reason: str


class Inspection(Record):
    """How data was read: its formats, channels, lengths, sample rate and classes."""

    formats: list[str]
    events: int
    channels: list[str]
    samples: int
    shortest: int
    sample_rate: Rate
    units: dict[str, str] = {}
    columns: list[Column] = []
    class_counts: dict[str, int]
    warnings: list[str]
    seconds: float | None = None
    recording: str | None = None
    preview: Waveforms | None
    spectrogram: Spectrogram | None = None
    spans: list[tuple[float, float, str | None]] = []
    label_files: list[str] = []


class Job(Record):
    """Work that runs in the background on the service: its state and progress, and then its result or error."""

    id: str
    kind: str
    dictionary: str
    version: int
    fingerprint: str
    created: str
    created_by: str | None = None
    state: str
    progress: float
    stage: str
    result: dict[str, Any] | None
    error: str | None
    renewed: float


class JobList(Record):
    """The newest jobs, and how many there are in all."""

    jobs: list[Job]
    total: int


class Candidate(Record):
    """One combination of settings that tuning tried, with its accuracy."""

    features: dict[str, Any] | None
    scaling: str | None
    sensors: dict[str, list[str]] | None
    model: str
    params: dict[str, Any]
    factors: dict[str, float] = {}
    kernel_width: float | None
    accuracy: float
    accuracy_with_failed_sensors: float | None
    events: int


class Tuning(Tabular):
    """The result of tuning: the candidates in order of rank, and the version that the winner became."""

    version: int
    winner: Candidate
    best_sparse: Candidate | None
    ranking: list[Candidate]
    screened: int
    folds: int
    seconds: float
    warnings: list[str]

    _printed_columns = ["model", "params", "factors", "accuracy", "events"]
    _columns = [*_printed_columns, "features", "scaling", "sensors"]

    def _rows(self) -> Rows:
        return _rows_of(self.ranking, self._columns)

    def _headline(self) -> str:
        return f"The first of {counted(len(self.ranking), 'candidate')} became version {self.version}."


class Evaluation(Tabular):
    """The result of an evaluation: the accuracy, the confusion matrix, and any comparisons and stress tests."""

    method: str
    model: str
    events: int
    accuracy: float
    interval: tuple[float, float]
    classes: dict[str, dict[str, Any]]
    groups: dict[str, dict[str, Any]] = {}
    groups_held_out: bool | None = None
    confusion: dict[str, Any]
    misclassified: list[dict[str, Any]]
    unknown: int
    unknown_counted_right: int | None = None
    unknown_events: list[dict[str, Any]] = []
    calibration_error: float | None
    comparison: dict[str, Any] | None
    best_sparse: dict[str, Any] | None
    failed_channels: list[dict[str, Any]]
    interference: list[dict[str, Any]]
    timeline: dict[str, Any] | None = None
    expected_detection: ExpectedDetection | None = None
    warnings: list[str]

    def to_frame(self, table: Literal["classes", "groups", "confusion", "misclassified"] = "classes") -> Any:
        """Return one of its tables as a pandas DataFrame: by default, the figures of each class."""
        if table == "classes":
            rows = [{"label": label, **figures} for label, figures in self.classes.items()]
            return frame_of(["label", "events", "recall", "precision", "unknown"], rows)
        if table == "groups":
            rows = [{"group": group, **figures} for group, figures in self.groups.items()]
            return frame_of(["group", "events", "accuracy", "interval", "unknown", "held_out"], rows)
        if table == "confusion":
            labels = self.confusion["labels"]
            return frame_of([*labels, "no label"], self.confusion["counts"]).set_axis(labels)
        if table == "misclassified":
            return frame_of(["id", "label", "given", "margin"], self.misclassified)
        raise InvalidInputError("the tables are classes, groups, confusion and misclassified")

    def _display(self) -> Display:
        result = self.model_dump()
        return Display(evaluation_tables.headline(result), evaluation_tables.of(result), self.warnings)

"""The types that all readers share: a file, the options, the state of a request, and the result."""

import subprocess
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import PurePosixPath
from typing import Annotated, Any, Literal, NamedTuple, Protocol

import numpy as np
from pydantic import BeforeValidator, Field, StrictInt, StrictStr

from app.settings import Settings
from models_store.codec import UploadOptions
from solver import Dictionary, Event
from solver.common.arrays import Arrays
from solver.common.cancellation import check_cancelled
from solver.common.errors import InvalidInputError, quote_all
from solver.common.options import Number, Options, Positive
from solver.events.event import LONGEST_NAME, looks_swapped
from solver.events.labels import Label, as_text
from solver.events.names import Sensors, find_names
from solver.events.recording import Recording

MOST_SPANS = 50_000

Text = StrictStr | StrictInt
LabelText = Annotated[Text, BeforeValidator(as_text, json_schema_input_type=str | float | bool)]
Rate = Positive | dict[str, Positive]
_UnitName = Annotated[StrictStr, Field(min_length=1, max_length=40)]
Unit = _UnitName | dict[str, _UnitName]
_Time = Annotated[Number, Field(ge=-1e12, le=1e12)]
_Until = Annotated[Number, Field(ge=0, le=1e12)] | Literal["last_mark", "end"]
_AXIS = "(events|channels|samples)"


class Seekable(Protocol):
    """What is needed of a file to read parts of it."""

    def seek(self, position: int, /) -> object:
        """Go to a byte."""

    def read(self, count: int, /) -> bytes:
        """Read up to `count` bytes from there."""


class OnDisk(NamedTuple):
    """Bytes that lie within an open file."""

    file: Seekable
    start: int
    size: int

    def section(self, offset: int, count: int) -> bytes:
        """Read up to `count` of them, from `offset` on."""
        self.file.seek(self.start + offset)
        return self.file.read(max(0, min(count, self.size - offset)))


@dataclass(frozen=True)
class File:
    """The name and the bytes of one file of a request."""

    name: str
    """The name as the sender gave it. It is only ever text: nothing is opened or written by this name."""
    data: bytes
    part: str = "file"
    """The form field that it came in."""
    rest: "OnDisk | None" = None
    """Where all its bytes are, if `data` is only their start. Only scans take such a file."""
    found: dict[str, Any] = field(default_factory=dict, init=False, compare=False, repr=False)
    """A cache of what has been worked out from its bytes, such as its format."""

    @property
    def path(self) -> PurePosixPath:
        """Its name as a relative path with forward slashes."""
        return PurePosixPath(self.name.replace("\\", "/").lstrip("/"))

    @property
    def size(self) -> int:
        """All its bytes, held or not."""
        return self.rest.size if self.rest else len(self.data)

    def section(self, offset: int, count: int) -> bytes:
        """Read up to `count` of its bytes, from `offset` on."""
        return self.rest.section(offset, count) if self.rest else self.data[offset : offset + count]

    def whole(self) -> "File":
        """Give it with all its bytes in memory."""
        return File(self.name, self.section(0, self.size), self.part) if self.rest else self


def _listed(given: object) -> object:
    return given if isinstance(given, list) else [given]


def _span_fields(given: object) -> object:
    """Accept a span as [start, end, label], or as a stretch of a scan, whose label counts only if its status is ok."""
    if isinstance(given, list) and len(given) == len(LabelledSpan.model_fields):
        return dict(zip(LabelledSpan.model_fields, given, strict=True))
    if isinstance(given, dict) and "status" in given:
        label = given.get("label") if given["status"] == "ok" else None
        return {"start": given.get("start"), "end": given.get("end"), "label": label}
    return given


class LabelledSpan(Options):
    """A labelled stretch of a recording: in seconds from its start, or in samples if it has no rate."""

    start: _Time
    """Where it begins."""
    end: _Time
    """Where it ends."""
    label: Label | None = None
    """Its class."""


def _without_background(given: object) -> object:
    """Drop the background stretches of a scan's timeline, which stand for what nothing marks."""
    if not isinstance(given, list):
        return given
    return [span for span in given if not (isinstance(span, dict) and span.get("status") == "background")]


_Span = Annotated[LabelledSpan, BeforeValidator(_span_fields)]
_Spans = Annotated[list[_Span], Field(max_length=MOST_SPANS), BeforeValidator(_without_background)]


class ReadOptions(Options):
    """How to read the files: what they do not say themselves, or what would be guessed wrongly."""

    sample_rate: Rate | None = None
    """In Hz, for all channels or for each, where the data does not say."""
    layout: Annotated[str, Field(pattern=f"^{_AXIS}(, ?{_AXIS}){{1,2}}$")] | None = None
    """The axes of an array, such as "events,samples,channels"."""
    channels: dict[str, str] | list[str] | None = None
    """The channels to take from files: {"name in the file": "new name"}, or a list of names."""
    files: Literal["events", "sensors"] | None = None
    """Whether the files of one folder are separate events, or the sensors of one."""
    encoding: str | None = None
    """Of text files that are not Unicode, such as "cp1251"."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark of tables, where they leave it open."""
    label_column: Label | None = None
    """The column that labels each row: its name, or its number from 1. Usual names are found without it."""
    ignore_labels: Annotated[list[Label], BeforeValidator(_listed), Field(max_length=1000)] | None = None
    """Labels that mean "not labelled"."""
    background_label: Label | None = None
    """The label that means "nothing happens". Stretches that are left unmarked get it; without it they are left out."""
    marked_until: _Until | Annotated[dict[str, _Until], Field(max_length=20_000)] | None = None
    """How far the recordings, or each by its name, were searched for events. Later time is not taken as background."""
    split: Literal["bursts", "blank_lines", "none"] | None = None
    """How one file of repeats becomes several events; "none" keeps every recording whole."""
    units: Unit | None = None
    """Such as "m/s^2", for all channels or for each. It counts over what the data says."""
    column_roles: Annotated[dict[str, Literal["channel", "time", "ignored"]], Field(max_length=1000)] | None = None
    """Of a table's columns, each by its name or its number from 1, where they would be taken for something else."""
    row_order: Literal["time", "file"] | None = None
    """Whether rows are sorted by their stamps, or left as they are. By default, sorted where that joins them up."""
    spans: _Spans | None = None
    """The labelled stretches of one recording: in seconds from its start, or in samples if it has no rate."""
    event_index: Annotated[int, Field(strict=True, ge=0)] | None = None
    """Take only this one of the events that the files hold, counted from 0."""
    keep_going: bool | None = None
    """Leave out what cannot be read or does not fit the rest, with a warning for each, instead of refusing all."""


@dataclass(frozen=True)
class DictionaryInfo:
    """What is known of the dictionary that the events are meant for. Empty if there is none yet."""

    sensors: Sensors = field(default_factory=dict)
    rates: dict[str, float] = field(default_factory=dict)
    classes: Sequence[str] = ()
    example: Event | None = None
    """One of its training events."""


@dataclass
class Reading:
    """The result of reading a request: its events, and the warnings that came up."""

    events: list[Event]
    warnings: list[str] = field(default_factory=list)
    options: UploadOptions = field(default_factory=UploadOptions)
    """The options that came with the events, as in an export."""
    formats: list[str] = field(default_factory=list)
    from_files: bool = False
    recordings: list[Recording] = field(default_factory=list)
    """What files held, before it was cut into the events."""
    marked: list[Recording] = field(default_factory=list)
    """Those of them that have marks, as a dictionary keeps them."""
    label_files: list[str] = field(default_factory=list)
    """The names of the annotation files and the manifest."""
    fitted: Dictionary | None = None
    """The dictionary that came with the events, as in a .sparsefuse file."""

    def distinct_events(self, others: Sequence[Event] = ()) -> list[Event]:
        """Return the events with ids that differ from each other and from those of `others`.

        File names often repeat, so such an id gets a number. An id given in JSON is left as it is, to be refused.
        """
        taken, events = {event.id for event in others}, []
        copies = Counter[str]()
        for event in self.events:
            while self.from_files and (base := (event.id or "").partition(" (copy ")[0]) and event.id in taken:
                copies[base] += 1
                event = event.replace(id=f"{base[:240]} (copy {copies[base]})")
            taken.add(event.id)
            events.append(event)
        return events


def tolerated(keep_going: bool, read: Callable[[], Event], id: str | int | None = None) -> Event:
    """Call `read`, and with `keep_going` turn invalid input into an event with a defect.

    A limit still ends the reading: it is the request that is too large.
    """
    try:
        return read()
    except InvalidInputError as error:
        if not keep_going:
            raise
        return unreadable(error, id)


def unreadable(error: InvalidInputError, id: str | int | None) -> Event:
    """Make the event that stands in for one that cannot be read, with the error as its defect."""
    # The id may be what was wrong.
    return Event.unreadable(
        str(error), None if id is None else str(id).encode(errors="replace").decode()[-LONGEST_NAME:]
    )


@dataclass
class ReadContext:
    """The state of reading one request: its options, its warnings, and what it has used of its limits.

    Readers claim before they allocate, so that is also where they stop at the deadline.
    """

    options: ReadOptions
    settings: Settings
    known: DictionaryInfo = field(default_factory=DictionaryInfo)
    keep_going: bool = False
    """Whether an event that cannot be read keeps its place, instead of ending the reading."""
    has_other_labels: bool = False
    """Whether a manifest or an annotation file has come, whose column `label_column` may name."""
    cleanup: ExitStack = field(default_factory=ExitStack)
    helper: subprocess.Popen[bytes] | None = None
    """The process that decodes this request's files, once one has needed it."""
    warnings: dict[str, None] = field(default_factory=dict)
    unpacked_bytes: int = 0
    samples: int = 0
    files: int = 0

    @contextmanager
    def trial(self) -> Iterator["ReadContext"]:
        """Yield a copy whose warnings and claims are forgotten, for a first look at files that are read again later."""
        trial = replace(self, warnings={})
        try:
            yield trial
        finally:
            self.helper = trial.helper

    @property
    def channels(self) -> list[str]:
        """The names of the dictionary's channels."""
        return [channel for group in self.known.sensors.values() for channel in group]

    def wanted_channels(self, names: Collection[str]) -> Collection[str]:
        """Pick those of `names` that the dictionary or the options take as channels."""
        return find_names(names, [*self.channels, *(self.options.channels or ())])

    def warn(self, warning: str) -> None:
        """Add a warning for the user, unless it has been given already."""
        self.warnings[warning] = None

    def leave_out(self, what: str, names: list[str]) -> None:
        """Warn that the things with these `names` were left out, if there are any."""
        if names:
            self.warn(f"left out {what}: {quote_all(names)}")

    def claim_bytes(self, count: int) -> None:
        """Count unpacked bytes against the request's limit, and raise if they exceed it."""
        check_cancelled()
        self.unpacked_bytes += count
        self.settings.check("max_unpacked_bytes", self.unpacked_bytes, "unpacked, the data is at least", "send less")

    def claim_samples(self, count: int) -> None:
        """Count samples against the request's limit, and raise if they exceed it."""
        check_cancelled()
        self.samples += count
        self.settings.check("max_samples", self.samples, "samples in this request, at least", "send fewer")

    def claim_files(self, count: int) -> None:
        """Count files against the request's limit, and raise if they exceed it."""
        check_cancelled()
        self.files += count
        self.settings.check("max_files", self.files, "files in this request, at least", "send fewer")

    def check_events(self, count: int) -> None:
        """Raise if this is more events than a dictionary may hold."""
        self.settings.check("max_atoms", count, "events", "send fewer")

    def check_channels(self, count: int) -> None:
        """Raise if this is more channels than an event may have."""
        self.settings.check("max_sensors", count, "channels", "check that the data is not transposed")

    def event(self, signals: Arrays, rate: float | dict[str, float] | None = None, **fields: Any) -> Event:
        """Build an event from signals, after checking their number and whether they look transposed."""
        check_cancelled()
        self.check_channels(len(signals))
        self.warn_if_transposed(signals)
        return Event(signals=signals, sample_rate=rate, **fields)

    def warn_if_transposed(self, signals: Arrays) -> None:
        """Warn if there are far more channels than samples."""
        samples = max(map(np.size, signals.values()), default=1)
        if samples > 1 and looks_swapped(len(signals), samples):
            self.warn(f"there are {len(signals)} channels and far fewer samples; check that the data is not transposed")

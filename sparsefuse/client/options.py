"""The keyword arguments of the client's methods. They are the service's fields, and None leaves one out."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, TypedDict

Text = str | int
Version = int | str
"""A version's number, or an alias."""


class Reading(TypedDict, total=False):
    """Options for how files and arrays are read into events."""

    sample_rate: float | Mapping[str, float] | None
    layout: str | None
    channels: Mapping[str, str] | Sequence[str] | None
    files: str | None
    encoding: str | None
    decimal: str | None
    label_column: Text | None
    ignore_labels: Sequence[Text] | None
    background_label: Text | None
    marked_until: float | str | Mapping[str, float | str] | None
    split: str | None
    units: str | Mapping[str, str] | None
    column_roles: Mapping[str, str] | None
    row_order: str | None
    spans: Sequence[Any] | None
    event_index: int | None
    keep_going: bool | None


class Recipe(TypedDict, total=False):
    """Options for how signals become features: their type, their scaling, and which channels form a sensor."""

    features: str | Mapping[str, Any] | None
    scaling: str | None
    sensors: Mapping[str, Sequence[str]] | None


class Method(TypedDict, total=False):
    """The model to classify with, and its parameters."""

    model: str | None
    params: Mapping[str, Any] | None


class _CrossValidation(TypedDict, total=False):
    folds: int | None
    seed: int | None
    snr_db: Sequence[float] | None


class Guard(TypedDict, total=False):
    """The headers that guard a write."""

    if_match: str | None
    """The `version_id` that must be current."""
    if_none_match: Literal["*"] | None
    """With "*", the dictionary must not exist yet."""
    idempotency_key: str | None
    """Any text that makes the write happen once, however often it is sent."""


class NewVersion(Guard, total=False):
    """Options of whatever makes a version: whether it goes live, and a note."""

    activate: bool | None
    note: str | None


class Change(NewVersion, total=False):
    """Those of a change to a version, which may name the one that it is meant for."""

    version: Version | None
    version_id: str | None


class Upload(Reading, Recipe, NewVersion, total=False):
    """The options of `Client.upload`."""

    defaults: Method | None
    detector: bool | None
    mode: str | None
    normal_label: Text | None
    false_alarm_rate: float | None


class Addition(Reading, Change, total=False):
    """The options of `Client.add`."""

    label: Text | None
    group: Text | None


class Compare(Reading, total=False):
    """The options of `Client.compare`."""

    against: Version | None


class _Classifying(Reading, Method, total=False):
    version: Version | None
    screen: bool | None
    locate: bool | None
    omit: Sequence[str] | None
    false_alarm_rate: float | None


class Bulk(_Classifying, Guard, total=False):
    """The options of `Client.classify_bulk`."""


class Batch(_Classifying, total=False):
    """The options of `Client.classify_batch`."""

    explain: bool | None
    review: bool | None


class Classify(_Classifying, total=False):
    """The options of `Client.classify`."""

    explain: bool | None
    id: Text | None
    review: bool | None


class _Windowing(Method, total=False):
    version: Version | None
    mode: str | None
    overlap: float | None
    screen: bool | None
    sensitivity: float | None


class Scan(Reading, _Windowing, Guard, total=False):
    """The options of `Client.scan_long`."""


class ScanNow(Reading, _Windowing, total=False):
    """The options of `Client.scan` and `Client.scan_batch`."""

    scores: bool | None


class Stream(_Windowing, total=False):
    """The options of `Client.stream`."""

    version_id: str | None
    sample_rate: float | None
    units: str | Mapping[str, str] | None
    channels: Sequence[str] | None
    layout: str | None
    background_label: Text | None


class ReadingForDictionary(Reading, total=False):
    """How to read files, and any dictionary whose channels they are matched to."""

    dictionary: str | None


class Inspect(ReadingForDictionary, total=False):
    """The options of `Client.inspect`."""

    preview: int | None


class Propose(Reading, total=False):
    """The options of `Client.propose`."""

    mode: str | None
    sensitivity: float | None


class Tune(Recipe, Method, _CrossValidation, Change, total=False):
    """The options of `Client.tune`."""

    budget_seconds: float | None
    false_alarm_rate: float | None
    layout: str | None
    sample_rate: float | Mapping[str, float] | None


class Evaluate(Scan, _CrossValidation, total=False):
    """The options of `Client.evaluate`."""

    compare: bool | None
    sensor_sets: Sequence[Sequence[str]] | None
    compare_events: int | None
    failed_shares: Sequence[float] | None

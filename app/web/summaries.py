"""The summary of a version, with which every change to a dictionary is answered."""

from dataclasses import dataclass, field
from typing import Any

from fastapi import Response

from app.monitoring.logs import annotate
from app.web.responses import json_response
from solver.confidence.accuracy import ExpectedAccuracy, ExpectedFalseAlarms
from solver.curation.replacement import Changes
from solver.detector.detector import ExpectedDetection
from solver.events.modes import Mode


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One version of a dictionary: its origin, classes, sensors, recipe and expected accuracy."""

    name: str
    """That of the dictionary."""
    dictionary_id: str
    """The same for all its versions. Unlike the name, it never comes back after a delete."""
    version: int
    """Its number, from 1."""
    version_id: str
    """Unlike the number, it never comes back, even after a delete. In quotes, it is the summary's ETag."""
    current: bool
    """Whether it answers the requests that name no version."""
    staged: bool
    """Whether it has never been the current one."""
    aliases: list[str]
    """The names that stand for it."""
    created: str
    """When it was made, in ISO 8601."""
    created_by: str | None
    """The name of the key that made it."""
    action: str
    """How it was made: "upload", "add", "correct", "relearn" or "tune"."""
    note: str | None
    """What its maker said of it."""
    parent: int | None
    """The version that was the current one when this was made."""
    based_on: int | None
    """The version that it was made from. That is its parent, unless it was staged on another."""
    replaced: int | None
    """The version whose place it took when it was made or last promoted. A rollback goes there."""
    changes: Changes | None
    """How it differs from the version that it is based on."""
    former_classes: dict[str, str] | None
    """The last 100 classes that were renamed or merged on the way to it, each with the class that it is now."""
    digest: str
    """A hash of its events and options."""
    classes: list[str]
    """The labels that it can answer with."""
    class_counts: dict[str, int]
    """The number of events in each class."""
    sensors: list[str]
    """Their names."""
    channels: dict[str, list[str]]
    """Those of each sensor."""
    events: int
    """The number of training events."""
    atoms: int
    """The number of training segments that queries are rebuilt from."""
    features: dict[str, Any] | None
    """The front end, as an upload takes it. Null for ready features."""
    views: dict[str, float] | None
    """The weight of each view, in a fused dictionary."""
    axes: list[list[str]] | None = None
    """Each three channels that were taken for the axes of a sensor, which may be turned."""
    encoder: dict[str, str] | None = None
    """The `name` and the `digest` of the weights behind its pretrained views."""
    channel_weights: dict[str, float] | None
    """The weight of each channel, in a fused dictionary."""
    feature_lengths: dict[str, int]
    """The number of ready features that a query has for each sensor."""
    segment_lengths: dict[str, int] | None
    """The samples in one segment of each channel."""
    mode: Mode | None = None
    """Whether its events are short bursts, or states that last."""
    background_label: str | None = None
    """The class that means that nothing happens."""
    normal_label: str | None = None
    """The class that means healthy."""
    scaling: str
    """How its features are scaled."""
    sample_rate: float | dict[str, float] | None
    """In Hz, for all channels or for each."""
    units: dict[str, str] = field(default_factory=dict)
    """Of the channels whose unit is known. Events in other units are converted to them."""
    defaults: dict[str, Any]
    """The model and parameters that are used when a request names none."""
    calibrated: bool
    """Whether its answers have probabilities, and can be unknown."""
    expected_accuracy: ExpectedAccuracy | None
    """How well it should classify, judged on held-out training events."""
    expected_detection: ExpectedDetection | None = None
    """How well scans should do, where a detector was learned from marked recordings."""
    expected_false_alarms: ExpectedFalseAlarms | None = None
    """How often healthy events should come back as unknown, where a class means healthy."""
    relearn: str | None = None
    """What learning it again would gain, where an earlier release made it."""
    warnings: list[str]
    """What looks wrong with its events, or with the change that made it."""


TAGGED: dict[str, Any] = {
    "headers": {"ETag": {"description": "Names this version, for If-Match.", "schema": {"type": "string"}}}
}
MAKES_A_VERSION: dict[str, Any] = {
    "status_code": 201,
    "response_model": Summary,
    "responses": {
        200: {"model": Summary, "description": "Nothing changed", **TAGGED},
        201: {"description": "A new version", **TAGGED},
    },
}
"""The options of a route that answers with `change_response`."""


def summary_response(summary: dict[str, Any], status: int = 200) -> Response:
    """Answer with a summary, under the ETag that names its version."""
    annotate(dictionary=summary["name"], version=summary["version"])
    return json_response(summary, status, {"ETag": f'"{summary["version_id"]}"'})


def change_response(summary: dict[str, Any], changed: bool, warnings: list[str]) -> Response:
    """Answer a change to a dictionary with its summary and warnings: 201 for a new version, otherwise 200."""
    return summary_response({**summary, "warnings": [*warnings, *summary["warnings"]]}, 201 if changed else 200)

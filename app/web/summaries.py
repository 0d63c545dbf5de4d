"""The summary of a version, with which every change to a dictionary is answered."""

from typing import Any

from fastapi import Response
from pydantic import BaseModel

from app.web.responses import json_response
from solver.confidence.accuracy import ExpectedAccuracy, ExpectedFalseAlarms
from solver.detector.detector import ExpectedDetection
from solver.events.modes import Mode


class Summary(BaseModel):
    """One version of a dictionary: its origin, classes, sensors, recipe and expected accuracy."""

    name: str
    version: int
    version_id: str
    """Unlike the number, it never comes back, even after the dictionary is deleted and uploaded again."""
    current: bool
    created: str
    action: str
    parent: int | None
    """The version that was the current one when this was made."""
    digest: str
    classes: list[str]
    class_counts: dict[str, int]
    sensors: list[str]
    channels: dict[str, list[str]]
    events: int
    atoms: int
    features: dict[str, Any] | None
    views: dict[str, float] | None
    channel_weights: dict[str, float] | None
    feature_lengths: dict[str, int]
    segment_lengths: dict[str, int] | None
    mode: Mode | None = None
    background_label: str | None = None
    normal_label: str | None = None
    """The class that means healthy."""
    scaling: str
    sample_rate: float | dict[str, float] | None
    units: dict[str, str] = {}
    """Of the channels whose unit is known. Events in other units are converted to them."""
    defaults: dict[str, Any]
    calibrated: bool
    expected_accuracy: ExpectedAccuracy | None
    expected_detection: ExpectedDetection | None = None
    """How well scans should do, where a detector was learned from marked recordings."""
    expected_false_alarms: ExpectedFalseAlarms | None = None
    """How often healthy events should come back as unknown, where a class means healthy."""
    relearn: str | None = None
    """What learning it again would gain, where an earlier release made it."""
    warnings: list[str]


NO_CHANGE: dict[int | str, dict[str, Any]] = {200: {"model": Summary, "description": "Nothing changed"}}


def change_response(summary: dict[str, Any], changed: bool, warnings: list[str]) -> Response:
    """Answer a change to a dictionary with its summary and warnings: 201 for a new version, otherwise 200."""
    return json_response({**summary, "warnings": [*warnings, *summary["warnings"]]}, 201 if changed else 200)

"""A stream's first message."""

from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, model_validator

from app.readers.file import Rate, Unit
from app.web.fields import Target, VersionId
from solver.common.options import Number, Options
from solver.events.labels import Label
from solver.timeline.options import ScanOptions
from solver.timeline.stretches import Stretch
from solver.timeline.tracker import ResumePoint

Tick = Annotated[int, Field(strict=True, ge=0, le=2**48)]


class Unfinished(Options):
    start: Tick
    end: Tick
    label: Label | None
    status: Literal["ok", "unknown", "no_evidence", "background"]
    windows: Tick
    probability: Annotated[Number, Field(ge=0, le=1.001)] | None


class Resume(Options):
    """The client keeps it, so that any replica can take a stream over."""

    sample: Tick
    """The first that is sent again, counted from 0 on the fastest channel."""
    settled: Tick
    unfinished: Unfinished | None
    version_id: VersionId = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.sample > self.settled:
            raise ValueError('send it back as it came in a "now" message')
        return self

    def resume_point(self) -> ResumePoint:
        return ResumePoint(self.sample, self.settled, Stretch(**vars(self.unfinished)) if self.unfinished else None)


def resume_from(resume_point: ResumePoint, version_id: str) -> dict[str, object]:
    position = {"sample": resume_point.start, "settled": resume_point.settled, "unfinished": resume_point.unfinished}
    return position | {"version_id": version_id}


class Opening(ScanOptions, Target):
    version_id: VersionId = None
    sample_rate: Rate | None = None
    """By default the dictionary's."""
    units: Unit | None = None
    """Of all channels or of each. By default the dictionary's."""
    channels: Annotated[list[str], Field(min_length=1)] | None = None
    """Those of a row, in order. By default the dictionary's."""
    api_key: SecretStr | None = None
    """For browsers, which cannot set a WebSocket's headers."""
    resume: Resume | None = None

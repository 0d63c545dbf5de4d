"""The fields of a stream's first message, including the state from which a broken stream resumes."""

from typing import Annotated, Literal, Self

from pydantic import Field, SecretStr, StrictBool, model_validator

from app.core.streaming import StreamOptions
from app.web.fields import Target, VersionId
from solver.common.options import Number, Options
from solver.detector.decoding import Candidate
from solver.events.labels import Label
from solver.timeline.stretches import Stretch
from solver.timeline.tracker import ResumePoint

Tick = Annotated[int, Field(strict=True, ge=0, le=2**48)]
_Score = Annotated[Number, Field(ge=-0.001, le=1.001)]
_MOST_LANES = 1000


class Unfinished(Options):
    """The stretch of the timeline that was still going on at a stream's resume point."""

    start: Tick
    end: Tick
    label: Label | None
    status: Literal["ok", "unknown", "no_evidence", "background"]
    windows: Tick
    probability: Annotated[Number, Field(ge=0, le=1.001)] | None
    deviation: Annotated[Number, Field(ge=0, le=1e100)] | None = None


class Resume(Options):
    """The state from which a broken stream goes on. The client keeps it, so that any replica can take over."""

    sample: Tick
    """The first sample that is sent again, counted from 0 on the fastest channel."""
    settled: Tick
    unfinished: Unfinished | None
    ongoing: Annotated[list[tuple[Tick, Tick, Tick, _Score]], Field(max_length=_MOST_LANES)] = []
    """What a detector has found the start of: each lane, with its first frame, its end so far and its peak."""
    version_id: VersionId = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.sample > self.settled:
            raise ValueError('send it back as it came in a "now" message')
        return self

    def resume_point(self) -> ResumePoint:
        """Convert to the `ResumePoint` that the solver takes."""
        unfinished = Stretch(**vars(self.unfinished)) if self.unfinished else None
        return ResumePoint(self.sample, self.settled, unfinished, tuple(map(Candidate._make, self.ongoing)))


def resume_from(resume_point: ResumePoint, version_id: str) -> dict[str, object]:
    """Build the "resume" field of a "now" message, which a client sends back when it reconnects."""
    start, settled, stretch, ongoing = resume_point
    unfinished = stretch and {name: getattr(stretch, name) for name in Unfinished.model_fields}
    position = {"sample": start, "settled": settled, "unfinished": unfinished, "version_id": version_id}
    return position | ({"ongoing": list(map(list, ongoing))} if ongoing else {})


class Opening(StreamOptions, Target):
    """A client's first message: the dictionary, the scan options and what its frames will hold."""

    version_id: VersionId = None
    api_key: SecretStr | None = None
    """For browsers, which cannot set a WebSocket's headers."""
    announce: StrictBool = False
    """Also send a "start" message for each event, as soon as it is known."""
    resume: Resume | None = None

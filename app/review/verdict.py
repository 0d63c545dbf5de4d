"""The part of an answer that is stored with a query for review."""

from dataclasses import dataclass, field
from typing import Literal

from solver import Answer, Event
from solver.confidence.calibration import Status
from solver.health.faults import Faults

Endpoint = Literal["classify", "infer", "stream"]

_MOST_CLASSES = 9


@dataclass(frozen=True)
class Verdict:
    """The part of an answer that is kept for review, with the version and the endpoint that gave it."""

    event_id: str | None
    """The id that was sent with the query, if any."""
    version: int
    """The number of the version that answered."""
    source: Endpoint
    """How the query came in."""
    label: str | None
    """That of the answer."""
    status: Status
    """That of the answer."""
    probability: float | None
    """That of the label."""
    probabilities: dict[str, float] | None
    """The probabilities of the likeliest classes, highest first."""
    margin: float
    """That of the answer."""
    novelty: float | None
    """That of the answer."""
    sensors_dropped: Faults
    """Each channel that was left out, and why."""
    sensors_absent: list[str] = field(default_factory=list, kw_only=True)
    """The channels that the query did not bring."""
    deviation: float | None = field(default=None, kw_only=True)
    """That of the answer."""

    @property
    def failures(self) -> dict[str, str]:
        """Each channel that the answer did without, and why."""
        return {**self.sensors_dropped, **dict.fromkeys(self.sensors_absent, "absent")}

    @classmethod
    def of(cls, event: Event, answer: Answer, version: int, endpoint: Endpoint) -> "Verdict":
        """Reduce an answer to what is kept, with the probabilities of only the likeliest classes."""
        likeliest = sorted((answer.probabilities or {}).items(), key=lambda pair: -pair[1])[:_MOST_CLASSES]
        return cls(
            event_id=event.id,
            version=version,
            source=endpoint,
            label=answer.label,
            status=answer.status,
            probability=likeliest[0][1] if likeliest else None,
            probabilities=dict(likeliest) or None,
            margin=answer.margin,
            novelty=answer.novelty,
            sensors_dropped=answer.sensors_dropped,
            sensors_absent=answer.sensors_absent,
            deviation=answer.deviation,
        )

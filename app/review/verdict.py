"""What is kept of an answer."""

from dataclasses import dataclass
from typing import Literal

from solver import Answer, Event
from solver.confidence.calibration import Status
from solver.health.faults import Faults

Endpoint = Literal["classify", "infer", "stream"]

_MOST_CLASSES = 9


@dataclass(frozen=True)
class Verdict:
    event_id: str | None
    """The query's own, if it had one."""
    version: int
    source: Endpoint
    label: str | None
    status: Status
    probability: float | None
    probabilities: dict[str, float] | None
    """Of the likeliest classes, in that order."""
    margin: float
    novelty: float | None
    sensors_dropped: Faults

    @classmethod
    def of(cls, event: Event, answer: Answer, version: int, endpoint: Endpoint) -> "Verdict":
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
        )

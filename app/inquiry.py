"""What may be asked about an event, and the one function behind every front door that answers it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from models_store import Version
from solver import Answer, Classifier, Event, Params
from solver.common.options import Options
from solver.confidence.calibration import FalseAlarms
from solver.problem.models import ModelName


class Method(Options):
    model: ModelName | None = None
    params: Params | None = None


class Inquiry(Method):
    explain: bool = False
    screen: bool = True
    """Look for failed channels, and leave them out."""
    omit: list[str] = []
    """Sensors or channels to leave out, though the event has them."""
    false_alarm_rate: FalseAlarms | None = None
    """For unknown events. By default the rate that tuning was given."""


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    id: str | None
    dictionary: str
    version: int


def inquire(classifier: Classifier, version: Version, events: Sequence[Event], inquiry: Inquiry) -> list[Result]:
    answers = classifier.classify(events, **{name: getattr(inquiry, name) for name in Inquiry.model_fields})
    source: dict[str, Any] = {"dictionary": version.name, "version": version.number}
    return [Result(**vars(answer), id=event.id, **source) for event, answer in zip(events, answers, strict=True)]

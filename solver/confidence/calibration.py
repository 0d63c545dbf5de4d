"""Judging an answer: whether the event is a known one, and how likely each class is."""

from typing import Annotated, Literal, NamedTuple, Protocol

from pydantic import Field

from solver.common.arrays import Array
from solver.common.options import Number, Options
from solver.confidence.accuracy import ExpectedAccuracy, ExpectedFalseAlarms
from solver.confidence.evidence import Evidence
from solver.confidence.novelty import USUAL_FALSE_ALARMS, Novelty
from solver.confidence.temperature import Temperature

Status = Literal["ok", "no_evidence", "unknown", "error"]
FalseAlarms = Annotated[Number, Field(ge=0, le=0.5)]


class Judgement(NamedTuple):
    """How sure an answer is."""

    status: Status
    probabilities: Array | None = None
    """(C,)"""
    novelty: float | None = None
    deviation: float | None = None


class Calibration(Protocol):
    """What a dictionary has learned about how far its answers can be trusted."""

    @property
    def false_alarm_rate(self) -> float:
        """The share of known events that may come back as unknown, unless a request names another."""

    @property
    def expected_accuracy(self) -> ExpectedAccuracy | None:
        """None where it was not measured."""

    @property
    def expected_false_alarms(self) -> ExpectedFalseAlarms | None:
        """None unless a class means healthy."""

    @property
    def drowned_below_db(self) -> float | None:
        """The estimated SNR below which a noisy event cannot be named. None where noise is not measured."""

    def judge(self, evidence: Evidence, false_alarm_rate: float) -> Judgement:
        """Give an answer its status, probabilities, novelty and deviation."""


class HeldOutCalibration(Options):
    """The `Calibration` that fitting makes from the answers to held-out events, for any set of channels."""

    temperature: Temperature | None
    """None for a lone class, whose probability would say nothing."""
    novelty: Novelty
    false_alarm_rate: FalseAlarms
    expected_accuracy: ExpectedAccuracy | None
    """None when no event could be held out."""
    drowned_below_db: Number | None = None
    expected_false_alarms: ExpectedFalseAlarms | None = None
    temperature_when_turned: Temperature | None = None

    def judge(self, evidence: Evidence, false_alarm_rate: float) -> Judgement:
        """Call an event unknown when it is stranger than all but that share of the known ones."""
        # The deviation keeps its scale whatever a request asks for, so that a trend can be plotted.
        novelty, deviation = self.novelty.of(evidence, self.false_alarm_rate or USUAL_FALSE_ALARMS)
        if evidence.is_mere_hiss:
            novelty, deviation = 1.0, deviation and max(deviation, 1.0)
        status: Status = "unknown" if novelty > 1 - false_alarm_rate else "ok"
        temperature = (self.temperature_when_turned if evidence.turned else None) or self.temperature
        probabilities = temperature.probabilities(evidence) if temperature else None
        return Judgement(status, probabilities, novelty, deviation)

"""Probabilities and novelty, as fitted on held-out events for any set of channels."""

from typing import Annotated

from pydantic import Field

from solver.common.arrays import Array
from solver.common.options import Number, Options
from solver.confidence.evidence import Evidence
from solver.confidence.expectation import ExpectedAccuracy
from solver.confidence.novelty import Novelty
from solver.confidence.temperature import Temperature

FalseAlarms = Annotated[Number, Field(ge=0, le=0.5)]


class Calibration(Options):
    temperature: Temperature
    novelty: Novelty
    false_alarm_rate: FalseAlarms
    expected_accuracy: ExpectedAccuracy | None
    """None when no event could be held out."""

    def probabilities(self, evidence: Evidence) -> Array:
        return self.temperature.probabilities(evidence)

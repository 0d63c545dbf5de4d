"""The calibration that tuning left in stores and exports of format 1. It is applied as it was, and no longer made."""

from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator

from solver.common.arrays import Array
from solver.common.options import Number, Options
from solver.confidence.calibration import FalseAlarms
from solver.confidence.evidence import Evidence
from solver.confidence.temperature import Temperature

Bounded = Annotated[Number, Field(ge=-1000, le=1000)]


class ConformalCalibration(Options):
    channels: list[str]
    sharpness: list[Bounded]
    """The weights of a `Temperature`, without the one for noise."""
    log_distances: Annotated[list[list[Bounded]], Field(min_length=1)]
    """Per held-out event and channel, how far it lay from the class that it was given."""
    false_alarm_rate: FalseAlarms

    @model_validator(mode="after")
    def _shapes_agree(self) -> "ConformalCalibration":
        channels = len(self.channels)
        if len(self.sharpness) != channels + 2 or any(len(row) != channels for row in self.log_distances):
            raise ValueError("the calibration does not fit its channels")
        return self

    @cached_property
    def _known(self) -> Array:
        return np.array(self.log_distances)

    @cached_property
    def _temperature(self) -> Temperature:
        return Temperature(weights=[*self.sharpness, 0.0], channel_weights=[1.0] * len(self.channels))

    def probabilities(self, evidence: Evidence) -> Array:
        """These were fitted to residuals over their mean."""
        return self._temperature.probabilities(evidence._replace(unexplained=float(evidence.residuals.mean())))

    def p_value(self, log_distances: dict[str, float]) -> float:
        """On these very channels, the share of known events that lay as far out."""
        columns = [self.channels.index(name) for name in log_distances]
        known = self._known[:, columns].mean(axis=1)
        as_far = int(np.count_nonzero(known >= np.mean(list(log_distances.values()))))
        return (as_far + 1) / (len(known) + 1)

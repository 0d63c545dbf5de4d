"""Probabilities and the threshold for unknown events, as fitted on held-out events for any set of channels."""

from collections.abc import Collection
from functools import cached_property
from typing import Annotated

import numpy as np
from pydantic import Field, model_validator
from scipy.special import softmax

from solver.common.arrays import Array, ratio
from solver.common.options import Number, Options

LARGEST_LOG_SHARPNESS = 20

Bounded = Annotated[Number, Field(ge=-1000, le=1000)]
FalseAlarms = Annotated[Number, Field(ge=0, le=0.5)]


class Calibration(Options):
    channels: list[str]
    sharpness: list[Bounded]
    """w in log(1 / temperature) = w . presence_terms(present)."""
    log_distances: Annotated[list[list[Bounded]], Field(min_length=1)]
    """Per held-out event and channel, how far it lay from the class that it was given."""
    false_alarm_rate: FalseAlarms

    @model_validator(mode="after")
    def _shapes_agree(self) -> "Calibration":
        channels = len(self.channels)
        if len(self.sharpness) != channels + 2 or any(len(row) != channels for row in self.log_distances):
            raise ValueError("the calibration does not fit its channels")
        return self

    @cached_property
    def _known(self) -> Array:
        return np.array(self.log_distances)

    def probabilities(self, residuals: Array, channels: Collection[str]) -> Array:
        terms = presence_terms(np.array([name in channels for name in self.channels]))
        return np.asarray(softmax(sharpness_of(terms, np.array(self.sharpness)) * evidence(residuals)))

    def is_unknown(self, log_distances: dict[str, float], false_alarm_rate: float) -> bool:
        """A conformal test: on these very channels, did so few known events lie as far out?"""
        columns = [self.channels.index(name) for name in log_distances]
        known = self._known[:, columns].mean(axis=1)
        as_far = np.count_nonzero(known >= np.mean(list(log_distances.values())))
        p_value = (as_far + 1) / (len(known) + 1)
        return bool(p_value <= false_alarm_rate)


def sharpness_of(terms: Array, weights: Array) -> Array:
    """1 / temperature = exp(terms . weights): (..., K + 2) -> (...)"""
    return np.asarray(np.exp(np.minimum(terms @ weights, LARGEST_LOG_SHARPNESS)))


def evidence(residuals: Array) -> Array:
    """-r_c / mean(r), which does not grow with the number of sensors or segments: (..., C) -> (..., C)"""
    return -ratio(residuals, residuals.mean(axis=-1, keepdims=True))


def presence_terms(present: Array) -> Array:
    """1, the log of the share of channels present, and which are absent: (K,) -> (K + 2,)"""
    return np.concatenate([[1, np.log(present.mean())], ~present])

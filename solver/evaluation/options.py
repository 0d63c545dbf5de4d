"""The options of an evaluation."""

from typing import Annotated

from pydantic import Field

from solver.common.options import Count, Number, Seed
from solver.timeline.options import ScanOptions

Decibels = Annotated[Number, Field(ge=-60, le=100)]


class EvaluateOptions(ScanOptions):
    """How a dictionary is evaluated: the folds, the comparison of models and sensors, and the simulated faults."""

    folds: Annotated[Count, Field(ge=2, le=50)] = 5
    """Of the cross-validation, where there is no test set."""
    seed: Seed = 0
    """That of the folds."""
    compare: bool = True
    """Also try every model on each single sensor, on `sensor_sets` and on all sensors."""
    sensor_sets: Annotated[list[Annotated[list[str], Field(min_length=1)]], Field(max_length=64)] = []
    """Sets of sensors to compare the models on."""
    compare_events: Count | None = None
    """How many events the comparison uses. By default as many as take about 40 s."""
    failed_shares: Annotated[list[Annotated[Number, Field(gt=0, le=1)]], Field(max_length=20)] = []
    """Shares of the channels to fail, with zeros and with loud noise."""
    snr_db: Annotated[list[Decibels], Field(max_length=20)] = [12, 6, 0, -6]
    """The levels at which a `background` is added."""

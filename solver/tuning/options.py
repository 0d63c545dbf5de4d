"""The options of a tuning."""

from typing import Annotated

from pydantic import Field

from solver.common.options import Count, Number, Options, Seed
from solver.confidence.calibration import FalseAlarms
from solver.evaluation.options import Decibels
from solver.frontend.kinds import Features
from solver.frontend.scaling import Scaling
from solver.problem.models import ModelName, Params


class TuneOptions(Options):
    """How a dictionary is tuned. Whatever part of the recipe is given here is pinned, and not searched."""

    budget_seconds: Annotated[Number, Field(ge=1, le=86_400)] = 120
    """About how long the search may take."""
    seed: Seed = 0
    """That of the folds."""
    folds: Annotated[Count, Field(ge=2, le=20)] = 5
    """Of the cross-validation."""
    features: Features | None = None
    """A front end to keep to."""
    scaling: Scaling | None = None
    """A scaling to keep to."""
    sensors: dict[str, list[str]] | None = None
    """`{}` pins every channel as a sensor of its own."""
    model: ModelName | None = None
    """A model to keep to."""
    params: Params = Params()
    false_alarm_rate: FalseAlarms | None = None
    """The share of known events that may come back as unknown. By default it stays as it is."""
    snr_db: Annotated[list[Decibels], Field(min_length=1, max_length=2)] = [-3, 9]
    """The range of levels at which a `background` is added."""

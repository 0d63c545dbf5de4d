"""The options of a classification, in a form that can be checked, stored and sent to another process."""

from solver.common.options import Options
from solver.confidence.calibration import FalseAlarms
from solver.problem.models import ModelName, Params


class MethodOptions(Options):
    """The model to use and its parameters. By default they are the dictionary's own."""

    model: ModelName | None = None
    """By default the dictionary's."""
    params: Params | None = None
    """They replace the dictionary's, value by value."""


class ClassifyOptions(MethodOptions):
    """How events are classified. These are the arguments of `Classifier.classify`."""

    explain: bool = False
    """Also say what led to the answer."""
    screen: bool = True
    """Look for failed channels, and leave them out."""
    locate: bool = True
    """Find the event in a query that is cut more loosely than the training events. With false, it is taken whole."""
    omit: list[str] = []
    """Sensors or channels to leave out, though the event has them."""
    false_alarm_rate: FalseAlarms | None = None
    """For unknown events. By default the dictionary's own."""

"""The options of a scan or a stream."""

from typing import Annotated

from pydantic import Field

from solver.classify.answers import Answer
from solver.classify.classifier import Classifier
from solver.classify.options import MethodOptions
from solver.common.options import Number
from solver.detector.decoding import USUAL_SENSITIVITY
from solver.dictionary.dictionary import Dictionary
from solver.events.event import Event
from solver.events.labels import Label
from solver.events.modes import Mode

Sensitivity = Annotated[Number, Field(ge=0, le=1)]


class ScanOptions(MethodOptions):
    """How a long recording or a stream is searched for events."""

    mode: Mode | None = None
    """Whether to look for short bursts with pauses between them, or for states. It turns a detector off."""
    background_label: Label | None = None
    """The label that means that nothing happens. By default the dictionary's own."""
    overlap: Annotated[Number, Field(ge=0, le=0.99)] = 0.5
    """For states: the share of a window that the next one repeats."""
    sensitivity: Sensitivity = USUAL_SENSITIVITY
    """For a detector: higher finds more. The default is what did best on held-out recordings."""
    screen: bool = True
    """Look for failed channels, and leave them out."""

    def background_in(self, dictionary: Dictionary) -> str | None:
        """Give the background label to use: the one in these options, or else the dictionary's.

        It is never the label that means healthy, since the alarms have that too.
        """
        label = self.background_label or dictionary.recipe.background_label
        return None if label == dictionary.normal_label else label

    def classify_with(self, classifier: Classifier, events: list[Event]) -> list[Answer]:
        """Classify clips that a tracker has cut out."""
        return classifier.classify(events, self.model, self.params, screen=self.screen, locate=False)

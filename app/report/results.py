"""Answers as every front door gives them: with the event, the dictionary and the version that they are about."""

from collections.abc import Sequence
from dataclasses import dataclass

from models_store import Version
from solver import Answer, Classifier, Event
from solver.classify.options import ClassifyOptions


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    id: str | None
    dictionary: str
    version: int


def results_for(
    events: Sequence[Event], classifier: Classifier, version: Version, options: ClassifyOptions
) -> list[Result]:
    arguments = {name: getattr(options, name) for name in ClassifyOptions.model_fields}
    return [
        Result(**vars(answer), id=event.id, dictionary=version.name, version=version.number)
        for event, answer in zip(events, classifier.classify(events, **arguments), strict=True)
    ]

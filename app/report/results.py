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
    events: Sequence[Event],
    classifier: Classifier,
    version: Version,
    options: ClassifyOptions,
    keep_going: bool = False,
) -> list[Result]:
    arguments = {name: getattr(options, name) for name in ClassifyOptions.model_fields}
    answers = classifier.classify(events, keep_going=keep_going, **arguments)
    return [
        Result(**vars(answer), id=event.id, dictionary=version.name, version=version.number)
        for event, answer in zip(events, answers, strict=True)
    ]

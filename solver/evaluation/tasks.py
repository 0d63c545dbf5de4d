"""The tasks of an evaluation. Each answers one fold's events, and depends on nothing but its arguments."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, get_args

import numpy as np

from solver.classify.answers import Answer
from solver.classify.classifier import Classifier
from solver.common.errors import LimitError, NoSolutionError, located
from solver.common.limits import Limits
from solver.detection.excerpts import cut_out
from solver.dictionary.dictionary import Dictionary
from solver.evaluation.options import EvaluateOptions
from solver.events import stress
from solver.events.conforming import conform_segments, in_units
from solver.events.event import Event
from solver.events.names import aligned
from solver.learning.fitting import fit
from solver.learning.folds import Fold
from solver.problem.models import MODELS, ROUGH, Params

Condition = tuple[str, float]
"""`PLAIN`; a model and the number of a sensor set; a kind of failure and its share; or a name and an SNR."""

PLAIN: Condition = ("plain", 0)
WITH_NOISE, WITHOUT_DENOISING = "snr", "without denoising"
_MOST_STRESSED = 300


def under_noise(model: str, snr_db: float) -> Condition:
    """Name the condition in which a model is compared with the others at an SNR."""
    return f"{model} under noise", snr_db


@dataclass(frozen=True)
class Study:
    """The inputs that all folds of an evaluation share."""

    dictionary: Dictionary
    test: Sequence[Event]
    background: Sequence[Event]
    options: EvaluateOptions
    limits: Limits
    sensor_sets: list[list[str]]
    compared_events: int
    events_under_noise: int
    """On how many the models are compared at each SNR."""

    @property
    def events(self) -> Sequence[Event]:
        """The events to answer: the test set, or else the dictionary's own."""
        return self.test or self.dictionary.events

    @property
    def model(self) -> str:
        """The model to evaluate: the one in the options, or else the dictionary's."""
        return self.options.model or self.dictionary.model

    @property
    def snr_levels(self) -> list[float]:
        """The SNRs in dB at which the background is added. Without a background there are none."""
        return self.options.snr_db if self.background else []


class Prediction(NamedTuple):
    """The parts of an answer that the report needs, with the index of its event."""

    event: int
    label: str | None
    status: str
    margin: float
    confidence: float | None
    novelty: float | None
    deviation: float | None
    warnings: list[str]
    looks_turned: bool


Predictions = dict[Condition, list[Prediction]]
_Answers = dict[Condition, list[Answer]]


def evaluate_fold(study: Study, fold: Fold) -> Predictions:
    """Fit to the fold's training events if it has any, and answer its held-out events under each condition."""
    dictionary, events, options = study.dictionary, study.events, study.options
    if fold.training:
        recipe = dictionary.fixed_recipe()
        if not dictionary.chose_its_method:  # or else each fold chooses for itself
            defaults = recipe.defaults.model_copy(update={"model": dictionary.model})
            recipe = recipe.model_copy(update={"defaults": defaults})
        dictionary = fit([events[index] for index in fold.training], recipe, study.limits)
    classifier = Classifier(dictionary, limits=study.limits)
    held_out = [events[index].replace(id=events[index].name(index)) for index in fold.held_out]

    def its_part_of(count: int) -> list[Event]:
        return held_out[: max(1, round(count / len(events) * len(held_out)))]

    answers = {PLAIN: classifier.classify(held_out, options.model, options.params, screen=options.screen)}
    if study.sensor_sets:
        answers |= _compared(study, classifier, its_part_of(study.compared_events))
    if options.failed_shares or study.background:
        random = np.random.default_rng([options.seed, fold.held_out[0]])
        compared = len(its_part_of(study.events_under_noise))
        answers |= _stressed(study, classifier, its_part_of(_MOST_STRESSED), compared, random)
    return {condition: list(map(_prediction, fold.held_out, found)) for condition, found in answers.items()}


def _compared(study: Study, classifier: Classifier, events: list[Event]) -> _Answers:
    events = [cut_out(classifier.dictionary, event, study.limits) for event in events]
    queries = classifier.queries(events, study.options.model, study.options.screen)
    params = (study.options.params or Params()).over(ROUGH)
    answers: _Answers = {}
    for number, sensors in enumerate(study.sensor_sets):
        channels = classifier.dictionary.channels_of(sensors)
        narrowed = classifier.viewed([query.only(channels) for query in queries])
        for model in MODELS:
            with suppress(LimitError, NoSolutionError):  # not for this model; the table shows a gap
                answers[model, number] = classifier.answer(narrowed, model, params)
    return answers


def _stressed(
    study: Study, classifier: Classifier, events: list[Event], compared: int, random: np.random.Generator
) -> _Answers:
    """Answer the events with failed channels and under noise. All models answer the first `compared` noisy ones."""
    options = study.options
    events = [_under_own_names(classifier.dictionary, event) for event in events]
    levels = stress.usual_levels(classifier.dictionary.events)
    answers: _Answers = {}
    for share in options.failed_shares:
        to_fail = [(event, stress.choose_channels(event.channels, share, random)) for event in events]
        for kind in get_args(stress.Failure):
            failed = [stress.fail(event, channels, kind, levels, random) for event, channels in to_fail]
            answers[kind, share] = classifier.classify(failed, options.model, options.params, screen=options.screen)
    for snr in study.snr_levels:
        noisy = [stress.interfere(event, study.background, snr, random) for event in events]
        answers[WITH_NOISE, snr] = classifier.classify(noisy, options.model, options.params, screen=options.screen)
        by_model = _by_every_model(study, classifier, noisy[:compared])
        answers |= {under_noise(model, snr): found for model, found in by_model.items()}
        if (fusion := classifier.dictionary.fusion) and fusion.under_noise:
            unprepared = replace(classifier.dictionary, fusion=replace(fusion, under_noise=None))
            classify = replace(classifier, dictionary=unprepared).classify
            answers[WITHOUT_DENOISING, snr] = classify(noisy, options.model, options.params, screen=options.screen)
    return answers


def _by_every_model(study: Study, classifier: Classifier, events: list[Event]) -> dict[str, list[Answer]]:
    params, answers = (study.options.params or Params()).over(ROUGH), {}
    for model in MODELS:
        with suppress(LimitError, NoSolutionError):  # not for this model; the table shows a gap
            answers[model] = classifier.classify(events, model, params, screen=study.options.screen)
    return answers


def _under_own_names(dictionary: Dictionary, event: Event) -> Event:
    """Convert an event to the dictionary's channel names and units, which simulated failures go by."""
    with located(event.place(0)):
        if event.is_raw:
            return in_units(aligned(event, dictionary.features)[0], dictionary.units)[0]
        return event.replace(channels=conform_segments(event, dictionary.widths, dictionary.sensors)[0])


def _prediction(event: int, answer: Answer) -> Prediction:
    confidence = max(answer.probabilities.values()) if answer.probabilities else None
    return Prediction(
        event,
        answer.label,
        answer.status,
        answer.margin,
        confidence,
        answer.novelty,
        answer.deviation,
        answer.warnings,
        bool(answer.sensors_turned),
    )

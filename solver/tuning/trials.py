"""The tasks of a search. Each fits everything inside one fold, and depends on nothing but its arguments."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from solver.classify.classifier import Classifier
from solver.classify.queries import Query
from solver.common.arrays import Array
from solver.common.errors import SparsefuseError
from solver.common.limits import Limits
from solver.confidence.temperature import Observation
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.distances import log_distances
from solver.dictionary.recipe import Recipe
from solver.evaluation import stress
from solver.evaluation.folds import Fold
from solver.events.event import Event
from solver.learning.extraction import extract
from solver.learning.fitting import assemble, fit
from solver.problem.models import MODELS, Params
from solver.tuning.candidates import TuneOptions

_EVENTS_A_FAILURE, _EVENTS_A_SET = 8, 4
_ROUGH = Params(tol=5e-3, max_iter=400)


class OutOfTimeError(Exception):
    pass


@dataclass(frozen=True)
class Candidate:
    recipe: Recipe
    """With `defaults` but for the RBF kernel's width, which is fitted."""
    width: float | None = None
    """eta over the median distance between atoms."""

    def params(self, dictionary: Dictionary) -> Params:
        given = self.recipe.defaults.params
        if self.width is None:
            return given
        return given.over(
            Params.model_validate({"kernel": {"kind": "rbf", "eta": self.width * dictionary.atom_distance}})
        )


@dataclass(frozen=True)
class Study:
    events: Sequence[Event]
    background: Sequence[Event]
    options: TuneOptions
    limits: Limits

    def held_out(self, fold: Fold) -> list[Event]:
        """With a background, every event comes twice: clean, and under interference."""
        events = [self.events[index] for index in fold.held_out]
        random, (low, high) = self.random(fold), (min(self.options.snr_db), max(self.options.snr_db))
        return events + [
            stress.interfere(e, self.background, random.uniform(low, high), random) for e in events if self.background
        ]

    def random(self, fold: Fold) -> np.random.Generator:
        return np.random.default_rng([self.options.seed, fold.held_out[0]])

    def classifier(self, dictionary: Dictionary, ends: float) -> Classifier:
        return Classifier(dictionary, limits=self.limits, checkpoint=lambda: check_time(ends))


def check_time(ends: float) -> None:
    if time.time() > ends:
        raise OutOfTimeError


class Trial(NamedTuple):
    candidates: list[Candidate]
    """They share a front end, which is fitted once."""
    fold: Fold
    failing: bool
    ends: float


def margins(study: Study, task: Trial) -> list[Array | None]:
    """Per candidate, each held-out event's margin: above 0 where it is right. None if it cannot be tried."""
    results: list[Array | None] = [None] * len(task.candidates)
    training = [study.events[index] for index in task.fold.training]
    held_out = study.held_out(task.fold)
    if task.failing:
        random, levels, failed = study.random(task.fold), stress.usual_levels(training), list[str]()
        for index, event in enumerate(held_out):
            # Neighbours lose the same channels, so that they can share matrices.
            failed = failed if index % _EVENTS_A_FAILURE else stress.choose_channels(event.channels, 0.25, random)
            held_out[index] = stress.fail(event, failed, "noise" if index % 2 else "zero", levels, random)
    extracted = None
    for index, candidate in enumerate(task.candidates):
        try:
            check_time(task.ends)
            extracted = extracted or extract(training, candidate.recipe, study.limits)
            dictionary = assemble(extracted, candidate.recipe, study.limits)
            answers = study.classifier(dictionary, task.ends).classify(
                held_out, params=candidate.params(dictionary).over(_ROUGH)
            )
        except (OutOfTimeError, SparsefuseError):
            continue
        results[index] = np.array(
            [_margin(a.residuals, e.label) if a.label else -1 for a, e in zip(answers, held_out, strict=True)]
        )
    return results


def _margin(residuals: dict[str, float], label: str | None) -> float:
    own, rival = residuals.get(str(label), np.inf), min(value for name, value in residuals.items() if name != label)
    return float(rival / own - 1 if own > rival else 1 - own / rival if rival else 0)


def observe(study: Study, task: tuple[Candidate, Fold, float]) -> list[Observation]:
    """The winner's held-out answers: with all channels, then with random sets of them."""
    candidate, fold, ends = task
    dictionary = fit([study.events[index] for index in fold.training], candidate.recipe, study.limits)
    classifier, random = study.classifier(dictionary, np.inf), study.random(fold)
    channels, events = list(dictionary.features), [e for e in study.held_out(fold) if e.label in dictionary.classes]
    heard, params = (
        list(zip(events, classifier.queries(events), strict=True)),
        candidate.params(dictionary).over(_ROUGH),
    )
    observations = _observed(classifier, heard, params, whole=True)
    # Each set of channels needs matrices of its own, so neighbours share one; more of them where answers are cheap.
    neighbours = _EVENTS_A_SET * (1 if MODELS[dictionary.model].sparse else 4)
    for first in range(0, len(heard) if len(channels) > 1 else 0, _EVENTS_A_SET):
        if time.time() > ends:
            break
        kept = random.permutation(channels)[: random.integers(1, len(channels))].tolist()
        sharing = [(event, query.only(kept)) for event, query in (heard[first:] + heard[:first])[:neighbours]]
        observations += _observed(classifier, sharing, params, whole=False)
    return observations


def _observed(
    classifier: Classifier, heard: list[tuple[Event, Query]], params: Params, whole: bool
) -> list[Observation]:
    dictionary, observations = classifier.dictionary, []
    for (event, query), answer in zip(
        heard, classifier.answer([query for _, query in heard], params=params), strict=True
    ):
        if answer.label is not None:
            present, distances = np.array([name in query.features for name in dictionary.features]), None
            if whole and present.all():
                winner = dictionary.classes.index(answer.label)
                distances = list(log_distances(dictionary, query.features, winner).values())
            residuals = np.array(list(answer.residuals.values()))
            observations.append(Observation(residuals, dictionary.classes.index(str(event.label)), present, distances))
    return observations

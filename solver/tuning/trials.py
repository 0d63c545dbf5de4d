"""The tasks of a search. Each fits everything inside one fold, and depends on nothing but its arguments."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve

from solver.answers import log_distances
from solver.base import Array
from solver.classifier import Classifier
from solver.dictionary import Dictionary, classes_of
from solver.errors import SparsefuseError
from solver.evaluation import stress
from solver.evaluation.folds import Fold
from solver.events import Event
from solver.fitting import assemble, extract, fit
from solver.frontend.scaling import Scaling
from solver.limits import Limits
from solver.methods.ridge import centred_targets
from solver.problem.kernels import squared_distances
from solver.problem.models import Params
from solver.queries import prepare
from solver.recipe import Recipe
from solver.space import PlainCache, Space
from solver.tuning.candidates import Grouping, TuneOptions

WIDTHS, RIDGES = (0.7, 1.4, 4.0), (0.003, 0.03, 0.3, 1.5)
_SCREENED_ATOMS = 900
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


class Shape(NamedTuple):
    sensors: int
    atoms: int
    width: int
    segments: int
    atom_norm: float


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
        return Classifier(dictionary, limits=self.limits, checkpoint=lambda: _check(ends))


def _check(ends: float) -> None:
    if time.time() > ends:
        raise OutOfTimeError


class Screening(NamedTuple):
    recipe: Recipe
    variants: list[tuple[Scaling, Grouping]]
    fold: Fold
    ends: float


def screen(study: Study, task: Screening) -> list[tuple[Shape, Array]] | None:
    """Try one front end with kernel ridge regression, which is quick enough for every variant, width and ridge.

    Per variant: its shape, and the held-out events' margins (widths, ridges, events). None if it cannot be tried.
    """
    try:
        _check(task.ends)
        return list(_screen(study, task))
    except (OutOfTimeError, SparsefuseError):
        return None


def _screen(study: Study, task: Screening) -> Iterator[tuple[Shape, Array]]:
    held_out, queries = study.held_out(task.fold), None
    extracted = extract([study.events[index] for index in task.fold.training], task.recipe, study.limits)
    atoms = sum(len(next(iter(features.values()))) for features in extracted.features)
    if atoms > _SCREENED_ATOMS:
        # Evenly through each class, and at least one of each.
        ranks = dict.fromkeys(classes_of(extracted.events), 0)
        kept = []
        for index, event in enumerate(extracted.events):
            if (ranks[str(event.label)] * _SCREENED_ATOMS) % atoms < _SCREENED_ATOMS:
                kept.append(index)
            ranks[str(event.label)] += 1
        extracted = replace(
            extracted, events=tuple(extracted.events[i] for i in kept), features=[extracted.features[i] for i in kept]
        )
    for scaling, sensors in task.variants:
        _check(task.ends)
        dictionary = assemble(
            extracted,
            task.recipe.model_copy(update={"scaling": scaling, "sensors": sensors}),
            study.limits,
            screens=False,
        )
        queries = queries or prepare(dictionary, held_out, study.limits)
        counts = np.array([query.segments for query in queries])
        space = Space(dictionary, dictionary.features, None, PlainCache())
        rows = space.scale(
            [{name: np.concatenate([query.features[name] for query in queries]) for name in dictionary.features}]
        )[0]
        count = len(dictionary.atom_event)
        kernels = np.zeros((len(WIDTHS), count + counts.sum(), count))
        for own, seen in zip(space.features(), rows, strict=True):
            squares = (squared_distances(np.concatenate([own, seen]), own) / -(dictionary.atom_distance**2)).astype(
                np.float32
            )
            for kernel, width in zip(kernels, WIDTHS, strict=True):
                kernel += np.exp(np.maximum(squares / width**2, -40)) / len(rows)
        targets, prior = centred_targets(dictionary)
        truth = np.array([[event.label == label for label in dictionary.classes] for event in held_out])
        margins = []
        for kernel, ridge in product(kernels, RIDGES):
            weights = solve(kernel[:count] + ridge * np.eye(count), targets, assume_a="pos", check_finite=False)
            scores = np.add.reduceat(kernel[count:] @ weights + prior, np.cumsum(counts) - counts) / counts[:, None]
            margins.append(np.where(truth, scores, -1).max(axis=1) - np.where(truth, -1, scores).max(axis=1))
        shape = Shape(len(dictionary.sensors), atoms, dictionary.width, dictionary.usual_segments, dictionary.atom_norm)
        yield shape, np.reshape(margins, (len(WIDTHS), len(RIDGES), -1))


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
            _check(task.ends)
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


class Observation(NamedTuple):
    residuals: Array
    truth: int
    present: Array
    log_distances: list[float] | None
    """For events heard on all channels."""


def observe(study: Study, task: tuple[Candidate, Fold, float]) -> list[Observation]:
    """The winner's held-out answers: with all channels, then with random sets of them."""
    candidate, fold, ends = task
    observations: list[Observation] = []
    dictionary = fit([study.events[index] for index in fold.training], candidate.recipe, study.limits)
    classifier, random = study.classifier(dictionary, np.inf), study.random(fold)
    channels, events = list(dictionary.features), [e for e in study.held_out(fold) if e.label in dictionary.classes]
    queries = classifier.queries(events)
    # Each set of channels needs matrices of its own, so neighbours share one.
    sets = [random.permutation(channels)[: random.integers(1, max(2, len(channels)))].tolist() for _ in events]
    thinned = [query.only(sets[index // _EVENTS_A_SET]) for index, query in enumerate(queries) if len(channels) > 1]
    for batch in (queries, thinned):
        if batch is thinned and time.time() > ends:
            break
        answers = classifier.answer(batch, params=candidate.params(dictionary).over(_ROUGH))
        for event, query, answer in zip(events, batch, answers, strict=False):
            if answer.label is not None:
                whole = len(query.features) == len(channels)
                distances = log_distances(dictionary, query, dictionary.classes.index(answer.label)) if whole else None
                observations.append(
                    Observation(
                        np.array(list(answer.residuals.values())),
                        dictionary.classes.index(str(event.label)),
                        np.array([name in query.features for name in channels]),
                        (distances and [distances[name] for name in channels]) or None,
                    )
                )
    return observations

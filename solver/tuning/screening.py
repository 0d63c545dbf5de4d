"""The first stage of a search: one front end on one fold, under every scaling, grouping, kernel width and ridge."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve

from solver.classify.queries import prepare
from solver.common.arrays import Array, Arrays, evenly, squared_distances
from solver.common.errors import SparsefuseError
from solver.dictionary.cache import PlainCache
from solver.dictionary.recipe import Recipe
from solver.dictionary.space import Space
from solver.evaluation.folds import Fold
from solver.frontend.scaling import Scaling
from solver.learning.extraction import Extracted, extract
from solver.learning.fitting import assemble
from solver.methods.ridge import centred_targets
from solver.tuning.candidates import Grouping
from solver.tuning.trials import OutOfTimeError, Study, check_time

WIDTHS, RIDGES = (0.7, 1.4, 4.0), (0.003, 0.03, 0.3, 1.5)
_SCREENED_ATOMS, _SCREENED_SEGMENTS = 900, 8


class Shape(NamedTuple):
    sensors: int
    atoms: int
    """Of the whole dictionary, as this fold suggests."""
    width: int
    segments: int
    atom_norm: float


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
        check_time(task.ends)
        return list(_screen(study, task))
    except (OutOfTimeError, SparsefuseError, np.linalg.LinAlgError):
        return None


def _thinned(extracted: Extracted) -> Extracted:
    """A few segments of each event, and as many events as fit: evenly through each class, and one at least."""
    features = list(map(_few_segments, extracted.features))
    atoms, ranks, kept = sum(len(next(iter(rows.values()))) for rows in features), Counter[str | None](), []
    for index, event in enumerate(extracted.events):
        if (ranks[event.label] * _SCREENED_ATOMS) % atoms < _SCREENED_ATOMS:
            kept.append(index)
        ranks[event.label] += 1
    return replace(extracted, events=tuple(extracted.events[i] for i in kept), features=[features[i] for i in kept])


def _few_segments(features: Arrays) -> Arrays:
    return {name: rows[evenly(len(rows), _SCREENED_SEGMENTS)] for name, rows in features.items()}


def _screen(study: Study, task: Screening) -> Iterator[tuple[Shape, Array]]:
    held_out, queries = study.held_out(task.fold), None
    extracted = extract([study.events[index] for index in task.fold.training], task.recipe, study.limits)
    segments = [len(next(iter(features.values()))) for features in extracted.features]
    extracted = _thinned(extracted)
    for scaling, sensors in task.variants:
        check_time(task.ends)
        dictionary = assemble(
            extracted,
            task.recipe.model_copy(update={"scaling": scaling, "sensors": sensors}),
            study.limits,
            screens=False,
        )
        queries = queries or [_few_segments(query.features) for query in prepare(dictionary, held_out, study.limits)]
        counts = np.array([len(next(iter(query.values()))) for query in queries])
        space = Space(dictionary, dictionary.features, None, PlainCache())
        rows = space.scale(
            [{name: np.concatenate([query[name] for query in queries]) for name in dictionary.features}]
        )[0]
        count = len(dictionary.atom_event)
        study.limits.check("max_matrix_bytes", 40 * count * (count + counts.sum()), "screening", "use fewer classes")
        kernels = np.zeros((len(WIDTHS), count + counts.sum(), count))
        for own, seen in zip(space.features(), rows, strict=True):
            # Single precision halves the time of the exponentials, which is most of the work.
            squares = (
                squared_distances(np.concatenate([own, seen]) - own[0], own - own[0]) / dictionary.atom_distance**2
            )
            squares = np.minimum(squares, 1e6).astype(np.float32)
            for kernel, width in zip(kernels, WIDTHS, strict=True):
                kernel += np.exp(-np.minimum(squares / width**2, 40)) / len(rows)
        targets, prior = centred_targets(dictionary)
        truth = np.array([[event.label == label for label in dictionary.classes] for event in held_out])
        margins = []
        for kernel, ridge in product(kernels, RIDGES):
            weights = solve(kernel[:count] + ridge * np.eye(count), targets, assume_a="pos", check_finite=False)
            scores = np.add.reduceat(kernel[count:] @ weights + prior, np.cumsum(counts) - counts) / counts[:, None]
            margins.append(np.where(truth, scores, -1).max(axis=1) - np.where(truth, -1, scores).max(axis=1))
        atoms = math.ceil(sum(segments) * len(study.events) / len(segments))
        shape = Shape(len(dictionary.sensors), atoms, dictionary.width, int(np.median(segments)), dictionary.atom_norm)
        yield shape, np.reshape(margins, (len(WIDTHS), len(RIDGES), -1))

"""Which training events are likely to be mislabelled: each is named by a quick model that has not seen it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from solver.common.arrays import Array, squared_distances
from solver.common.limits import Limits
from solver.common.sampling import MOST_LANDMARKS, even_by_class
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.kernel import similarity
from solver.events.conforming import conform_signals
from solver.events.labels import class_indices
from solver.frontend.stacks import Stacks, cut_all
from solver.learning.ridge_scores import held_out_scores
from solver.learning.weighing import one_hot

NO_CLASS = -1
# A lead of a whole unit of score, which is as clear as a case gets, makes a suspicion of 0.98.
_STEEPNESS = 4
# An eigenvalue below this share of the largest is rounding.
_ROUNDING = 1e-8
_EVENTS_AT_ONCE = 512


class Suspicions(NamedTuple):
    suspicion: Array
    """(events,) from 0 to 1. It is above 0.5 where another class scores higher than the event's own."""
    held_out_class: Array
    """(events,) NO_CLASS for the only event of its class, whose suspicion is 0."""


class _Kernel(NamedTuple):
    weight: float
    similarities: Array
    """(P, R) of the atoms to the landmarks."""
    landmark_atoms: Array


def suspicions(dictionary: Dictionary) -> Suspicions:
    """suspicion = expit(4 (the best score of another class - the score of the event's own class))"""
    classes, scores = class_indices(dictionary.events), _event_scores(dictionary)
    is_own = one_hot(classes).astype(bool)
    lead = np.where(is_own, -np.inf, scores).max(axis=1) - scores[is_own]
    can_be_judged = np.bincount(classes)[classes] > 1
    return Suspicions(
        suspicion=np.where(can_be_judged, expit(_STEEPNESS * lead), 0),
        held_out_class=np.where(can_be_judged, scores.argmax(axis=1), NO_CLASS),
    )


def _event_scores(dictionary: Dictionary) -> Array:
    """(events, C) the mean over each event's segments of their held-out scores."""
    left_out = np.setdiff1d(np.arange(len(dictionary.events)), dictionary.atom_event)
    owners = np.concatenate([dictionary.atom_event, left_out])
    targets = one_hot(class_indices(dictionary.events)[owners])
    sums = np.zeros((len(dictionary.events), len(dictionary.classes)))
    for kernel in _kernels(dictionary, left_out):
        np.add.at(sums, owners, kernel.weight * held_out_scores(*_eigenpairs(kernel), targets, owners))
    return np.asarray(sums / np.bincount(owners)[:, None])


def _kernels(dictionary: Dictionary, left_out: Array) -> Iterator[_Kernel]:
    """One for each view; or without views, one on the features of all sensors.

    Only a large fused dictionary has events that are `left_out` of its atoms. They get a row each, after the atoms.
    """
    if fusion := dictionary.fusion:
        seen = {name: [kernel.similarities] for name, kernel in fusion.kernels.items()}
        for block in _middles(dictionary, left_out):
            for name, kernel in fusion.kernels.items():
                seen[name].append(kernel.similarities_of(kernel.viewer.look(block)))
        for name in fusion.kernels:
            yield _Kernel(fusion.weights[name], np.concatenate(seen.pop(name)), fusion.landmark_atoms)
        return
    landmarks = even_by_class(dictionary.atom_class, MOST_LANDMARKS)
    distances = np.zeros((len(dictionary.atom_event), len(landmarks)))
    for channels in dictionary.sensors.values():
        rows = dictionary.sensor_rows(channels, dictionary.features)
        distances += squared_distances(rows, rows[landmarks])
    usual = np.median(distances[landmarks]) or 1.0
    yield _Kernel(1.0, similarity(distances / usual), landmarks)


def _middles(dictionary: Dictionary, events: Array) -> Iterator[Stacks]:
    """The middle segment of each, a few events at a time."""
    assert dictionary.extractor is not None
    front_end, lengths = dictionary.extractor.features, dictionary.extractor.lengths
    for first in range(0, len(events), _EVENTS_AT_ONCE):
        some = (dictionary.events[index] for index in events[first : first + _EVENTS_AT_ONCE])
        signals = (conform_signals(event, lengths, dictionary.rates, Limits())[0] for event in some)
        filled = [dictionary.filler.filled(own, lengths) for own in signals]
        places = (front_end.places(own, lengths) for own in filled)
        yield cut_all(filled, lengths, [starts[[len(starts) // 2]] for starts in places])


def _eigenpairs(kernel: _Kernel) -> tuple[Array, Array]:
    """Values (R,) and vectors (P, R) of the atoms' kernel as the landmarks see it: K_PR K_RR^-1 K_RP."""
    similarities = kernel.similarities.astype(np.float64)
    values, vectors = _positive_eigenpairs(similarities[kernel.landmark_atoms])
    if len(kernel.landmark_atoms) == len(similarities):
        return values, vectors
    coordinates = similarities @ (vectors / np.sqrt(values))
    values, rotation = _positive_eigenpairs(coordinates.T @ coordinates)
    return values, coordinates @ (rotation / np.sqrt(values))


def _positive_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _ROUNDING * values[-1]
    return values[kept], vectors[:, kept]

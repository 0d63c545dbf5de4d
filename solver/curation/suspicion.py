"""Finding training events that may be mislabelled: each is classified by ridge regression on all the others."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from solver.common.arrays import Array
from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.events.conforming import conform_signals
from solver.events.labels import class_indices
from solver.frontend.stacks import Stacks, cut_all
from solver.learning.weighting import held_out_scores, one_hot

NO_CLASS = -1
# A lead of a whole unit of score, which is as clear as a case gets, makes a suspicion of 0.98.
_STEEPNESS = 4
_EVENTS_AT_ONCE = 512


class Suspicions(NamedTuple):
    """How doubtful each training event's label is, and the class that it gets when held out."""

    suspicion: Array
    """(events,) from 0 to 1. It is above 0.5 where another class scores higher than the event's own."""
    held_out_class: Array
    """(events,) NO_CLASS for the only event of its class, whose suspicion is 0."""


def suspicions(dictionary: Dictionary) -> Suspicions:
    """Score each event's label: expit(4 (the best score of another class - the score of its own class))."""
    classes, scores = class_indices(dictionary.events), _event_scores(dictionary)
    is_own = one_hot(classes).astype(bool)
    lead = np.where(is_own, -np.inf, scores).max(axis=1) - scores[is_own]
    can_be_judged = np.bincount(classes)[classes] > 1
    return Suspicions(
        suspicion=np.where(can_be_judged, expit(_STEEPNESS * lead), 0),
        held_out_class=np.where(can_be_judged, scores.argmax(axis=1), NO_CLASS),
    )


def _event_scores(dictionary: Dictionary) -> Array:
    """(events, C) the mean over each event's segments of their held-out scores.

    A large dictionary has events without atoms. Each is scored by its middle segment.
    """
    left_out = np.setdiff1d(np.arange(len(dictionary.events)), dictionary.atoms.events)
    owners = np.concatenate([dictionary.atoms.events, left_out])
    targets = one_hot(class_indices(dictionary.events)[owners])
    sums = np.zeros((len(dictionary.events), len(dictionary.classes)))
    for kernel in dictionary.representation().landmark_kernels(_middles(dictionary, left_out)):
        np.add.at(sums, owners, kernel.weight * held_out_scores(*kernel.eigenpairs(), targets, owners))
    return np.asarray(sums / np.bincount(owners)[:, None])


def _middles(dictionary: Dictionary, events: Array) -> Iterator[Stacks]:
    """The middle segment of each, a few events at a time."""
    if dictionary.extractor is None:  # all ready features are atoms
        return
    front_end, lengths = dictionary.extractor.features, dictionary.extractor.lengths
    for first in range(0, len(events), _EVENTS_AT_ONCE):
        some = (dictionary.events[index] for index in events[first : first + _EVENTS_AT_ONCE])
        signals = (conform_signals(event, lengths, dictionary.rates, Limits())[0] for event in some)
        filled = [dictionary.filler.filled(own, lengths) for own in signals]
        offsets = (front_end.offsets(own, lengths) for own in filled)
        yield cut_all(filled, lengths, [starts[[len(starts) // 2]] for starts in offsets])

"""Surveying a dictionary's events: a map on which like events lie close, duplicates, and suspect labels."""

from typing import Any

import numpy as np
from scipy.linalg import eigh

from solver.common.arrays import Array, Arrays
from solver.curation.suspicion import NO_CLASS, suspicions
from solver.dictionary.cache import PlainCache
from solver.dictionary.dictionary import Dictionary
from solver.events.duplicates import duplicates

_MOST_MAPPED = 1500

_AXES = 2


def survey(dictionary: Dictionary) -> Arrays:
    """Compute the map, the duplicates and the suspicions of a dictionary's events, as arrays that can be cached."""
    mapped = np.sort(np.random.default_rng(0).permutation(np.unique(dictionary.atoms.events))[:_MOST_MAPPED])
    return {
        "mapped": mapped,
        "positions": _event_map(dictionary, mapped),
        "duplicates": np.array(list(duplicates(dictionary.events).items()), int),
        **suspicions(dictionary)._asdict(),
    }


def findings(dictionary: Dictionary, surveyed: Arrays) -> list[dict[str, Any]]:
    """Turn the arrays of a `survey` into one record per event."""
    positions = dict(zip(surveyed["mapped"].tolist(), surveyed["positions"].tolist(), strict=True))
    originals = dict(surveyed["duplicates"].tolist())
    verdicts = zip(surveyed["suspicion"].tolist(), surveyed["held_out_class"].tolist(), strict=True)
    return [
        {
            "position": positions.get(index),
            "suspicion": suspicion,
            "held_out_label": None if held_out == NO_CLASS else dictionary.classes[held_out],
            "duplicate_of": originals.get(index),
        }
        for index, (suspicion, held_out) in enumerate(verdicts)
    ]


def _event_map(dictionary: Dictionary, chosen: Array) -> Array:
    """The first two principal components (len(chosen), 2) of those events' mean atoms, over all sensors or views."""
    if len(chosen) < _AXES:
        return np.zeros((len(chosen), _AXES))
    rows = np.searchsorted(np.unique(dictionary.atoms.events), chosen)
    gram = np.zeros((len(chosen), len(chosen)))
    for atoms in dictionary.representation().space(dictionary.features, None, PlainCache()).features():
        means = _event_means(atoms, dictionary.atoms.events)[rows]
        means -= means.mean(axis=0)
        gram += means @ means.T
    variances, directions = eigh(gram, subset_by_index=[len(gram) - _AXES, len(gram) - 1])
    positions = directions * np.sqrt(np.maximum(variances, 0))
    return np.asarray(positions[:, ::-1])


def _event_means(atoms: Array, atom_event: Array) -> Array:
    """(P, N) -> (events that have atoms, N). An event's atoms lie together, but the events are sorted by class."""
    starts = np.flatnonzero(np.diff(atom_event, prepend=-1))
    counts = np.diff([*starts, len(atom_event)])
    means = np.add.reduceat(atoms, starts) / counts[:, None]
    return np.asarray(means[np.argsort(atom_event[starts])])

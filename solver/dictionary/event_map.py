"""A map of a dictionary, on which like events lie close."""

from collections.abc import Iterable

import numpy as np
from scipy.linalg import eigh

from solver.common.arrays import Array
from solver.dictionary.cache import PlainCache
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.view_space import ViewSpace

_AXES = 2


def event_map(dictionary: Dictionary, chosen: Array) -> Array:
    """The first two principal components (len(chosen), 2) of those events' mean atoms, over all sensors or views."""
    rows = np.searchsorted(np.unique(dictionary.atom_event), chosen)
    gram = np.zeros((len(chosen), len(chosen)))
    for atoms in _atoms(dictionary):
        means = _event_means(atoms, dictionary.atom_event)[rows]
        means -= means.mean(axis=0)
        gram += means @ means.T
    variances, directions = eigh(gram, subset_by_index=[len(gram) - _AXES, len(gram) - 1])
    positions = directions * np.sqrt(np.maximum(variances, 0))
    return np.asarray(positions[:, ::-1])


def _atoms(dictionary: Dictionary) -> Iterable[Array]:
    if dictionary.fusion:
        return list(ViewSpace(dictionary, dictionary.features, None, PlainCache(), dictionary.fusion).features())
    return (dictionary.sensor_rows(group, dictionary.features) for group in dictionary.sensors.values())


def _event_means(atoms: Array, atom_event: Array) -> Array:
    """(P, N) -> (events that have atoms, N). An event's atoms lie together, but the events are sorted by class."""
    starts = np.flatnonzero(np.diff(atom_event, prepend=-1))
    counts = np.diff([*starts, len(atom_event)])
    means = np.add.reduceat(atoms, starts) / counts[:, None]
    return np.asarray(means[np.argsort(atom_event[starts])])

"""A map of a dictionary, on which like events lie close."""

import numpy as np
from scipy.linalg import eigh

from solver.common.arrays import Array
from solver.dictionary.dictionary import Dictionary

_AXES = 2


def event_map(dictionary: Dictionary, chosen: Array) -> Array:
    """The first two principal components (len(chosen), 2) of those events' mean atoms, over all sensors."""
    gram = np.zeros((len(chosen), len(chosen)))
    for group in dictionary.sensors.values():
        atoms = dictionary.sensor_rows(group, dictionary.features)
        means = _event_means(atoms, dictionary.atom_event)[chosen]
        means -= means.mean(axis=0)
        gram += means @ means.T
    variances, directions = eigh(gram, subset_by_index=[len(gram) - _AXES, len(gram) - 1])
    positions = directions * np.sqrt(np.maximum(variances, 0))
    return np.asarray(positions[:, ::-1])


def _event_means(atoms: Array, atom_event: Array) -> Array:
    """(P, N) -> (events, N). An event's atoms lie together, but the events are sorted by class."""
    starts = np.flatnonzero(np.diff(atom_event, prepend=-1))
    counts = np.diff([*starts, len(atom_event)])
    means = np.add.reduceat(atoms, starts) / counts[:, None]
    return np.asarray(means[np.argsort(atom_event[starts])])

"""How far a query lies from a dictionary's atoms."""

from collections.abc import Sequence

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.compiled import loop
from solver.compiled.arguments import Double3D
from solver.dictionary.dictionary import Dictionary

# As a share of an atom's length. It keeps an exact match on one channel from outweighing all the others.
_DISTANCE_FLOOR = 1e-3


def nearest_distances(
    dictionary: Dictionary, queries: Sequence[Arrays], atoms: slice = slice(None)
) -> list[dict[str, float]]:
    """Per query and channel, the root mean square distance from a segment to the nearest of `atoms`."""
    distances: list[dict[str, float]] = [{} for _ in queries]
    for channel in dictionary.features:
        having = [index for index, query in enumerate(queries) if channel in query]
        if not having:
            continue
        segments = np.concatenate([queries[index][channel] for index in having])
        squares = _nearest_squares(dictionary, channel, segments, atoms).tolist()
        first = 0
        for index in having:
            count = len(queries[index][channel])
            total = max(sum(squares[first : first + count]), 0)
            distances[index][channel] = (total / count) ** 0.5
            first += count
    return distances


def log_distances(dictionary: Dictionary, features: Arrays, class_index: int) -> dict[str, float]:
    """Per channel, the log of the distance from one query to the nearest atom of that class."""
    own_atoms = slice(*np.searchsorted(dictionary.atom_class, [class_index, class_index + 1]))
    (distances,) = nearest_distances(dictionary, [features], own_atoms)
    floor = _DISTANCE_FLOOR * dictionary.atom_norm
    return {channel: float(np.log(distance + floor)) for channel, distance in distances.items()}


def _nearest_squares(dictionary: Dictionary, channel: str, segments: Array, atoms: slice) -> Array:
    """min_p (||d_p||^2 - 2 y . d_p) + ||y||^2 for each shifted segment y: (S, N) -> (S,)"""
    rows = dictionary.shifted(channel, segments)
    products = (2 * rows) @ dictionary.features[channel][atoms].T
    nearest = (dictionary.squared_norms[channel][atoms] - products).min(axis=1)
    return np.asarray(nearest + np.vecdot(rows, rows))


def summed_nearest_squares(segments: Array, atoms: Array, first: int, stop: int) -> float:
    """sum_t min_p sum_m ||y_mt - d_mp||^2 for segments (M, T, N), among the atoms (M, P, N) from `first` to `stop`."""
    return _summed_nearest_squares(np.ascontiguousarray(segments), atoms, first, stop)


@loop
def _summed_nearest_squares(segments: Double3D, atoms: Double3D, first: int, stop: int) -> float:
    sensors, count, features = segments.shape
    total = 0.0
    for segment in range(count):
        nearest = np.inf
        for atom in range(first, stop):
            square = 0.0
            for sensor in range(sensors):
                own, other = segments[sensor, segment], atoms[sensor, atom]
                for feature in range(features):
                    square += (own[feature] - other[feature]) ** 2
            nearest = min(nearest, square)
        total += nearest
    return total

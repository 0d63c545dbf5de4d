"""Scaling the features of the training events into atoms."""

import hashlib
import json

import numpy as np

from solver.common.arrays import FLOAT_BYTES, Array, Arrays, evenly, row_count, squared_distances
from solver.common.cancellation import check_cancelled
from solver.common.limits import Limits
from solver.dictionary.atoms import Atoms
from solver.dictionary.recipe import Recipe
from solver.events.names import Sensors
from solver.frontend.scaling import Scaling, fit_scaling, join
from solver.learning.extraction import Extracted

_SAMPLED_ATOMS = 256
# A squared distance is rounding, and its atoms are the same, below these shares of the largest one and of a
# squared norm.
_ROUNDING_OF_DISTANCES = 1e-12
_ROUNDING_OF_NORMS = 1e-24


def fit_atoms(extracted: Extracted, recipe: Recipe, limits: Limits) -> Atoms:
    """Sort the training segments by class, and fit the scaling of each channel."""
    extractor = extracted.extractor
    scaling = recipe.scaling or (extractor.features.default_scaling if extractor else "standard")
    by_class = np.argsort(extracted.classes, kind="stable")
    sorted_features = [extracted.features[index] for index in by_class]
    atom_event = np.repeat(by_class, list(map(row_count, sorted_features)))
    atom_class = extracted.classes[atom_event]

    scalers, features = {}, {}
    for name in extracted.events[0].channels:
        check_cancelled()
        rows = np.concatenate([event_features[name] for event_features in sorted_features])
        scalers[name] = fit_scaling(scaling, rows)
        features[name] = (rows - scalers[name]["shift"]) / scalers[name]["spread"]

    sensors = recipe.group(features)
    sampled = evenly(len(atom_event), _SAMPLED_ATOMS)
    samples = [join(scaling, [features[name][sampled] for name in group]) for group in sensors.values()]
    widest = max(rows.shape[1] for rows in samples)
    padded_bytes = FLOAT_BYTES * len(sensors) * len(atom_event) * widest
    limits.check("max_matrix_bytes", padded_bytes, "the atoms, padded to the widest sensor", "use fewer features")
    norm = _usual_norm(samples) or 1.0
    return Atoms(
        sensors=sensors,
        scaling=scaling,
        scalers=scalers,
        features=features,
        events=atom_event,
        classes=atom_class,
        norm=norm,
        distance=_median_distance(samples) or norm,
        fingerprint=_fingerprint(scaling, sensors, features, atom_class),
    )


def _fingerprint(scaling: Scaling, sensors: Sensors, features: Arrays, atom_class: Array) -> str:
    shapes = [rows.shape for rows in features.values()]
    digest = hashlib.sha256(json.dumps([scaling, sensors, shapes]).encode())
    for array in (*features.values(), atom_class):
        digest.update(np.ascontiguousarray(array).data)
    return digest.hexdigest()


def _usual_norm(samples: list[Array]) -> float:
    """The root mean square length of the atoms (S, N) of all sensors."""
    return float(np.sqrt(np.mean([np.vecdot(rows, rows) for rows in samples])))


def _median_distance(samples: list[Array]) -> float:
    """The median distance between distinct atoms (S, N) of one sensor, over all sensors; 0 if there are none."""
    squares = []
    for rows in samples:
        centred = rows - rows.mean(axis=0)
        pairs = squared_distances(centred, centred)[np.triu_indices(len(rows), 1)]
        rounding = _ROUNDING_OF_DISTANCES * pairs.max() + _ROUNDING_OF_NORMS * np.vdot(rows, rows) / len(rows)
        squares.append(pairs[pairs > rounding])
    between_distinct = np.concatenate(squares)
    return float(np.sqrt(np.median(between_distinct))) if len(between_distinct) else 0.0

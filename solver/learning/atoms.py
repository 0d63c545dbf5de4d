"""Scaling the features of the training events into atoms."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence

import numpy as np

from solver.common.arrays import FLOAT_BYTES, Array, Arrays, evenly, row_count, squared_distances
from solver.common.deadline import check_deadline
from solver.common.errors import LimitError, quote
from solver.common.limits import Limits
from solver.common.sampling import FEWEST_KERNEL_ATOMS, MOST_VIEWS
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.events.names import Sensors
from solver.frontend.scaling import Scaling, fit_scaling, join
from solver.health.training import fit_distances
from solver.learning.extraction import Extracted
from solver.problem.models import DEFAULT_FUSED_MODEL, DEFAULT_MODEL, MODELS

_SAMPLED_ATOMS = 256
_UNEVEN_FROM = 4
# A squared distance is rounding, and its atoms are the same, below these shares of the largest one and of a
# squared norm.
_ROUNDING_OF_DISTANCES = 1e-12
_ROUNDING_OF_NORMS = 1e-24


def assemble(extracted: Extracted, recipe: Recipe, limits: Limits) -> Dictionary:
    extractor = extracted.extractor
    scaling = recipe.scaling or (extractor.features.default_scaling if extractor else "standard")
    classes = extracted.classes
    by_class = np.argsort(classes, kind="stable")
    sorted_features = [extracted.features[index] for index in by_class]
    atom_event = np.repeat(by_class, list(map(row_count, sorted_features)))
    atoms = len(atom_event)

    scalers, features = {}, {}
    for name in extracted.events[0].channels:
        check_deadline()
        rows = np.concatenate([event_features[name] for event_features in sorted_features])
        scalers[name] = fit_scaling(scaling, rows)
        features[name] = (rows - scalers[name]["shift"]) / scalers[name]["spread"]

    sensors = recipe.group(features)
    sampled = evenly(atoms, _SAMPLED_ATOMS)
    samples = [join(scaling, [features[name][sampled] for name in group]) for group in sensors.values()]
    widest = max(rows.shape[1] for rows in samples)
    padded_bytes = FLOAT_BYTES * len(sensors) * atoms * widest
    limits.check("max_matrix_bytes", padded_bytes, "the atoms, padded to the widest sensor", "use fewer features")
    atom_norm = _usual_norm(samples) or 1.0
    limits.check("max_iterations", recipe.defaults.params.max_iter or 0, "max_iter", "lower it")
    if extracted.fused:
        usual = DEFAULT_MODEL if recipe.defaults.params.kernel else DEFAULT_FUSED_MODEL
        model, warnings = _default_model(recipe, usual, MOST_VIEWS, atoms, limits)
    else:
        model, warnings = _default_model(recipe, DEFAULT_MODEL, len(sensors), atoms, limits)
        warnings += _imbalance_warnings(extracted.events)

    return Dictionary(
        events=extracted.events,
        recipe=recipe,
        rates=extracted.rates,
        extractor=extractor,
        scaling=scaling,
        scalers=scalers,
        features=features,
        atom_event=atom_event,
        usual_segments=extracted.usual_segments,
        atom_norm=atom_norm,
        atom_distance=_median_distance(samples) or atom_norm,
        fingerprint=_fingerprint(scaling, sensors, features, classes[atom_event]),
        model=model,
        health=extracted.health | fit_distances(features, atom_event),
        warnings=[*extracted.warnings, *warnings],
    )


def _imbalance_warnings(events: Sequence[Event]) -> list[str]:
    (common, most), *_, (rare, fewest) = Counter(event.label for event in events).most_common()
    if most < _UNEVEN_FROM * fewest:
        return []
    return [
        f"the classes are uneven: {quote(common)} has {most} events and {quote(rare)} has {fewest}, so rare classes "
        "will be missed more often; add events to them, or upload signals with the default features"
    ]


def _default_model(recipe: Recipe, usual: str, sensors: int, atoms: int, limits: Limits) -> tuple[str, list[str]]:
    model = recipe.defaults.model or usual
    if MODELS[model].kernel:
        try:
            limits.check_kernels(sensors, min(atoms, FEWEST_KERNEL_ATOMS))
        except LimitError as error:
            if recipe.defaults.model:
                raise
            return "ms-jsr", [f"the default model is ms-jsr, because kernel models do not fit ({error})"]
    return model, []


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

"""Making a dictionary from labelled events: extract their features, then scale them into atoms."""

import hashlib
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from solver.base import Array, Arrays, evenly
from solver.channels import aligned, are_unnamed, renamed
from solver.conform import conform_segments, conform_signals
from solver.dictionary import Dictionary, class_indices, classes_of
from solver.errors import InvalidInputError, LimitError, located, quote, quote_all
from solver.events import Event, rates_by_channel
from solver.frontend.extractor import Extractor
from solver.frontend.features import default_features
from solver.frontend.scaling import fit_scaling, join
from solver.frontend.segments import covered
from solver.health.training import fit_distances, fit_vitals
from solver.health.vitals import measure
from solver.limits import Limits
from solver.problem.kernels import squared_distances
from solver.problem.models import DEFAULT_MODEL, MODELS
from solver.queries import prepare
from solver.recipe import Recipe

_DISTANCE_SAMPLE = 256


@dataclass(frozen=True)
class Extracted:
    """Training events after the front end, before scaling."""

    events: tuple[Event, ...]
    rates: dict[str, float]
    extractor: Extractor | None
    features: list[Arrays]
    health: Arrays
    warnings: list[str]


def fit(events: Sequence[Event], recipe: Recipe | None = None, limits: Limits | None = None) -> Dictionary:
    """Make a dictionary. Every segment of every event becomes one atom."""
    recipe, limits = recipe or Recipe(), limits or Limits()
    return assemble(extract(events, recipe, limits), recipe, limits)


def extend(dictionary: Dictionary, events: Sequence[Event], limits: Limits) -> Dictionary:
    """Fit again with `events` added. The front end and the rates stay as they were, whatever those are like."""
    # Checked on their own first, so that an error counts from the first event of the request.
    queries = prepare(dictionary, events, limits)
    # Ready features may have come under the name of a grouped sensor.
    events = [e if e.is_raw else e.replace(channels=query.features) for e, query in zip(events, queries, strict=True)]
    events, warnings = _alike(events, dictionary.events[0])
    events = [e.replace(rates={name: e.rates[name] for name in e.rates if name in dictionary.rates}) for e in events]
    if new := [label for label in classes_of(events) if label not in dictionary.classes]:
        warnings[f"this makes a new class: {quote_all(new)}"] = None
    extended = fit([*dictionary.events, *events], dictionary.fixed_recipe(), limits)
    lapsed = dictionary.calibration is not None or dictionary.calibration_lapsed
    notes = ["probabilities and the test for unknown events no longer apply; tune again"] if lapsed else []
    return replace(extended, warnings=[*warnings, *extended.warnings, *notes], calibration_lapsed=lapsed)


def extract(events: Sequence[Event], recipe: Recipe, limits: Limits) -> Extracted:
    if not events:
        raise InvalidInputError("there are no events; a dictionary needs labelled events of two classes or more")
    events, warnings = _alike(events, next((e for e in events if not are_unnamed(e.channels)), events[0]))
    _check_labels(events)
    channels = events[0].channels
    limits.check("max_sensors", len(channels), "channels", "send fewer")
    recipe.group(channels)
    if events[0].is_raw:
        return _extract_signals(events, recipe, limits, warnings)
    if recipe.features:
        raise InvalidInputError('"features" applies to signals, and these events are ready segments; leave it out')
    # The usual width is the reference, so that the odd event is the one that gets named.
    widths = {name: Counter(e.channels[name].shape[1] for e in events).most_common(1)[0][0] for name in channels}
    features = []
    for index, event in enumerate(events):
        with located(event.place(index)):
            features.append(conform_segments(event, widths, {})[0])
    _check_atoms(sum(len(next(iter(rows.values()))) for rows in features), sum(widths.values()), limits)
    health, notes = fit_vitals(events, np.array([measure(list(rows.values()), False) for rows in features]), features)
    return Extracted(tuple(events), {}, None, features, health, [*warnings, *notes])


def assemble(extracted: Extracted, recipe: Recipe, limits: Limits, screens: bool = True) -> Dictionary:
    """Without `screens`, it saves the time to learn how far features usually lie from each other."""
    events, extractor = extracted.events, extracted.extractor
    scaling = recipe.scaling or (extractor.features.default_scaling if extractor else "standard")
    order = np.argsort(class_indices(events), kind="stable")
    scalers, features = {}, {}
    for name in events[0].channels:
        rows = np.concatenate([extracted.features[index][name] for index in order])
        scalers[name] = fit_scaling(scaling, rows)
        features[name] = (rows - scalers[name]["shift"]) / scalers[name]["spread"]
    atom_event = np.repeat(order, [len(next(iter(extracted.features[index].values()))) for index in order])

    sensors = recipe.group(features)
    sample = evenly(len(atom_event), _DISTANCE_SAMPLE)
    samples = [join(scaling, [features[name][sample] for name in group]) for group in sensors.values()]
    padded_bytes = 8 * len(sensors) * len(atom_event) * max(rows.shape[1] for rows in samples)
    limits.check("max_matrix_bytes", padded_bytes, "the atoms, padded to the widest sensor", "use fewer features")
    atom_norm = float(np.sqrt(np.mean([np.vecdot(rows, rows) for rows in samples]))) or 1.0

    model, warnings = _default_model(recipe, len(sensors), len(atom_event), limits)

    digest = hashlib.sha256(json.dumps([scaling, sensors, [f.shape for f in features.values()]]).encode())
    for rows in (*features.values(), class_indices(events)[atom_event]):
        digest.update(np.ascontiguousarray(rows).data)
    return Dictionary(
        events=events,
        recipe=recipe,
        rates=extracted.rates,
        extractor=extracted.extractor,
        scaling=scaling,
        scalers=scalers,
        features=features,
        atom_event=atom_event,
        atom_norm=atom_norm,
        atom_distance=_median_distance(samples) or atom_norm,
        fingerprint=digest.hexdigest(),
        model=model,
        health=extracted.health | (fit_distances(features, atom_event) if screens else {}),
        warnings=[*extracted.warnings, *warnings],
    )


def _extract_signals(events: Sequence[Event], recipe: Recipe, limits: Limits, warnings: dict[str, None]) -> Extracted:
    channels = events[0].channels
    rates = {}
    for name in channels:
        if stated := Counter(event.rates[name] for event in events if name in event.rates):
            rates[name] = stated.most_common(1)[0][0]
    rates |= rates_by_channel(recipe.sample_rate, channels)
    recordings, places = [], []
    for index, event in enumerate(events):
        with located(event.place(index)):
            signals, notes = conform_signals(event, dict.fromkeys(channels, 0), rates, limits)
        recordings.append(signals)
        warnings |= dict.fromkeys(notes)
    features = recipe.features or default_features([min(len(r[name]) for r in recordings) for name in channels])
    lengths = features.fit_lengths(recordings, rates)
    for index, event in enumerate(events):
        with located(event.place(index)):
            places.append(features.places(recordings[index], lengths))
    extractor = Extractor.fit(features, lengths, recordings, places)
    (probe,) = extractor.extract(recordings[:1], [places[0][:1]])
    _check_atoms(sum(map(len, places)), sum(rows.shape[1] for rows in probe.values()), limits)
    rows = extractor.extract(recordings, places)
    vitals = [measure(list(covered(r, lengths, p).values()), True) for r, p in zip(recordings, places, strict=True)]
    health, notes = fit_vitals(events, np.array(vitals), rows)
    return Extracted(tuple(events), rates, extractor, rows, health, [*list(warnings)[:10], *notes])


def _check_labels(events: Sequence[Event]) -> None:
    if len(classes := classes_of(events)) < 2:
        raise InvalidInputError(f"there is only one class, {quote(classes[0])}; a dictionary needs at least two")
    if repeated := [name for name, count in Counter(event.id for event in events).items() if name and count > 1]:
        raise InvalidInputError(f"more than one event has the id {quote_all(repeated)}; give each its own")


def _alike(events: Sequence[Event], first: Event) -> tuple[list[Event], dict[str, None]]:
    """Training events with the channels of `first`, under its names and in its order; and warnings."""
    alike: list[Event] = []
    warnings: dict[str, None] = {}
    for index, event in enumerate(events):
        with located(event.place(index)):
            if event.label is None:
                raise InvalidInputError(
                    'a training event needs a "label"; for files, send a ZIP or folder with a subfolder per class'
                )
            if event.is_raw != first.is_raw:
                raise InvalidInputError("signals and segments are mixed; a dictionary takes one or the other")
            event, notes = aligned(event, first.channels)
            if absent := [name for name in first.channels if name not in event.channels]:
                raise InvalidInputError(f"it lacks {quote_all(absent)}; every training event needs the same sensors")
        alike.append(renamed(event, {name: name for name in first.channels}))
        warnings |= dict.fromkeys(notes)
    return alike, warnings


def _check_atoms(atoms: int, features: int, limits: Limits) -> None:
    limits.check("max_atoms", atoms, "atoms", "use fewer events, longer segments or less overlap")
    limits.check("max_matrix_bytes", 8 * atoms * features, "the atoms' features", "use fewer atoms or features")


def _default_model(recipe: Recipe, sensors: int, atoms: int, limits: Limits) -> tuple[str, list[str]]:
    model = recipe.defaults.model or DEFAULT_MODEL
    limits.check("max_iterations", recipe.defaults.params.max_iter or 0, "max_iter", "lower it")
    if MODELS[model].kernel:
        try:
            limits.check_kernels(sensors, atoms)
        except LimitError as error:
            if recipe.defaults.model:
                raise
            return "ms-jsr", [f"the default model is ms-jsr, because kernel models do not fit ({error})"]
    return model, []


def _median_distance(samples: list[Array]) -> float:
    """The median distance between distinct atoms of one sensor, over all sensors; 0 if there are none."""
    squares = []
    for rows in samples:
        centred = rows - rows.mean(axis=0)
        pairs = squared_distances(centred, centred)[np.triu_indices(len(rows), 1)]
        squares.append(pairs[pairs > 1e-12 * pairs.max() + 1e-24 * np.vdot(rows, rows) / len(rows)])
    distinct = np.concatenate(squares)
    return float(np.sqrt(np.median(distinct))) if len(distinct) else 0.0

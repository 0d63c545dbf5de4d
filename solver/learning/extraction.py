"""The first half of fitting: the features of the training events, and what is usual for their channels."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import mode

import numpy as np

from solver.common.arrays import FLOAT_BYTES, Array, Arrays, row_count
from solver.common.errors import InvalidInputError, distinct, located
from solver.common.limits import Limits
from solver.dictionary.recipe import Recipe
from solver.events.conforming import conform_segments, conform_signals
from solver.events.event import Event, rates_by_channel
from solver.frontend.extractor import Extractor
from solver.frontend.features import Features, default_features
from solver.frontend.segments import covered
from solver.health.training import fit_vitals
from solver.health.vitals import measure
from solver.learning.training_set import training_set

_MOST_WARNINGS = 10


@dataclass(frozen=True)
class Extracted:
    """Training events after the front end, before scaling."""

    events: tuple[Event, ...]
    rates: dict[str, float]
    extractor: Extractor | None
    features: list[Arrays]
    health: Arrays
    warnings: list[str]


def extract(events: Sequence[Event], recipe: Recipe, limits: Limits) -> Extracted:
    events, warnings = training_set(events)
    channels = events[0].channels
    limits.check("max_sensors", len(channels), "channels", "send fewer")
    recipe.group(channels)  # a bad grouping is refused before the long work
    if events[0].is_raw:
        return _from_signals(events, recipe, limits, warnings)
    if recipe.features:
        raise InvalidInputError('"features" applies to signals, and these events are ready segments; leave it out')
    return _from_segments(events, limits, warnings)


def _from_segments(events: list[Event], limits: Limits, warnings: list[str]) -> Extracted:
    # The usual width is the reference, so that the odd event is the one that gets named.
    widths = {name: mode(event.channels[name].shape[1] for event in events) for name in events[0].channels}
    features = []
    for index, event in enumerate(events):
        with located(event.place(index)):
            rows, _ = conform_segments(event, widths, sensors={})
        features.append(rows)
    _check_atoms(sum(map(row_count, features)), sum(widths.values()), limits)
    vitals = np.array([measure(list(rows.values()), is_raw=False) for rows in features])
    health, notes = fit_vitals(events, vitals, features)
    return Extracted(tuple(events), {}, None, features, health, [*warnings, *notes])


def _from_signals(events: list[Event], recipe: Recipe, limits: Limits, warnings: list[str]) -> Extracted:
    rates = _usual_rates(events) | rates_by_channel(recipe.sample_rate, events[0].channels)
    recordings, resampling_notes = _at_rates(events, rates, limits)
    front_end = recipe.features or _default_front_end(recordings)
    lengths = front_end.fit_lengths(recordings, rates)
    places = []
    for index, event in enumerate(events):
        with located(event.place(index)):
            places.append(front_end.places(recordings[index], lengths))

    extractor = Extractor.fit(front_end, lengths, recordings, places)
    _check_atoms(sum(map(len, places)), _features_an_atom(extractor, recordings[0], places[0]), limits)
    features = extractor.extract(recordings, places)

    vitals = []
    for recording, own_places in zip(recordings, places, strict=True):
        signals = covered(recording, lengths, own_places)
        vitals.append(measure(list(signals.values()), is_raw=True))
    health, health_notes = fit_vitals(events, np.array(vitals), features)
    warnings = distinct([*warnings, *resampling_notes])[:_MOST_WARNINGS]
    return Extracted(tuple(events), rates, extractor, features, health, [*warnings, *health_notes])


def _usual_rates(events: list[Event]) -> dict[str, float]:
    """For each channel whose rate any event states, the one that most of them do."""
    rates = {}
    for name in events[0].channels:
        if stated := [event.rates[name] for event in events if name in event.rates]:
            rates[name] = mode(stated)
    return rates


def _at_rates(events: list[Event], rates: dict[str, float], limits: Limits) -> tuple[list[Arrays], list[str]]:
    unknown_lengths = dict.fromkeys(events[0].channels, 0)
    recordings, warnings = [], []
    for index, event in enumerate(events):
        with located(event.place(index)):
            signals, notes = conform_signals(event, unknown_lengths, rates, limits)
        recordings.append(signals)
        warnings += notes
    return recordings, warnings


def _default_front_end(recordings: list[Arrays]) -> Features:
    shortest = [min(len(recording[name]) for recording in recordings) for name in recordings[0]]
    return default_features(shortest)


def _features_an_atom(extractor: Extractor, recording: Arrays, places: Array) -> int:
    """Over all channels. One segment is enough to tell."""
    (features,) = extractor.extract([recording], [places[:1]])
    return sum(rows.shape[1] for rows in features.values())


def _check_atoms(atoms: int, features: int, limits: Limits) -> None:
    limits.check("max_atoms", atoms, "atoms", "use fewer events, longer segments or less overlap")
    size = FLOAT_BYTES * atoms * features
    limits.check("max_matrix_bytes", size, "the atoms' features", "use fewer atoms or features")

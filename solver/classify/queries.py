"""From events to queries: features on the dictionary's channels, without those that have failed."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import partial

from solver.common.arrays import FLOAT_BYTES, Arrays, evenly
from solver.common.errors import InvalidInputError, located, quote
from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.query import Query, Segmented
from solver.events.conforming import conform_segments, conform_signals, duration_warnings, in_units
from solver.events.event import Event
from solver.events.names import aligned, without_empty
from solver.frontend.filling import VERY_SHORT
from solver.frontend.segments import covered
from solver.health.faults import UNLIKE, MeasuredSignals

# As a share of a usual training event's length.
_SHORT = 0.75
# Of a long event that is a span, or whose dictionary kept only some windows itself.
_MOST_WINDOWS = 8


def prepare(dictionary: Dictionary, events: Sequence[Event], limits: Limits) -> list[Query]:
    """Turn events into queries.

    Each is checked on its own, and the features of all signals are then extracted together.
    """
    queries = []
    for index, event in enumerate(events):
        place = event.place(index) if len(events) > 1 or event.id else None
        with located(place):
            query = _checked(dictionary, event, limits)
        queries.append(replace(query, place=place) if place else query)

    recordings = [query.recording for query in queries if query.recording]
    if dictionary.extractor and recordings:
        signals, offsets = [own.signals for own in recordings], [own.offsets for own in recordings]
        size = FLOAT_BYTES * sum(map(len, offsets)) * sum(dictionary.widths.values())
        limits.check("max_matrix_bytes", size, "the features of these events", "send fewer at a time")
        extracted = iter(dictionary.extractor.extract(signals, offsets))
        queries = [replace(query, features=next(extracted)) if query.recording else query for query in queries]
    return queries


def _checked(dictionary: Dictionary, event: Event, limits: Limits) -> Query:
    """Make an event's query, raising whatever is wrong with it. If it is signals, the query has no features yet."""
    if event.defect:
        raise InvalidInputError(event.defect)
    if event.is_raw:
        query = _from_signals(dictionary, event, limits)
    else:
        features, warnings = conform_segments(event, dictionary.widths, dictionary.sensors)
        recording = Segmented.of_features(features) if dictionary.chose_its_method and features else None
        query = Query(features, {}, warnings, recording=recording, absent=_absent(dictionary, features))
    segments = len(query.recording.offsets) if query.recording else query.segments
    limits.check("max_segments", segments, "segments in one event", "send a shorter one, or scan it")
    return query


def _from_signals(dictionary: Dictionary, event: Event, limits: Limits) -> Query:
    extractor = dictionary.extractor
    if extractor is None:
        raise InvalidInputError('the dictionary was made from ready features; send "segments", not "signals"')
    lengths = extractor.lengths
    event, of_names = aligned(event, lengths)
    event = without_empty(event)
    if not event.channels:
        return Query({}, {}, of_names, absent=_absent(dictionary, ()))
    converted, of_units = in_units(event, dictionary.units)
    signals, of_rates = conform_signals(converted, lengths, dictionary.rates, limits)
    warnings = [*of_names, *of_units, *of_rates]
    is_short = False
    filled = signals
    if any(len(signal) != lengths[name] for name, signal in signals.items()):
        filled, usual = dictionary.filler.filled(signals, lengths), dictionary.usual_lengths
        share, shortest = min((len(signal) / usual[name], name) for name, signal in signals.items())
        is_short = share < _SHORT
        warnings += duration_warnings(signals, lengths) if dictionary.has_aligned_channels else []
        if share < VERY_SHORT:
            warnings.append(
                f"the clip is very short: channel {quote(shortest)} has {len(signals[shortest])} samples, and a usual "
                f"training event {usual[shortest]}; trust the answer less"
            )
    # A part of an event has a level of its own.
    if not is_short and not _is_in_known_units(event, dictionary):
        warnings += dictionary.levels.warnings(signals)
    offsets = extractor.features.offsets(filled, lengths)
    screened_offsets = offsets
    if dictionary.is_of_windows or event.is_span:
        offsets = offsets[evenly(len(offsets), _MOST_WINDOWS)]
    if dictionary.is_of_windows:  # what is usual for a channel was learned on single windows
        screened_offsets = offsets[[len(offsets) // 2]]
    screened_signals = covered(signals, lengths, screened_offsets)
    recording = Segmented(filled, offsets, signals, _background(dictionary, event, limits))
    absent = _absent(dictionary, signals)
    return Query({}, screened_signals, warnings, recording=recording, is_short=is_short, absent=absent)


def _absent(dictionary: Dictionary, brought: Collection[str]) -> tuple[str, ...]:
    return tuple(name for name in dictionary.features if name not in brought)


def _background(dictionary: Dictionary, event: Event, limits: Limits) -> Arrays | None:
    """Bring what was recorded before the event to the dictionary's rates."""
    if not event.background:
        return None
    before = event.replace(channels={name: event.background[name] for name in event.channels})
    return conform_signals(before, dict.fromkeys(before.channels, 0), dictionary.rates, limits)[0]


def _is_in_known_units(event: Event, dictionary: Dictionary) -> bool:
    return all(name in event.units and name in dictionary.units for name in event.channels)


def screened(dictionary: Dictionary, queries: Sequence[Query], absorbs_interference: bool) -> list[Query]:
    """Leave each query's failed channels out. Features that are merely far out stay if the model absorbs them."""
    by_distance = dictionary.screen.judges_distances and not absorbs_interference
    distances = dictionary.atoms.nearest_distances([query.features if by_distance else {} for query in queries])
    measured = dictionary.screen.measure_signals([query.usable_signals for query in queries])
    return list(map(partial(_without_faults, dictionary), queries, measured, distances))


def _without_faults(
    dictionary: Dictionary, query: Query, measured: MeasuredSignals | None, distances: dict[str, float]
) -> Query:
    if not query.features:
        return query
    screen = dictionary.screen
    dropped, warnings = screen.faults(query.features, measured, distances, query.is_short)
    if unlike := {name for name, fault in dropped.items() if fault == UNLIKE}:
        live = query.only((query.features.keys() - dropped) | unlike)
        explained = dictionary.representation().explained(live, unlike)
        dropped = {name: fault for name, fault in dropped.items() if name not in explained}
    if measured and screen.is_mere_hiss(measured):
        query = replace(query, is_mere_hiss=True)
        warnings.append("the event is white noise, unlike any training event; check the sensors")
    if not dropped and not warnings:
        return query
    healthy = query.only(query.features.keys() - dropped)
    return replace(healthy, dropped=dropped, warnings=query.warnings + warnings)

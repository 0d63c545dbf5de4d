"""From events to queries: features on the dictionary's channels, without those that have failed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from solver.common.arrays import FLOAT_BYTES, Array, Arrays, row_count
from solver.common.errors import InvalidInputError, located
from solver.common.limits import Limits
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.distances import nearest_distances
from solver.events.conforming import conform_segments, conform_signals
from solver.events.event import Event
from solver.frontend.segments import covered
from solver.health.faults import Fault


@dataclass(frozen=True)
class Query:
    features: Arrays
    """Per usable channel, (T, N) before scaling."""
    signals: Arrays
    """The samples that the features came from, if they came from any."""
    warnings: list[str]
    place: str | None = None
    """How an error names this query among others."""
    dropped: dict[str, Fault] = field(default_factory=dict)

    @property
    def segments(self) -> int:
        return row_count(self.features)

    def only(self, channels: Collection[str]) -> "Query":
        return replace(self, features={name: rows for name, rows in self.features.items() if name in channels})


def prepare(dictionary: Dictionary, events: Sequence[Event], limits: Limits) -> list[Query]:
    """Each event is checked on its own. The features of all that are signals are then extracted together."""
    extractor = dictionary.extractor
    queries: list[Query] = []
    awaiting_features: list[Query] = []
    recordings: list[Arrays] = []
    places: list[Array] = []
    for index, event in enumerate(events):
        place = event.place(index) if len(events) > 1 or event.id else None
        with located(place):
            if not event.is_raw:
                features, warnings = conform_segments(event, dictionary.widths, dictionary.sensors)
                query = Query(features, {}, warnings, place)
                segments = query.segments
            elif extractor is None:
                raise InvalidInputError('the dictionary was made from ready features; send "segments", not "signals"')
            else:
                signals, warnings = conform_signals(event, extractor.lengths, dictionary.rates, limits)
                starts = extractor.features.places(signals, extractor.lengths)
                query = Query({}, covered(signals, extractor.lengths, starts), warnings, place)
                segments = len(starts)
                awaiting_features.append(query)
                recordings.append(signals)
                places.append(starts)
            limits.check("max_segments", segments, "segments in one event", "send a shorter one, or scan it")
        queries.append(query)

    if extractor and recordings:
        size = FLOAT_BYTES * sum(map(len, places)) * sum(dictionary.widths.values())
        limits.check("max_matrix_bytes", size, "the features of these events", "send fewer at a time")
        for query, features in zip(awaiting_features, extractor.extract(recordings, places), strict=True):
            query.features.update(features)
    return queries


def screened(dictionary: Dictionary, queries: Sequence[Query], absorbs: bool) -> list[Query]:
    """A model that `absorbs` interference is left to deal with features that are merely far out."""
    by_distance = dictionary.screen.judges_distances and not absorbs
    distances = nearest_distances(dictionary, [query.features if by_distance else {} for query in queries])
    return [_without_faults(dictionary, query, own) for query, own in zip(queries, distances, strict=True)]


def _without_faults(dictionary: Dictionary, query: Query, distances: dict[str, float]) -> Query:
    if not query.features:
        return query
    dropped, warnings = dictionary.screen.faults(query.features, query.signals, distances)
    if not dropped and not warnings:
        return query
    sound = query.only(query.features.keys() - dropped)
    return replace(sound, dropped=dropped, warnings=query.warnings + warnings)

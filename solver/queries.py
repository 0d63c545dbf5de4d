"""From events to queries: features on the dictionary's channels, without those that have failed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

from solver.base import Arrays
from solver.conform import conform_segments, conform_signals
from solver.dictionary import Dictionary
from solver.errors import InvalidInputError, located
from solver.events import Event
from solver.frontend.segments import covered
from solver.health.screening import Fault, nearest_distances, screen
from solver.limits import Limits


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
        return max(map(len, self.features.values()), default=0)

    def only(self, channels: Collection[str]) -> "Query":
        return replace(self, features={name: rows for name, rows in self.features.items() if name in channels})


def prepare(dictionary: Dictionary, events: Sequence[Event], limits: Limits) -> list[Query]:
    extractor = dictionary.extractor
    queries, raw, recordings, places = [], [], [], []
    for index, event in enumerate(events):
        place = event.place(index) if len(events) > 1 or event.id else None
        with located(place):
            if not event.is_raw:
                features, warnings = conform_segments(event, dictionary.widths, dictionary.sensors)
                queries.append(Query(features, {}, warnings, place))
                segments = queries[-1].segments
            elif extractor is None:
                raise InvalidInputError('the dictionary was made from ready features; send "segments", not "signals"')
            else:
                signals, warnings = conform_signals(event, extractor.lengths, dictionary.rates, limits)
                recordings.append(signals)
                places.append(extractor.features.places(signals, extractor.lengths))
                queries.append(Query({}, covered(signals, extractor.lengths, places[-1]), warnings, place))
                raw.append(queries[-1])
                segments = len(places[-1])
            limits.check("max_segments", segments, "segments in one event", "send a shorter one, or scan it")
    if extractor and raw:
        size = 8 * sum(map(len, places)) * sum(dictionary.widths.values())
        limits.check("max_matrix_bytes", size, "the features of these events", "send fewer at a time")
        for query, features in zip(raw, extractor.extract(recordings, places), strict=True):
            query.features.update(features)
    return queries


def screened(dictionary: Dictionary, queries: Sequence[Query], absorbs: bool) -> list[Query]:
    """A model that `absorbs` interference is left to deal with features that are merely far out."""
    by_distance = "reach" in dictionary.health and len(dictionary.features) > 1 and not absorbs
    distances = nearest_distances(dictionary, [query.features if by_distance else {} for query in queries])
    results = []
    for query, own in zip(queries, distances, strict=True):
        dropped, warnings = screen(dictionary, query.features, query.signals, own) if query.features else ({}, [])
        if dropped or warnings:
            query = replace(
                query.only(query.features.keys() - dropped), dropped=dropped, warnings=query.warnings + warnings
            )
        results.append(query)
    return results

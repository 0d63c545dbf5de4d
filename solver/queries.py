"""From events to queries: features on the dictionary's channels, without those that have failed."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from solver.base import Array, Arrays
from solver.conform import conform_segments, conform_signals
from solver.dictionary import Dictionary
from solver.errors import InvalidInputError, located
from solver.events import Event
from solver.frontend.segments import covered
from solver.health.screening import Fault, screen
from solver.health.vitals import VITAL_COUNT, measure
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


def screened(dictionary: Dictionary, query: Query, absorbs: bool) -> Query:
    names = list(dictionary.features)
    present = [index for index, name in enumerate(names) if name in query.features]
    values = query.signals or query.features
    vitals: Array = np.zeros((len(names), VITAL_COUNT))
    vitals[present] = measure([values[names[index]] for index in present], bool(query.signals))
    dropped, warnings = screen(dictionary, query.features, vitals, bool(query.signals), absorbs)
    if not dropped and not warnings:
        return query
    return replace(query.only(query.features.keys() - dropped), dropped=dropped, warnings=query.warnings + warnings)

"""From events to queries: features on the dictionary's channels, with warnings about what that took."""

from collections.abc import Sequence
from dataclasses import dataclass

from solver.base import Arrays
from solver.conform import conform_segments, conform_signals
from solver.dictionary import Dictionary
from solver.errors import InvalidInputError, located
from solver.events import Event
from solver.limits import Limits


@dataclass(frozen=True)
class Query:
    features: Arrays
    """Per usable channel, (T, N) before scaling."""
    warnings: list[str]
    place: str | None = None
    """How an error names this query among others."""

    @property
    def segments(self) -> int:
        return max(map(len, self.features.values()), default=0)


def prepare(dictionary: Dictionary, events: Sequence[Event], limits: Limits) -> list[Query]:
    extractor = dictionary.extractor
    queries, raw, recordings, places = [], [], [], []
    for index, event in enumerate(events):
        place = event.place(index) if len(events) > 1 or event.id else None
        with located(place):
            if not event.is_raw:
                queries.append(Query(*conform_segments(event, dictionary.widths, dictionary.sensors), place))
                segments = queries[-1].segments
            elif extractor is None:
                raise InvalidInputError('the dictionary was made from ready features; send "segments", not "signals"')
            else:
                signals, warnings = conform_signals(event, extractor.lengths, dictionary.rates, limits)
                queries.append(Query({}, warnings, place))
                raw.append(queries[-1])
                recordings.append(signals)
                places.append(extractor.features.places(signals, extractor.lengths))
                segments = len(places[-1])
            limits.check("max_segments", segments, "segments in one event", "send a shorter one, or scan it")
    if extractor and raw:
        size = 8 * sum(map(len, places)) * sum(dictionary.widths.values())
        limits.check("max_matrix_bytes", size, "the features of these events", "send fewer at a time")
        for query, features in zip(raw, extractor.extract(recordings, places), strict=True):
            query.features.update(features)
    return queries

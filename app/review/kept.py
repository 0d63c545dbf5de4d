"""The queries that a dictionary has kept, and what has been decided about each."""

from collections.abc import Collection
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from app.review.verdict import Verdict
from models_store import DamagedError, NotFoundError, Store
from models_store.files.interface import READERS
from models_store.queries import QueryFiles, no_such_query, time_of
from solver import Dictionary, Event

_ANSWER_BYTES = 4096
_LONGEST_OWN_ID = 200


@dataclass(frozen=True)
class KeptQuery(Verdict):
    """A query that was kept for review: the answer that it got, and what has been decided about it."""

    id: str
    """The one to add or dismiss it by."""
    time: datetime
    """When it was answered."""
    added_as: str | None
    """Its label in the current version, if it is one of the events there."""
    dismissed: bool
    """Whether it needs no further look."""

    @property
    def is_settled(self) -> bool:
        """Whether it has been dismissed or added to the dictionary."""
        return self.dismissed or self.added_as is not None


class KeptQueries:
    """A snapshot of the queries that a dictionary keeps, for reading, dismissing and reopening them."""

    def __init__(self, store: Store, name: str, most_bytes: int) -> None:
        self._queries, self._memory = store.queries(name), store.cache.memory
        listing = self._queries.listing()
        self.keep = listing.review.keep if listing.review else 0
        self._kept = listing.last(most_bytes)

    @property
    def size(self) -> int:
        """The size of the stored queries in bytes, without their answers."""
        return sum(kept.size for kept in self._kept.values())

    def all(self, dictionary: Dictionary) -> list[KeptQuery]:
        """Read every query's answer, oldest first. `dictionary` shows which have been added as events."""
        with ThreadPoolExecutor(READERS) as readers:
            verdicts = list(readers.map(self._verdict, self._kept))
        labels = {event.id: event.label for event in dictionary.events}
        return [
            KeptQuery(
                **vars(verdict),
                id=identifier,
                time=time_of(identifier),
                added_as=labels.get(_id_as_event(identifier, verdict.event_id)),
                dismissed=kept.is_dismissed,
            )
            for (identifier, kept), verdict in zip(self._kept.items(), verdicts, strict=True)
            if verdict
        ]

    def event(self, identifier: str) -> Event:
        """Read a query's event, under the id that it gets when it is added to the dictionary."""
        event = self._queries.event(identifier, self._found(identifier))
        return event.replace(id=_id_as_event(identifier, event.id))

    def events(self) -> list[Event]:
        """Read the events of all queries that can still be read, oldest first, each under its query's id."""

        def read(identifier: str) -> Event | None:
            with suppress(NotFoundError, DamagedError):  # newer queries may have replaced it since it was listed
                return self._queries.event(identifier, self._kept[identifier]).replace(id=identifier, label=None)
            return None

        with ThreadPoolExecutor(READERS) as readers:
            return list(filter(None, readers.map(read, self._kept)))

    def absent(self, identifiers: Collection[str]) -> list[str]:
        """Pick the ids of the queries that are not kept: newer ones may have replaced them."""
        return [identifier for identifier in identifiers if identifier not in self._kept]

    def dismiss(self, identifiers: Collection[str]) -> None:
        """Dismiss these queries, ignoring any that are not kept."""
        for identifier in self._kept.keys() & set(identifiers):
            self._queries.dismiss(self._kept[identifier])

    def reopen(self, identifiers: Collection[str]) -> None:
        """Undo the dismissal of these queries, ignoring any that are not kept."""
        for identifier in self._kept.keys() & set(identifiers):
            self._queries.reopen(self._kept[identifier])

    def _found(self, identifier: str) -> QueryFiles:
        if identifier not in self._kept:
            raise no_such_query(identifier)
        return self._kept[identifier]

    def _verdict(self, identifier: str) -> Verdict | None:
        def read() -> tuple[Verdict, int]:
            return Verdict(**self._queries.answer(self._kept[identifier])), _ANSWER_BYTES

        with suppress(DamagedError):  # newer queries have replaced it since it was listed
            return self._memory.get(f"answer-{identifier}", read)[0]
        return None


def _id_as_event(identifier: str, own_id: str | None) -> str:
    return f"{(own_id or 'query')[-_LONGEST_OWN_ID:]} ({identifier})"

"""The last queries of a dictionary that is under review, with their answers.

    queries/<token>-<id>-<bytes>.bin    the query
    queries/<token>-<id>.json           its answer
    queries/<token>-<id>.dismissed      if somebody has looked at it and left it out

An id starts with the time, so names sort by age. The token changes whenever a review is switched on, so that what a
slow replica writes for an earlier review, or for a deleted dictionary of the same name, never shows.
"""

import re
import secrets
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any, NamedTuple

from models_store import codec
from models_store.bundle import pack, unpack
from models_store.errors import DamagedError, NotFoundError
from models_store.files.interface import Files, create_new, remove_unused
from models_store.index import Review
from models_store.log import encode_document, read_document
from solver import Event, Recipe
from solver.common.errors import quote

_TIME = "%Y%m%dT%H%M%S%f"
_NAME = re.compile(r"(?P<token>[0-9a-f]+)-(?P<id>\d{8}T\d{12}-[0-9a-f]+)(?:-(?P<bytes>\d+))?\.(?P<ending>\w+)")


@dataclass
class QueryFiles:
    """The files of one kept query."""

    paths: dict[str, str] = field(default_factory=dict)
    """The path of each file, by its extension."""
    size: int = 0

    @property
    def is_whole(self) -> bool:
        """Whether both the query and its answer have been written."""
        return {"bin", "json"} <= self.paths.keys()

    @property
    def is_dismissed(self) -> bool:
        """Whether the query has been marked as needing no further review."""
        return "dismissed" in self.paths


class Listing(NamedTuple):
    """The files in a dictionary's folder of queries at one moment, grouped by query."""

    review: Review | None
    queries: dict[str, QueryFiles]
    """By id, oldest first."""
    orphans: list[str]
    """The paths that do not belong to the current review."""

    def last(self, most_bytes: float) -> dict[str, QueryFiles]:
        """Select the newest whole queries, as many as the review's count and `most_bytes` allow."""
        whole = [(identifier, one) for identifier, one in self.queries.items() if one.is_whole]
        last = whole[-self.review.keep :] if self.review else []
        size = sum(one.size for _, one in last)
        while size > most_bytes:
            size -= last.pop(0)[1].size
        return dict(last)


@dataclass(frozen=True)
class Queries:
    """Reads and writes the queries that one dictionary keeps for review."""

    files: Files
    folder: str
    current_review: Callable[[], Review | None]

    def add(self, review: Review, event: Event, answer: dict[str, Any], time: datetime) -> None:
        """Store a query and its answer, under an id that starts with `time`, which is in UTC.

        The answer is written last: until then, the query does not show.
        """
        stem = f"{self.folder}/{review.token}-{time.strftime(_TIME)}-{secrets.token_hex(3)}"
        data = pack(*codec.encode_upload([event], Recipe()))
        create_new(self.files, f"{stem}-{len(data)}.bin", data)
        create_new(self.files, f"{stem}.json", encode_document(answer))

    def listing(self) -> Listing:
        """List the folder, and sort its files into the current review's queries and orphans."""
        # The files are listed first, so that those of a review which begins meanwhile are not taken for orphans.
        names = sorted(self.files.files(self.folder))
        review = self.current_review()
        queries: dict[str, QueryFiles] = defaultdict(QueryFiles)
        orphans = []
        for name in names:
            path, parts = f"{self.folder}/{name}", _NAME.fullmatch(name)
            if parts and review and parts["token"] == review.token:
                queries[parts["id"]].paths[parts["ending"]] = path
                queries[parts["id"]].size += int(parts["bytes"] or 0)
            else:
                orphans.append(path)
        return Listing(review, dict(queries), orphans)

    def trim(self, most_bytes: float) -> None:
        """Remove the orphans, and the oldest queries that are over the limits.

        An incomplete query may still be being written, so it goes only if it is older than one that is removed.
        """
        listing = self.listing()
        last = listing.last(most_bytes)
        over = [identifier for identifier, one in listing.queries.items() if one.is_whole and identifier not in last]
        expired = [one for identifier, one in listing.queries.items() if over and identifier <= over[-1]]
        remove_unused(self.files, [*(path for one in expired for path in one.paths.values()), *listing.orphans])

    def leftovers(self) -> list[str]:
        """List the paths of incomplete queries and of orphans."""
        listing = self.listing()
        incomplete = [path for one in listing.queries.values() if not one.is_whole for path in one.paths.values()]
        return [*incomplete, *listing.orphans]

    def answer(self, kept: QueryFiles) -> dict[str, Any]:
        """Read the answer that a query was given."""
        return read_document(self.files, kept.paths["json"])

    def event(self, identifier: str, kept: QueryFiles) -> Event:
        """Read a query's event."""
        if (data := self.files.read(kept.paths["bin"])) is None:
            raise no_such_query(identifier)
        try:
            return codec.decode_upload(*unpack(data))[0][0]
        except DamagedError as error:
            raise type(error)(f"query {quote(identifier)} cannot be read: {error}; dismiss it") from error

    def dismiss(self, kept: QueryFiles) -> None:
        """Mark a query as needing no further review."""
        self.files.create(kept.paths["json"].removesuffix("json") + "dismissed", b"\n")

    def reopen(self, kept: QueryFiles) -> None:
        """Undo the dismissal of a query, if it was dismissed."""
        if kept.is_dismissed:
            self.files.remove(kept.paths["dismissed"])


def time_of(identifier: str) -> datetime:
    """Parse the time of a query out of its id."""
    return datetime.strptime(identifier.partition("-")[0], _TIME).replace(tzinfo=UTC)


def no_such_query(identifier: str) -> NotFoundError:
    """Build the error for a query that is not kept."""
    return NotFoundError(f"no query {quote(identifier)} is kept; newer ones may have taken its place")

"""One exception tree. Each class has a stable `code`; each message names the cause and the mend."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class SparsefuseError(Exception):
    code = "error"


class InvalidInputError(SparsefuseError, ValueError):
    code = "invalid_input"


class NoSolutionError(InvalidInputError):
    code = "no_solution"


class LimitError(SparsefuseError):
    code = "over_limit"


def quote(text: object) -> str:
    """A user's text made safe for a message: quoted, short and on one line."""
    shown = str(text).encode(errors="replace").decode()
    return json.dumps(shown if len(shown) <= 60 else shown[:57] + "...", ensure_ascii=False)


def quote_all(texts: Iterable[object], most: int = 8) -> str:
    items = list(texts)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(quote, items[:most])) + rest


@contextmanager
def located(place: str | None) -> Iterator[None]:
    """Prefix our errors with the event or file in which they arose."""
    try:
        yield
    except SparsefuseError as error:
        if place is None:
            raise
        raise type(error)(f"{place}: {error}") from error

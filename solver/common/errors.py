"""One exception tree. Each class has a stable `code`; each message says what went wrong and what to do."""

import json
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_LONGEST_QUOTE = 60
_ELLIPSIS = "..."


class SparsefuseError(Exception):
    """The base class of every error that sparsefuse raises on purpose."""

    code = "error"


class InvalidInputError(SparsefuseError, ValueError):
    """The events or the options are wrong, and must be corrected."""

    code = "invalid_input"


class NoSolutionError(InvalidInputError):
    """The problem is infeasible: with `noise` 0, the atoms cannot rebuild the query exactly."""

    code = "no_solution"


class LimitError(SparsefuseError):
    """The work would exceed one of the configured limits."""

    code = "over_limit"


def quote(text: object) -> str:
    """Make a user's text safe for a message: quoted, short and on one line."""
    shown = str(text).encode(errors="replace").decode()
    if len(shown) > _LONGEST_QUOTE:
        shown = shown[: _LONGEST_QUOTE - len(_ELLIPSIS)] + _ELLIPSIS
    return json.dumps(shown, ensure_ascii=False)


def quote_all(texts: Iterable[object], most: int = 8) -> str:
    """Quote up to `most` texts for a message, and count the others."""
    items = list(texts)
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(quote, items[:most])) + rest


def distinct(messages: Iterable[str]) -> list[str]:
    """Drop repeated messages, keeping the order."""
    return list(dict.fromkeys(messages))


@contextmanager
def located(place: str | None) -> Iterator[None]:
    """Prefix our errors with the event or file in which they arose."""
    try:
        yield
    except SparsefuseError as error:
        if place is not None:
            error.args = (f"{place}: {error}",)
        raise

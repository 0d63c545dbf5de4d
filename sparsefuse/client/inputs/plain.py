"""Users' values as text that the service cannot misread."""

import json
from collections.abc import Mapping, Sequence, Set
from typing import Any

from sparsefuse.errors import InvalidInputError


def declared_csv(text: str) -> bytes:
    """Encode CSV text with its encoding and its separator stated, so that the service guesses neither."""
    return f"sep=,\n{text}".encode("utf-8-sig", errors="replace")


def to_json(value: object) -> str:
    """Serialise options as JSON, including NumPy and pandas values."""
    try:
        return json.dumps(value, default=_plain)
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"an option cannot be sent: {error}") from None


def _plain(value: Any) -> object:
    """Convert what json cannot serialise: NumPy and pandas values, pydantic models, and other containers."""
    if hasattr(value, "tolist"):
        return value.tolist()
    if hasattr(value, "model_dump"):
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Sequence | Set):
        return list(value)
    raise TypeError(f"a {type(value).__name__} is no number, text, list or mapping")

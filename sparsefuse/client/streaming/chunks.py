"""The chunks of a live signal, as rows of float32."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, islice
from typing import Any

import numpy as np

from sparsefuse.errors import InvalidInputError

SAMPLE_BYTES = 4


def with_channel_names(chunks: Iterable[Any], fields: dict[str, Any]) -> tuple[Iterator[Any], dict[str, Any]]:
    """Wait for the first chunk. Return all the chunks, and the fields with its channels unless they name their own."""
    source = iter(chunks)
    first = list(islice(source, 1))
    names = fields.get("channels") or (names_in(first[0]) if first else None)
    return chain(first, source), fields | ({"channels": names} if names else {})


def names_in(chunk: Any) -> list[str] | None:
    """Return the channel names of a mapping or a DataFrame, or None if the chunk has none."""
    if not isinstance(chunk, Mapping) and not hasattr(chunk, "columns"):
        return None
    names = list(chunk.keys())
    return names if all(isinstance(name, str) for name in names) else None


def as_rows(chunk: Any, channels: list[str], layout: str | None) -> bytes:
    """Encode a chunk as interleaved little-endian float32.

    An array is channels x samples, unless `layout` says otherwise. A flat one is a row, or a lone channel.
    """
    try:
        if names_in(chunk) is not None:
            rows = np.column_stack([np.asarray(chunk[name], "<f4") for name in channels])
        else:
            rows = _arranged(
                np.asarray(chunk, "<f4"), len(channels), "samples" if hasattr(chunk, "columns") else layout
            )
    except KeyError as error:
        raise InvalidInputError(f"a chunk lacks the channel {error}") from None
    except (TypeError, ValueError) as error:
        raise InvalidInputError(f"a chunk must hold numbers, as many for each channel: {error}") from None
    if rows.shape[1:] != (len(channels),):
        raise InvalidInputError(
            f"a chunk of shape {np.shape(chunk)} does not have the {len(channels)} channels of the stream; "
            'an array is channels x samples, unless layout="samples,channels"'
        )
    return rows.tobytes()


def _arranged(array: Any, channels: int, layout: str | None) -> Any:
    if array.ndim < 2:
        return array.reshape(-1, channels) if channels == 1 or not array.size else array.reshape(1, -1)
    return array if (layout or "").strip().startswith("samples") else array.T

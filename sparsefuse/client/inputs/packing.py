"""Events in the form of an export: exact, compact, of any lengths, and read by every release of the service."""

import io
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparsefuse.client.inputs.arrays import Event
from sparsefuse.client.inputs.paths import File
from sparsefuse.client.inputs.plain import to_json

_FORMAT = 1


def packed(events: list[Event]) -> list[File]:
    """Pack events into .npz files, one for each run of events that have the same channels.

    The files have no names, so that they add no label or id.
    """
    return [File("", _export(list(run))) for _, run in groupby(events, _form)]


def _form(event: Event) -> tuple[str, list[tuple[str, tuple[int, ...]]]]:
    return event.kind, [(name, values.shape[1:]) for name, values in event.channels.items()]


def _export(events: list[Event]) -> bytes:
    channels = list(events[0].channels)
    description = {
        "format": _FORMAT,
        "kind": events[0].kind,
        "channels": channels,
        "events": [event.fields for event in events],
        "recipe": {},
        "calibration": None,
    }
    arrays: dict[str, NDArray[Any]] = {
        "sparsefuse_export": np.frombuffer(to_json(description).encode(), np.uint8),
        "lengths": np.array([[len(event.channels[name]) for event in events] for name in channels], np.int64),
    }
    for index, name in enumerate(channels):
        arrays[f"values_{index}"] = np.concatenate([event.channels[name] for event in events])
    stream = io.BytesIO()
    np.savez(stream, allow_pickle=False, **arrays)
    return stream.getvalue()

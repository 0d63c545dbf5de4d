"""Events that are held in memory: arrays, lists, mappings, and the solver's own."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparsefuse.client.inputs.frames import is_frame, is_table
from sparsefuse.client.inputs.labels import Labels, as_text, tags_for
from sparsefuse.errors import InvalidInputError

_KINDS = ("signals", "segments")
_FIELDS = ("label", "id", "group", "sample_rate")


@dataclass(frozen=True)
class Event:
    kind: str
    channels: dict[str, NDArray[Any]]
    fields: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not self.channels:
            raise InvalidInputError("the event is empty; give at least one channel")


def as_events(data: Any, labels: Labels, groups: Labels, layout: str | None) -> list[Event]:
    if _is_collection(data) and not len(data):
        raise InvalidInputError("there are no events")
    items = _split(data, layout)
    events = []
    for index, (item, tags) in enumerate(zip(items, tags_for(len(items), labels, groups), strict=True)):
        try:
            event = as_event(item, layout)
        except InvalidInputError as error:
            raise InvalidInputError(f"event {index}: {error}") from None
        events.append(replace(event, fields=event.fields | tags))
    return events


def as_event(data: Any, layout: str | None) -> Event:
    if hasattr(data, "is_raw"):  # the solver's, as `read_events` gives
        fields = {"label": data.label, "id": data.id, "group": data.group, "sample_rate": data.rates or None}
        return Event("signals" if data.is_raw else "segments", data.channels, fields)
    if isinstance(data, Mapping) and (kind := _stated_kind(data)):
        return _as_in_json(data, kind)
    channels = {name: _unpadded(name, _numbers(name, values)) for name, values in _channels(data, layout).items()}
    return Event("signals", channels)


def _split(data: Any, layout: str | None) -> list[Any]:
    """Each event in `data`, in a form that `as_event` takes."""
    axes = _axes(layout)
    if isinstance(data, Mapping):
        return [data] if _is_one_event(data) else _by_event(data, axes)
    if not _is_collection(data) or not _is_nested(data):
        return [data]
    is_one_block = getattr(data, "ndim", 1) > 1
    if "events" in axes[1:] or ("events" in axes and is_one_block):
        return list(np.moveaxis(_block(data, axes), axes.index("events"), 0))
    if is_one_block and data.ndim == len(axes):
        return [data]
    return list(data)


def _channels(data: Any, layout: str | None) -> dict[str, Any]:
    if isinstance(data, Mapping):
        return {str(name): values for name, values in data.items()}
    if is_table(data):
        raise InvalidInputError("DataFrames are mixed with events of other forms; give all in the same form")
    if is_frame(data):
        rows = [column for _, column in data.items()]
    elif hasattr(data, "columns"):  # another library's table
        return {str(name): data[name] for name in data.columns}
    elif not _is_collection(data):
        raise InvalidInputError(f"a {type(data).__name__} is no path, array, mapping or DataFrame")
    elif not _is_nested(data):
        rows = [data]
    else:
        axes = [axis for axis in _axes(layout) if axis != "events"]
        rows = list(_block(data, axes).T if axes == ["samples", "channels"] else data)
    # The service matches channels of these names by position.
    return {f"#{number}": row for number, row in enumerate(rows, 1)}


def _as_in_json(data: Mapping[str, Any], kind: str) -> Event:
    if unknown := [name for name in data if name not in (kind, *_FIELDS)]:
        raise InvalidInputError(f'beside "{kind}", an event has only {", ".join(_FIELDS)}; not {unknown[0]!r}')
    channels = {}
    for name, values in data[kind].items():
        numbers = _numbers(name, values)
        channels[str(name)] = _unpadded(name, numbers) if kind == "signals" else np.atleast_2d(numbers)
    texts = {name: as_text(data[name]) for name in ("label", "id", "group") if data.get(name) is not None}
    return Event(kind, channels, {**texts, "sample_rate": data.get("sample_rate")})


def _by_event(channels: Mapping[str, Any], axes: list[str]) -> list[dict[str, Any]]:
    """From events x samples for each channel."""
    rows = {name: _split(values, ",".join(axes)) for name, values in channels.items()}
    counts = {len(events) for events in rows.values()}
    if len(counts) > 1:
        raise InvalidInputError(
            f"a mapping holds the events of each channel, and these have from {min(counts)} to {max(counts)}"
        )
    return [dict(zip(rows, event, strict=True)) for event in zip(*rows.values(), strict=True)]


def _numbers(name: object, values: Any) -> NDArray[Any]:
    try:
        array = np.asarray(values.astype(float).filled(np.nan) if np.ma.is_masked(values) else values)
        array = array.astype(float) if array.dtype == object else array
    except (ValueError, TypeError):
        raise InvalidInputError(f"channel {name!r} is ragged, or holds something other than numbers") from None
    if array.dtype.kind not in "iuf" or not array.size:
        raise InvalidInputError(f"channel {name!r} must hold real numbers, and at least one")
    return array


def _unpadded(name: object, samples: NDArray[Any]) -> NDArray[Any]:
    """NaN at the end is padding. Anywhere else, it is a fault."""
    if samples.ndim != 1:
        raise InvalidInputError(
            f"channel {name!r} has the shape {samples.shape}, but one event is channels x samples; "
            'many events go to classify_batch, and ready features under "segments"'
        )
    recorded = np.flatnonzero(~np.isnan(samples))
    samples = samples[: recorded[-1] + 1] if len(recorded) else samples
    if not (finite := np.isfinite(samples)).all():
        raise InvalidInputError(f"channel {name!r} holds NaN or infinity at sample {finite.argmin()}")
    return samples


def _axes(layout: str | None) -> list[str]:
    axes = [axis.strip() for axis in layout.split(",")] if layout else []
    if axes and (len(set(axes)) < len(axes) or "samples" not in axes):
        raise InvalidInputError("a layout names each axis once, samples among them: events,samples,channels, say")
    return axes


def _block(data: Any, axes: list[str]) -> NDArray[Any]:
    with suppress(ValueError):  # it is ragged
        array: NDArray[Any] = np.asanyarray(data)
        if array.ndim == len(axes):
            return array
    raise InvalidInputError(f"the data is not one array with the axes {', '.join(axes)}; check the layout")


def _stated_kind(data: Mapping[str, Any]) -> str | None:
    return next((kind for kind in _KINDS if isinstance(data.get(kind), Mapping)), None)


def _is_one_event(data: Mapping[str, Any]) -> bool:
    return bool(_stated_kind(data)) or not any(
        _is_collection(values) and _is_nested(values) for values in data.values()
    )


def _is_collection(data: Any) -> bool:
    is_text_or_table = isinstance(data, str | bytes) or hasattr(data, "columns")
    return hasattr(data, "__len__") and getattr(data, "ndim", 1) > 0 and not is_text_or_table


def _is_nested(collection: Any) -> bool:
    """Whether it holds more than numbers."""
    first = next(iter(collection), None)
    return _is_collection(first) or hasattr(first, "columns") or hasattr(first, "is_raw")

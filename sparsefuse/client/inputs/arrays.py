"""Events that are held in memory: arrays, lists, mappings, and the solver's own."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparsefuse.client.inputs.frames import check_one_event, is_frame, is_table, rate_of
from sparsefuse.client.inputs.labels import Labels, as_text, tags_for
from sparsefuse.errors import InvalidInputError

_KINDS = ("signals", "segments")
_FIELDS = ("label", "id", "group", "sample_rate", "units")


@dataclass(frozen=True)
class Event:
    """One event that is ready to be packed. `kind` is "signals" or "segments", and `fields` is its metadata."""

    kind: str
    channels: dict[str, NDArray[Any]]
    fields: dict[str, Any]

    def __post_init__(self) -> None:
        if not self.channels:
            raise InvalidInputError("the event is empty; give at least one channel")


def as_events(data: Any, labels: Labels, groups: Labels, layout: str | None) -> list[Event]:
    """Split in-memory data into events, and give each its label and group."""
    if _depth(data) == 1 and not len(data):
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
    """Convert one array, mapping, DataFrame or solver event to an `Event`."""
    if hasattr(data, "is_raw"):  # the solver's, as `read_events` gives
        fields = {"label": data.label, "id": data.id, "group": data.group, "sample_rate": data.rates or None}
        fields |= {"is_span": True} if getattr(data, "is_span", False) else {}
        fields |= {"units": data.units} if getattr(data, "units", None) else {}
        return Event("signals" if data.is_raw else "segments", data.channels, fields)
    if isinstance(data, Mapping) and (kind := _stated_kind(data)):
        return _as_in_json(data, kind)
    given = _channels(data, layout)
    channels = {name: _unpadded(name, _numbers(name, values)) for name, values in given.items()}
    rates = {name: rate for name, values in given.items() if (rate := rate_of(values))}
    return Event("signals", channels, {"sample_rate": rates or None})


def _split(data: Any, layout: str | None) -> list[Any]:
    """Split `data` into its events, each in a form that `as_event` takes."""
    axes = _axes(layout)
    if isinstance(data, Mapping):
        is_one_event = _stated_kind(data) or all(_depth(values) <= 1 for values in data.values())
        return [data] if is_one_event else _by_event(data, layout)
    if hasattr(data, "columns") or hasattr(data, "is_raw"):
        return [data]
    if "events" in axes and (axes[0] != "events" or _depth(data) != len(axes)):
        return list(np.moveaxis(_block(data, axes), axes.index("events"), 0))
    axes_of_one_event = len(axes) if axes and "events" not in axes else 1
    return [data] if _depth(data) <= axes_of_one_event else list(data)


def _channels(data: Any, layout: str | None) -> dict[str, Any]:
    if isinstance(data, Mapping):
        return {str(name): values for name, values in data.items()}
    if is_table(data):
        raise InvalidInputError("DataFrames are mixed with events of other forms; give all in the same form")
    if hasattr(data, "columns") and not is_frame(data):  # another library's table
        return {str(name): data[name] for name in data.columns}
    # The service matches channels of these names by position.
    return {f"#{number}": row for number, row in enumerate(_unnamed_channels(data, layout), 1)}


def _unnamed_channels(data: Any, layout: str | None) -> list[Any]:
    if is_frame(data):
        check_one_event(data)
        return [column for _, column in data.items()]
    if _depth(data) == 0:
        raise InvalidInputError(f"a {type(data).__name__} is no path, array, mapping or DataFrame")
    if _depth(data) == 1:
        return [data]
    axes = [axis for axis in _axes(layout) if axis != "events"]
    return list(_block(data, axes).T if axes == ["samples", "channels"] else data)


def _as_in_json(data: Mapping[str, Any], kind: str) -> Event:
    if unknown := [name for name in data if name not in (kind, *_FIELDS)]:
        raise InvalidInputError(f'beside "{kind}", an event has only {", ".join(_FIELDS)}; not {unknown[0]!r}')
    channels = {}
    for name, values in data[kind].items():
        numbers = _numbers(name, values)
        channels[str(name)] = _unpadded(name, numbers) if kind == "signals" else np.atleast_2d(numbers)
    texts = {name: as_text(data[name]) for name in ("label", "id", "group") if data.get(name) is not None}
    units = {"units": data["units"]} if data.get("units") else {}
    return Event(kind, channels, {**texts, **units, "sample_rate": data.get("sample_rate")})


def _by_event(channels: Mapping[str, Any], layout: str | None) -> list[dict[str, Any]]:
    """Regroup a mapping that has events x samples for each channel into one mapping for each event."""
    rows = {name: _split(values, layout) for name, values in channels.items()}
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
    """Strip the NaN padding from the end of a channel. NaN anywhere else is an error, unless it has no value."""
    if samples.ndim != 1:
        raise InvalidInputError(
            f"channel {name!r} has the shape {samples.shape}, but one event is channels x samples; "
            'many events go to classify_batch, and ready features under "segments"'
        )
    if np.isnan(samples[-1]):
        if not len(recorded := np.flatnonzero(~np.isnan(samples))):
            return samples
        samples = samples[: recorded[-1] + 1]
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


def _depth(data: Any) -> int:
    """Count the axes of `data`, judging by its first item. A whole event counts as two: channels and samples."""
    if isinstance(data, Mapping) or hasattr(data, "columns") or hasattr(data, "is_raw"):
        return 2
    if isinstance(data, str | bytes) or not hasattr(data, "__len__") or getattr(data, "ndim", 1) == 0:
        return 0
    return 1 + _depth(next(iter(data), None))

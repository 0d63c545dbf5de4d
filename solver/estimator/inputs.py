"""The forms in which scikit-learn's users hold recordings, as events."""

import re
import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from solver.common.arrays import Array
from solver.common.errors import InvalidInputError, located, quote_all
from solver.events.event import Event, looks_swapped
from solver.events.names import fold_without_unit

_TIME_NAME = re.compile(r"(time|timestamp|datetime|date|elapsed|seconds|secondselapsed)([mun]?s)?")
_LABEL_NAMES = {"label", "labels", "class", "target", "activity", "event", "group", "subject"}
# NumPy's letters for them.
_DATES_AND_DURATIONS = "mM"


def listed_recordings(data: Any, *, rows_are_events: bool) -> list[Any] | None:
    """List the recordings in `data`, or return None if it is one block of numbers.

    Without `rows_are_events`, the levels of a DataFrame's index tell events apart, all but the last.
    """
    if hasattr(data, "iloc") and data.ndim == 2:
        if data.size and _has_length(data.iloc[0, 0]):  # a whole series in each cell
            return [row.to_dict() for _, row in data.iterrows()]
        if data.index.nlevels > 1 and not rows_are_events:
            keys, _ = data.index.droplevel(-1).factorize(use_na_sentinel=False)
            return [frame for _, frame in data.groupby(keys)]
        return None
    holds_objects = isinstance(data, list | tuple) or getattr(data, "dtype", None) == np.dtype(object)
    if not holds_objects:
        return None
    recordings = list(data)
    if any(isinstance(recording, Event | Mapping) or _is_frame(recording) for recording in recordings):
        return recordings
    return None if _is_block(recordings) else recordings


def as_events(recordings: Collection[Any]) -> list[Event]:
    """Convert recordings to events.

    Each recording is an event, a DataFrame, a mapping of channels, channels x samples, or one channel's samples.
    """
    if not len(recordings):
        raise InvalidInputError("X holds no events")
    events = []
    for index, recording in enumerate(recordings):
        with located(f"event {index}"):
            events.append(recording if isinstance(recording, Event) else _event(recording))
    _warn_if_swapped(events)
    return events


def by_position(count: int) -> list[str]:
    """Make the names "0", "1", ... for channels that come without any."""
    return [str(index) for index in range(count)]


def _event(recording: Any) -> Event:
    channels = _channels(recording)
    if others := [name for name, values in channels.items() if _is_time_or_label(name, np.asarray(values))]:
        warnings.warn(f"left out times and labels, which are not channels: {quote_all(others)}", stacklevel=1)
        channels = {name: values for name, values in channels.items() if name not in others}
    return Event(
        signals={name: _unpadded(np.asarray(values)) for name, values in channels.items()},
        sample_rate={name: rate for name, values in channels.items() if (rate := _rate(values))},
    )


def _channels(recording: Any) -> dict[str, Any]:
    if isinstance(recording, Mapping):
        return {str(name): values for name, values in recording.items()}
    if _is_frame(recording):
        is_named = any(isinstance(name, str | tuple) for name in recording.columns)
        if is_named or len(recording) >= len(recording.columns):
            return {str(name): recording[name] for name in recording.columns}
        recording = np.asarray(recording)  # wider than long, and without names: channels x samples, as an array is
    if not _has_length(recording):
        raise InvalidInputError("it is a single value, not a series of samples")
    rows = list(recording) if _has_length(next(iter(recording), None)) else [recording]
    return dict(zip(by_position(len(rows)), rows, strict=True))


def _is_time_or_label(name: str, values: Array) -> bool:
    plain_name = fold_without_unit(name)
    if plain_name == "t" and values.ndim == 1 and values.dtype.kind in "iuf":  # it may be a temperature
        return not (np.diff(values) <= 0).any()
    is_time = values.dtype.kind in _DATES_AND_DURATIONS or bool(_TIME_NAME.fullmatch(plain_name))
    return is_time or plain_name in _LABEL_NAMES


def _rate(series: Any) -> float | None:
    """Infer the sample rate in Hz, where a Series has an index of dates or durations."""
    if not hasattr(series, "iloc"):
        return None
    times = series.index.get_level_values(-1)
    if times.dtype.kind not in _DATES_AND_DURATIONS:
        return None
    step = (times[1:] - times[:-1]).median().total_seconds()
    return 1 / step if step > 0 else None


def _unpadded(samples: Array) -> Array:
    """Strip the NaN from a channel's end. `Event` refuses any other, unless the channel has no value at all."""
    if samples.dtype.kind != "f" or samples.ndim != 1 or not samples.size or not np.isnan(samples[-1]):
        return samples
    recorded = np.flatnonzero(~np.isnan(samples))
    return samples[: recorded[-1] + 1] if len(recorded) else samples


def _warn_if_swapped(events: list[Event]) -> None:
    channels = len(events[0].channels)
    samples = max(len(values) for event in events for values in event.channels.values())
    if events[0].is_raw and looks_swapped(channels, samples):
        warnings.warn(
            f"X has {channels} channels of {samples} samples, so its axes look swapped; an event is channels x "
            "samples, so for events x samples x channels pass X.transpose(0, 2, 1)",
            stacklevel=1,
        )


def _is_frame(data: object) -> bool:
    return hasattr(data, "columns")


def _has_length(data: object) -> bool:
    return hasattr(data, "__len__") and not isinstance(data, str | bytes | Mapping)


def _is_block(recordings: list[Any]) -> bool:
    try:
        shapes = {np.shape(recording) for recording in recordings}
    except ValueError:  # the channels of one recording differ in length
        return False
    return len(shapes) <= 1

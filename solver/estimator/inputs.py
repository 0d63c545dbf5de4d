"""The forms in which scikit-learn's users hold recordings, as events."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError, located, quote, quote_all
from solver.events.event import Event
from solver.events.names import fold, split_unit

# With this many times more channels than samples, the two axes are likely swapped.
_SWAPPED_FROM = 4
_NOT_CHANNELS = {"time", "timestamp", "datetime", "date", "label", "class"}


def listed_recordings(data: Any, *, rows_are_events: bool) -> list[Any] | None:
    """The recordings in `data`, or None if it is one block of numbers.

    Without `rows_are_events`, a DataFrame with two index levels holds an event for each value of the first.
    """
    if hasattr(data, "iloc") and data.ndim == 2:
        if data.size and _has_length(data.iloc[0, 0]):  # a whole series in each cell
            return [row.to_dict() for _, row in data.iterrows()]
        if data.index.nlevels == 2 and not rows_are_events:
            return [frame for _, frame in data.groupby(level=0, sort=False)]
        return None
    holds_objects = isinstance(data, list | tuple) or getattr(data, "dtype", None) == np.dtype(object)
    if not holds_objects:
        return None
    recordings = list(data)
    if any(isinstance(recording, Event | Mapping) or _is_frame(recording) for recording in recordings):
        return recordings
    return None if _is_block(recordings) else recordings


def as_events(recordings: Collection[Any]) -> list[Event]:
    """Each recording is an event, a DataFrame, a mapping of channels, channels x samples, or one channel's samples."""
    if not len(recordings):
        raise InvalidInputError("X holds no events")
    events = []
    for index, recording in enumerate(recordings):
        with located(f"event {index}"):
            events.append(recording if isinstance(recording, Event) else Event(signals=_signals(recording)))
    _warn_if_swapped(events)
    return events


def by_position(count: int) -> list[str]:
    """What channels are called when they come without names."""
    return [str(index) for index in range(count)]


def _signals(recording: Any) -> Arrays:
    if _is_frame(recording):
        channels = _columns(recording)
    elif isinstance(recording, Mapping):
        channels = dict(recording)
    elif _has_length(recording):
        rows = list(recording) if _has_length(next(iter(recording), None)) else [recording]
        channels = dict(zip(by_position(len(rows)), rows, strict=True))
    else:
        raise InvalidInputError("it is a single value, not a series of samples")
    return {str(name): _unpadded(name, np.asarray(samples)) for name, samples in channels.items()}


def _columns(frame: Any) -> Arrays:
    columns = {name: np.asarray(frame[name]) for name in frame.columns}
    times_and_labels = [
        name
        for name, values in columns.items()
        if values.dtype.kind in "mM" or fold(split_unit(str(name))[0]) in _NOT_CHANNELS
    ]
    if times_and_labels:
        warnings.warn(f"left out columns that are not channels: {quote_all(times_and_labels)}", stacklevel=1)
    return {name: values for name, values in columns.items() if name not in times_and_labels}


def _unpadded(name: object, samples: Array) -> Array:
    """Without the NaN at its end. `Event` refuses any other."""
    if samples.dtype.kind != "f" or samples.ndim != 1 or not samples.size or not np.isnan(samples[-1]):
        return samples
    recorded = np.flatnonzero(~np.isnan(samples))
    if not len(recorded):
        raise InvalidInputError(f"channel {quote(name)} holds nothing but NaN")
    return samples[: recorded[-1] + 1]


def _warn_if_swapped(events: list[Event]) -> None:
    channels = len(events[0].channels)
    samples = max(len(values) for event in events for values in event.channels.values())
    if events[0].is_raw and channels > _SWAPPED_FROM * samples:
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

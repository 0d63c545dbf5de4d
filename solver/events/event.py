"""An event: what the sensors recorded, checked once when it is made."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError, quote
from solver.events.units import Units, units_in_names

LARGEST_VALUE = 1e30
LONGEST_NAME = 256
# With this many times more channels than samples, the two axes are likely swapped.
_SWAPPED_FROM = 4
_LOWEST_RATE, _HIGHEST_RATE = 1e-9, 1e12
_MOST_SAMPLES = 2**48


class Origin(NamedTuple):
    """Where in a marked recording something was cut out, in samples of its fastest channel."""

    recording: str
    """A digest of the recording's samples."""
    start: int
    stop: int


@dataclass(frozen=True, eq=False, init=False)
class Event:
    """One recording of one thing on all sensors.

    It holds either `signals` (samples per channel) or `segments` (T x N ready features per sensor).
    """

    channels: Arrays
    is_raw: bool
    rates: dict[str, float]
    units: Units
    label: str | None
    id: str | None
    group: str | None
    is_span: bool = False
    """Whether it was cut from a longer recording, so that its length is an accident."""
    origin: Origin | None = None
    """Where it is a mark, its place in the recording. A detector learns from that."""
    empty: tuple[str, ...] = ()
    """The channels that came with no value but NaN. They hold zeros, and in a query count as absent."""
    background: Arrays | None = None
    """What the channels recorded just before it, where it was cut from a recording that had the dictionary's names."""
    defect: str | None = None
    """Why it could not be read. Such an event only keeps a place in a batch."""

    def __init__(
        self,
        *,
        signals: Mapping[str, ArrayLike] | None = None,
        segments: Mapping[str, ArrayLike] | None = None,
        sample_rate: float | Mapping[str, float] | None = None,
        units: str | Mapping[str, str] | None = None,
        label: str | int | None = None,
        id: str | int | None = None,
        group: str | int | None = None,
        is_span: bool = False,
        origin: tuple[str, int, int] | None = None,
        empty: Collection[str] = (),
    ) -> None:
        if signals is not None and segments is None:
            channels = {name: _signal(name, values) for name, values in signals.items()}
        elif segments is not None and signals is None:
            channels = _segments(segments)
        else:
            raise InvalidInputError('an event needs either "signals" or "segments", and not both')
        if not channels:
            raise InvalidInputError("the event is empty; give at least one sensor")
        for name in channels:
            checked_text("sensor name", name)
        without_values = [name for name, values in channels.items() if np.isnan(values.flat[0])]
        channels |= {name: np.zeros_like(channels[name]) for name in without_values}
        # The class is frozen, so its fields are set through the instance's own dictionary.
        vars(self).update(
            channels=channels,
            is_raw=signals is not None,
            rates=rates_by_channel(sample_rate, channels) if signals is not None else {},
            units=units_in_names(channels) | units_by_channel(units, channels) if signals is not None else {},
            label=checked_text("label", label),
            id=checked_text("id", id),
            group=checked_text("group", group),
            is_span=is_span,
            origin=None if origin is None else _origin(*origin),
            empty=tuple(name for name in channels if name in without_values or name in empty),
        )

    @classmethod
    def unreadable(cls, defect: str, id: str | None = None) -> "Event":
        """Make a placeholder for an event that could not be read, so that it keeps its position in a batch."""
        event = object.__new__(cls)
        vars(event).update(channels={}, rates={}, units={}, label=None, group=None)
        vars(event).update(is_raw=False, id=id, defect=defect)
        return event

    def replace(self, **changes: object) -> "Event":
        """Copy the event with some fields changed. The new values are not checked again."""
        copy = object.__new__(Event)
        vars(copy).update(vars(self), **changes)
        return copy

    def name(self, index: int) -> str:
        """Name the event by its id, or without one by its index, as in "#3"."""
        return self.id or f"#{index}"

    def place(self, index: int) -> str:
        """Say which event this is, for the start of an error message."""
        return f"event {index}" if self.id is None else f"event {quote(self.id)}"


def rates_by_channel(rate: float | Mapping[str, float] | None, channels: Mapping[str, object]) -> dict[str, float]:
    """Check a `sample_rate` argument, and expand it to a rate per channel."""
    if rate is None:
        return {}
    given = rate if isinstance(rate, Mapping) else dict.fromkeys(channels, rate)
    for name, value in given.items():
        if name not in channels:
            raise InvalidInputError(f"sample_rate names {quote(name)}, which is not one of the channels")
        if not _LOWEST_RATE <= value <= _HIGHEST_RATE:
            raise InvalidInputError("sample_rate must be a positive number of samples per second")
    return {name: float(value) for name, value in given.items()}


def units_by_channel(units: str | Mapping[str, str] | None, channels: Mapping[str, object]) -> Units:
    """Check a `units` argument, and expand it to a unit per channel."""
    given = dict.fromkeys(channels, units) if isinstance(units, str) else dict(units or {})
    for name, unit in given.items():
        if name not in channels:
            raise InvalidInputError(f'"units" names {quote(name)}, which is not one of the channels')
        checked_text("unit", unit)
    return given


def common_rate(rates: dict[str, float], channels: Mapping[str, object]) -> float | dict[str, float] | None:
    """Collapse `rates` to one number where all channels share it. None if there are no rates."""
    if len(rates) == len(channels) and len(set(rates.values())) == 1:
        return next(iter(rates.values()))
    return rates or None


def looks_swapped(channels: int, samples: int) -> bool:
    """Whether there are so many more channels than samples that the axes are likely swapped."""
    return channels > _SWAPPED_FROM * samples


def checked_text(what: str, value: str | int | None) -> str | None:
    """Turn a name, label or id into text, and refuse one that is empty, too long or broken."""
    if value is None:
        return None
    text = str(value)
    if not 0 < len(text) <= LONGEST_NAME:
        raise InvalidInputError(f"a {what} must have 1 to {LONGEST_NAME} characters, this one has {len(text)}")
    if "\0" in text or text.encode(errors="replace").decode() != text:
        raise InvalidInputError(f"the {what} {quote(text)} holds a NUL or a broken Unicode character")
    return text


def _origin(recording: object, start: object, stop: object) -> Origin:
    if isinstance(start, int) and isinstance(stop, int) and 0 <= start < stop < _MOST_SAMPLES:
        return Origin(str(recording), start, stop)
    raise InvalidInputError("an event's origin must be a recording's digest, its first sample and its end")


def _numbers(name: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise InvalidInputError(f"sensor {quote(name)} is ragged; give all its rows the same length") from None
    if array.dtype.kind not in "iuf":
        raise InvalidInputError(f"sensor {quote(name)} must hold real numbers only")
    if array.size == 0:
        raise InvalidInputError(f"sensor {quote(name)} is empty; leave an absent sensor out")
    if array.dtype.kind == "f":
        array = array.astype(np.float32 if array.itemsize <= 4 else np.float64, copy=False)
        usable = np.abs(array) <= LARGEST_VALUE  # false for NaN too
        if not usable.all() and not np.isnan(array).all():
            where = np.argwhere(~usable)[0].tolist()
            raise InvalidInputError(
                f"sensor {quote(name)} holds NaN, infinity or a value beyond {LARGEST_VALUE:g} at index {where}; "
                "fix the value or leave the sensor out"
            )
    return array


def _signal(name: str, values: ArrayLike) -> Array:
    array = _numbers(name, values)
    if array.ndim != 1:
        raise InvalidInputError(f"channel {quote(name)} must be a flat list of samples, not of shape {array.shape}")
    return array


def _segments(segments: Mapping[str, ArrayLike]) -> Arrays:
    arrays: Arrays = {}
    for name, values in segments.items():
        array = _numbers(name, values)
        if array.ndim not in (1, 2):
            raise InvalidInputError(f"sensor {quote(name)} must be segments x features, not of shape {array.shape}")
        arrays[name] = np.atleast_2d(array)
        first = next(iter(arrays))
        if len(arrays[name]) != len(arrays[first]):
            raise InvalidInputError(
                f"sensor {quote(name)} has {len(arrays[name])} segments and {quote(first)} has {len(arrays[first])}; "
                "all sensors need the same number of rows, so check that neither array is transposed"
            )
    return arrays

"""A stream's options, and its frames as checked samples under the dictionary's channel names and in its units."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from app.core.json_values import to_array
from app.readers.file import Rate, Unit
from app.settings import Settings
from solver import Dictionary, Event, InvalidInputError
from solver.common.arrays import Arrays
from solver.common.errors import quote_all
from solver.detection.source import Source
from solver.events.names import are_unnamed, component_warnings, find_channels, find_names, renamed
from solver.timeline.listening import Listener, LiveUpdate
from solver.timeline.options import ScanOptions

_SAMPLE = np.dtype("<f4")


class StreamOptions(ScanOptions):
    """How a stream is searched for events, and what its frames hold."""

    sample_rate: Rate | None = None
    """By default the dictionary's."""
    units: Unit | None = None
    """The unit of all channels or of each. By default the dictionary's."""
    channels: Annotated[list[str], Field(min_length=1)] | None = None
    """The channels of a row, in order. By default the dictionary's."""


@dataclass(frozen=True)
class Layout:
    """How the channels that a client streams map to the dictionary's. It decodes that stream's frames."""

    source: Source
    sent: list[str]
    """The channels of a row, as the client calls them."""
    names: dict[str, str]
    """The dictionary's name for each of those that it uses."""

    @classmethod
    def of(cls, options: StreamOptions, dictionary: Dictionary, settings: Settings) -> "Layout":
        """Match the channels, rates and units of a stream to the dictionary."""
        sent = options.channels or list(dictionary.features)
        settings.check("max_sensors", len(sent), "channels", "send fewer")
        if len(set(sent)) < len(sent):
            raise InvalidInputError('"channels" lists a name twice')
        # Each channel's only sample is its position, which shows where the matching of names puts it.
        positions = {name: [at] for at, name in enumerate(sent)}
        event = Event(signals=positions, sample_rate=options.sample_rate, units=options.units)
        needed = find_channels(sent, dictionary.features)
        has_spares = len(dictionary.features) == len(needed) < len(sent) and not are_unnamed(sent)
        source = Source.of(dictionary, renamed(event, needed) if has_spares else event)
        if has_spares:
            spares = [name for name in sent if name not in needed]
            source.warnings.append(f"left out channels that the dictionary lacks: {quote_all(spares)}")
            source.warnings.extend(component_warnings(needed))
        advice = "check the sample rate, or use a dictionary with shorter segments"
        settings.check("max_stream_samples", sum(source.segments.values()), "samples in one segment", advice)
        return cls(source, sent, {sent[int(at[0])]: name for name, at in source.event.channels.items()})

    @property
    def has_one_rate(self) -> bool:
        """Whether all channels have the same sample rate, which binary frames need."""
        return set(self.source.samples_per_tick.values()) == {1}

    def from_bytes(self, frame: bytes) -> Arrays:
        """Decode a binary frame: rows of little-endian float32 values, one for each channel."""
        row_bytes = _SAMPLE.itemsize * len(self.sent)
        if not self.has_one_rate:
            raise InvalidInputError('the channels differ in rate, so they form no rows; send {"signals": {...}}')
        if len(frame) % row_bytes:
            raise InvalidInputError(
                f"a frame has {len(frame)} bytes, and a row of {len(self.sent)} float32 values {row_bytes}; "
                "send whole rows"
            )
        rows = np.frombuffer(frame, _SAMPLE).reshape(-1, len(self.sent))
        return self._checked({name: rows[:, at] for at, name in enumerate(self.sent) if name in self.names})

    def from_json(self, signals: Any) -> Arrays:
        """Decode the "signals" of a JSON frame: a list of samples for each channel."""
        found = find_names(signals, self.sent) if isinstance(signals, dict) else {}
        if not set(found.values()) >= self.names.keys():
            raise InvalidInputError(
                f'"signals" needs a list of samples for each of {quote_all(self.names)}; '
                'to send other channels, name them in the first message\'s "channels"'
            )
        arrays = {name: to_array(own, signals[own]) for own, name in found.items() if name in self.names}
        if self.has_one_rate and len(set(map(len, arrays.values()))) > 1:
            raise InvalidInputError("the channels of a frame differ in length, but not in rate; send as many of each")
        return self._checked(arrays)

    def _checked(self, signals: Arrays) -> Arrays:
        if filled := {name: samples for name, samples in signals.items() if samples.size}:
            event = Event(signals=filled)
            if event.empty:
                raise InvalidInputError(f"channel {quote_all(event.empty)} holds NaN; a stream takes numbers only")
            filled = event.channels
        return self.source.converted({self.names[name]: samples for name, samples in filled.items()})


def pushed(listener: Listener, signals: Arrays, settings: Settings) -> Iterator[LiveUpdate]:
    """Give a listener the next samples, unless too many are waiting for a channel that lags."""
    advice = "send all channels at their stated rates"
    settings.check("max_stream_samples", listener.tracker.buffer.held, "samples waiting", advice)
    return listener.push(signals)

"""A recording's or a stream's channels, units and rates, held against those of a dictionary."""

import math
from dataclasses import dataclass
from functools import cached_property

from solver.common.arrays import Array, Arrays
from solver.common.errors import InvalidInputError
from solver.dictionary.dictionary import Dictionary
from solver.events.buffer import aligned_rows
from solver.events.conforming import duration_warnings, rate_ratios, scaled
from solver.events.event import Event
from solver.events.names import aligned, without_empty
from solver.events.units import conversions

# Rounding must not add a sample to a window.
_SLACK = 1e-6


@dataclass(frozen=True)
class Source:
    """A recording or a stream, matched to a dictionary's channels, units and rates.

    Its samples stay at their own rate. Only the clips that are classified are resampled, one by one.
    """

    dictionary: Dictionary
    event: Event
    """Under the dictionary's names."""
    segments: dict[str, float]
    """Each channel's own samples in one segment of the dictionary."""
    factors: dict[str, float]
    """To the dictionary's units, for the channels that are in others."""
    warnings: list[str]

    @classmethod
    def of(cls, dictionary: Dictionary, event: Event) -> "Source":
        """Match an event's channels, units and rates to the dictionary's."""
        if dictionary.extractor is None or not event.is_raw:
            raise InvalidInputError("scanning needs signals, and a dictionary that was made from signals")
        lengths = dictionary.extractor.lengths
        event, warnings = aligned(event, lengths)
        event = without_empty(event)
        if not event.channels:
            raise InvalidInputError("the recording holds NaN throughout")
        ratios = rate_ratios(event, dictionary.rates)
        segments = {name: lengths[name] / ratios.get(name, 1) for name in event.channels}
        factors, of_units = conversions(event.units, dictionary.units)
        return cls(dictionary, event, segments, factors, warnings + of_units)

    @cached_property
    def fastest(self) -> str:
        """The channel with the highest rate, whose samples are the ticks."""
        return max(self.segments, key=self.segments.__getitem__)

    @property
    def ticks_a_segment(self) -> float:
        """The length of one of the dictionary's segments, in this source's ticks."""
        return self.segments[self.fastest]

    @property
    def length_in_segments(self) -> float:
        """The length of its shortest channel, in lengths of a segment."""
        return min(len(self.event.channels[name]) / samples for name, samples in self.segments.items())

    @property
    def duration_warnings(self) -> list[str]:
        """A warning if the channels of a whole recording cannot cover the same time."""
        return duration_warnings(self.event.channels, self.segments) if self.dictionary.has_aligned_channels else []

    @property
    def window(self) -> int:
        """The ticks of as many segments as a usual training event has."""
        assert self.dictionary.extractor is not None
        hop = self.dictionary.extractor.features.hop(self._lengths)
        segments = 1 + (self.dictionary.usual_segments - 1) * hop
        longest = max(samples / self.samples_per_tick[name] for name, samples in self.segments.items())
        return math.ceil(segments * longest - _SLACK)

    @cached_property
    def samples_per_tick(self) -> dict[str, float]:
        """Each channel's samples per tick: its rate over that of the fastest channel."""
        rates = {name: self.event.rates.get(name) or self.dictionary.rates.get(name, 0) for name in self.segments}
        # Segments are whole samples long, so over a long recording their ratio would drift.
        own = rates if all(rates.values()) else self.segments
        return {name: own[name] / own[self.fastest] for name in self.segments}

    @property
    def rate(self) -> float | None:
        """Ticks a second."""
        return self.event.rates.get(self.fastest) or self.dictionary.rates.get(self.fastest)

    @property
    def second(self) -> float:
        """The ticks of a second. Where no rate is known, a segment stands in for one."""
        return self.rate or self.ticks_a_segment

    @property
    def speeds(self) -> dict[str, float]:
        """Each channel's rate over the dictionary's."""
        return {name: samples / self._lengths[name] for name, samples in self.segments.items()}

    @property
    def speed(self) -> float:
        """That of the fastest channel."""
        return self.speeds[self.fastest]

    @property
    def bandwidth(self) -> float:
        """The share of its frequencies that the dictionary has too."""
        return min(1.0, 1 / self.speed)

    def converted(self, signals: Arrays) -> Arrays:
        """Convert samples to the dictionary's units."""
        return scaled(signals, self.factors)

    def as_event(self, signals: Arrays, background: Arrays | None = None) -> Event:
        """Make an event to classify from samples that are already `converted`, and from those just before them."""
        units = {name: unit for name, unit in self.dictionary.units.items() if name in self.event.units}
        return self.event.replace(channels=signals, units=units, id=None, origin=None, background=background)

    def samples_of(self, training: Event) -> int:
        """Count the samples of a training event's fastest channel, at the dictionary's rate."""
        ratio = rate_ratios(training, self.dictionary.rates).get(self.fastest, 1)
        return max(1, round(len(training.channels[self.fastest]) * ratio))

    def rows_of(self, training: Event) -> Array:
        """Give a training event as (K, samples) on this source's channels, roughly at the dictionary's rate."""
        return aligned_rows({name: training.channels[name] for name in self.segments}, self.samples_of(training))

    @property
    def _lengths(self) -> dict[str, int]:
        assert self.dictionary.extractor is not None
        return self.dictionary.extractor.lengths

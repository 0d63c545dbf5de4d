"""A long recording: its samples, its own clock, and the spans that are labelled in it."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from solver.common.arrays import Array
from solver.events.event import LONGEST_NAME, Event
from solver.events.modes import sample_count

_ROOM_FOR_A_TIME = 40
# A gap between two spans is a marking error below this share of the shortest span.
_SLIVER = 0.1


class Span(NamedTuple):
    """A marked part of a recording, in samples of its fastest channel."""

    start: int
    stop: int
    label: str | None
    """By default the recording's."""
    group: str | None = None
    is_ignored: bool = False


@dataclass(frozen=True)
class Recording:
    """A long signal, with its marked spans and its time stamps where it has any."""

    event: Event
    spans: tuple[Span, ...] | None = None
    """None if nobody has marked any. With an empty tuple, somebody has found nothing to mark."""
    stamps: Array | None = None
    """(samples + 1,) the seconds at which each sample starts and the last one ends, where they are uneven."""

    @property
    def samples(self) -> int:
        """The length of the fastest channel."""
        return sample_count(self.event.channels)

    @property
    def rate(self) -> float | None:
        """The sample rate of the fastest channel."""
        channels = self.event.channels
        return self.event.rates.get(max(channels, key=lambda name: len(channels[name])))

    def seconds_at(self, sample: float, rate: float) -> float:
        """Convert a sample index to seconds, by the stamps or else by `rate`."""
        return sample / rate if self.stamps is None else float(self.stamps[min(int(sample), len(self.stamps) - 1)])

    def sample_at(self, seconds: float, rate: float) -> int:
        """Convert seconds to a sample index, by the stamps or else by `rate`."""
        if self.stamps is None or seconds > self.stamps[-1]:
            return round(self.samples + (seconds - self.seconds_at(self.samples, rate)) * rate)
        return int(np.searchsorted(self.stamps, seconds - 0.5 / rate))

    def with_event(self, event: Event) -> Self:
        """Copy it with other channels that cover the same time, rescaling the spans to their rate."""
        samples = sample_count(event.channels) if event.channels else 0
        if (self.spans is None and self.stamps is None) or samples == self.samples:
            return replace(self, event=event)
        factor = samples / self.samples
        spans = self.spans and tuple(
            s._replace(start=int(s.start * factor), stop=int(s.stop * factor)) for s in self.spans
        )
        return replace(self, event=event, spans=spans, stamps=None)

    def with_unmarked_as(self, label: str) -> Self:
        """Copy it with the gaps between its spans marked as `label`. Very short gaps stay unmarked."""
        marked = sorted(self.spans or (), key=lambda span: span.start)
        least = _SLIVER * min((span.stop - span.start for span in marked), default=0)
        gaps, reached = [], 0
        for span in [*marked, Span(self.samples, self.samples, None)]:
            if span.start - reached > least:
                gaps.append(Span(reached, span.start, label))
            reached = max(reached, span.stop)
        return replace(self, spans=tuple(sorted([*marked, *gaps], key=lambda span: span.start)))

    def cut(self, span: Span) -> Event:
        """Cut a span out as an event. Unless it has another, its group is this recording."""
        whole, samples = self.event, self.samples
        signals = {}
        for name, signal in whole.channels.items():
            start, stop = span.start * len(signal) // samples, span.stop * len(signal) // samples
            signals[name] = signal[start : max(stop, start + 1)]
        name = (whole.id or "recording")[-(LONGEST_NAME - _ROOM_FOR_A_TIME) :]
        time = f"{self.seconds_at(span.start, self.rate):.3f} s" if self.rate else f"sample {span.start}"
        label, group = span.label or whole.label, span.group or whole.group or name
        return whole.replace(channels=signals, label=label, id=f"{name} at {time}", group=group, is_span=True)

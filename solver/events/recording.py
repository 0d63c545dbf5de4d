"""A long recording: its samples, its own clock, and the spans that are labelled in it."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from functools import cached_property
from operator import attrgetter
from typing import NamedTuple, Self

import numpy as np

from solver.common.arrays import Array
from solver.events.duplicates import content_of
from solver.events.event import LONGEST_NAME, Event, Origin
from solver.events.modes import sample_count

_ROOM_FOR_A_TIME = 40
_DIGEST_BYTES = 8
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
    began: datetime | None = field(default=None, kw_only=True)
    """The date and time of its first sample, where its file says."""
    marked_until: int | None = field(default=None, kw_only=True)
    """The sample up to which it was searched for events, where somebody has said so."""

    @property
    def samples(self) -> int:
        """The length of the fastest channel."""
        return sample_count(self.event.channels)

    @property
    def rate(self) -> float | None:
        """The sample rate of the fastest channel."""
        channels = self.event.channels
        return self.event.rates.get(max(channels, key=lambda name: len(channels[name])))

    @property
    def marked_spans(self) -> list[Span]:
        """The spans that are not ignored."""
        return [span for span in self.spans or () if not span.is_ignored]

    @property
    def ignored(self) -> list[Span]:
        """The times of which nothing is known but their marks: the ignored spans, and all that was not searched."""
        spans = [span for span in self.spans or () if span.is_ignored]
        if self.marked_until is None or self.marked_until >= self.samples:
            return spans
        return [*spans, Span(self.marked_until, self.samples, None, is_ignored=True)]

    @cached_property
    def origin(self) -> Origin:
        """Its place in the recording that was uploaded: all of it, unless it is an excerpt."""
        return self.event.origin or Origin(content_of(self.event)[:_DIGEST_BYTES].hex(), 0, self.samples)

    def blocks(self) -> Iterator[Event]:
        """Yield its samples in order. One that is too long to hold has only the first block as its `event`."""
        yield self.event

    def datetime_at(self, seconds: float) -> str | None:
        """Give the date and time so long after its start, in ISO 8601. None if that is not known."""
        if self.began:
            with suppress(OverflowError):
                return (self.began + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")
        return None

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
        marked_until = self.marked_until and int(self.marked_until * factor)
        return replace(self, event=event, spans=spans, stamps=None, marked_until=marked_until)

    def with_unmarked_as(self, label: str) -> Self:
        """Copy it with the gaps between its spans marked as `label`. Very short gaps stay unmarked."""
        marked = self.marked_spans
        least = _SLIVER * min((span.stop - span.start for span in marked), default=0)
        gaps, reached = [], 0
        for span in sorted([*marked, *self.ignored, Span(self.samples, self.samples, None)], key=attrgetter("start")):
            if span.start - reached > least:
                gaps.append(Span(reached, span.start, label))
            reached = max(reached, span.stop)
        return replace(self, spans=tuple(sorted([*(self.spans or ()), *gaps], key=attrgetter("start"))))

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
        return whole.replace(
            channels=signals, label=label, id=f"{name} at {time}", group=group, is_span=True, origin=None
        )

    def cut_as_mark(self, span: Span) -> Event:
        """Cut a span out as an event that knows its place in the recording."""
        recording, first, _ = self.origin
        return self.cut(span).replace(origin=Origin(recording, first + span.start, first + span.stop))

    def excerpt(self, start: int, stop: int) -> "Recording":
        """Give what a dictionary keeps of this time: its samples, and its ignored spans. Its marks are events."""
        cut = self.cut_as_mark(Span(start, stop, None))
        event = cut.replace(id=self.event.id, label=None, group=self.event.group, is_span=False)
        ignored = tuple(
            Span(max(span.start, start) - start, min(span.stop, stop) - start, None, is_ignored=True)
            for span in self.spans or ()
            if span.is_ignored and span.start < stop and start < span.stop
        )
        marked_until = self.marked_until and min(max(self.marked_until, start), stop) - start
        return Recording(event, ignored, marked_until=marked_until)

"""What a detector learns from: signals at the dictionary's rates, each with its marks and the time nobody judged."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle

import numpy as np

from solver.common.arrays import Arrays, evenly
from solver.common.limits import Limits
from solver.common.sampling import even_by_class
from solver.detector.matching import Interval, Mark, without
from solver.events.conforming import conform_signals
from solver.events.event import Event
from solver.events.labels import class_indices
from solver.events.modes import sample_count
from solver.events.recording import Recording, Span

FEWEST_MARKS = 3
# Marks may have stopped early where the time after the last is this many of the longest pause, and such a share.
_PAUSES_OF_A_TAIL, _SHARE_OF_A_TAIL = 3, 0.25
_MOST_CLIPS, _MOST_CLIP_SAMPLES = 500, 2**23
# A pause between pasted clips is up to this many usual marks long, so that the quiet level is that of the pauses.
_MARKS_A_PAUSE = 3


@dataclass(frozen=True)
class MarkedSignal:
    """One recording, or an excerpt of one. Times are in its own ticks."""

    event: Event
    marks: list[Mark]
    """In order of their starts. One that reaches beyond an excerpt is cut short."""
    unjudged: list[Interval]
    """Apart from the marks, nothing is known of this time. All other unmarked time is background."""
    group: str | None
    """What is held out together. None for clips that were pasted together, which are never held out."""
    offset: float = 0
    """The ticks of the recording before it."""

    @property
    def ticks(self) -> int:
        return sample_count(self.event.channels)

    @property
    def pauses(self) -> list[Interval]:
        """The time that is background."""
        return without([(0, self.ticks)], [*self.unjudged, *(mark[:2] for mark in self.marks)])

    @property
    def tail(self) -> list[Interval]:
        """The background after its last mark, if that is so long that the marking may have stopped there."""
        was_declared = any(round(stop) >= self.ticks for _, stop in self.unjudged)
        if len(self.marks) < FEWEST_MARKS or self.group is None or was_declared:
            return []
        last = max(mark.stop for mark in self.marks)
        tail = without(self.pauses, [(0, last)])
        between = [stop - start for start, stop in self.pauses if self.marks[0].start < stop <= last]
        longest = max([*between, *(mark.stop - mark.start for mark in self.marks)])
        return tail if duration(tail) >= max(_PAUSES_OF_A_TAIL * longest, _SHARE_OF_A_TAIL * self.ticks) else []

    def ignoring(self, times: Sequence[Interval]) -> "MarkedSignal":
        """Copy it with these times unjudged too."""
        return replace(self, unjudged=without([*self.unjudged, *times], [mark[:2] for mark in self.marks]))

    def between(self, start: int, stop: int) -> "MarkedSignal":
        """Cut out the time between two ticks."""
        event = Recording(self.event).cut(Span(start, stop, None)).replace(id=self.event.id, origin=None)
        unjudged = [mark[:2] for mark in _within([Mark(*times, None) for times in self.unjudged], start, stop)]
        return MarkedSignal(event, _within(self.marks, start, stop), unjudged, self.group, self.offset + start)


def duration(times: Sequence[Interval]) -> float:
    """Add up the lengths of intervals."""
    return sum(stop - start for start, stop in times)


def _within(marks: Sequence[Mark], first: float, last: float) -> list[Mark]:
    """Cut marks to this time, and count from its start."""
    overlapping = (mark for mark in marks if mark.start < last and first < mark.stop)
    return [Mark(max(start, first) - first, min(stop, last) - first, label) for start, stop, label in overlapping]


def marks_by_recording(events: Sequence[Event], background_label: str | None) -> dict[str, list[Mark]]:
    """Collect the marks that the events were cut from, by the digest of their recording."""
    marks: dict[str, set[Mark]] = defaultdict(set)
    for event in events:
        if event.origin and event.label != background_label:
            marks[event.origin.recording].add(Mark(event.origin.start, event.origin.stop, event.label))
    return defaultdict(list, {recording: sorted(own) for recording, own in marks.items()})


def marked_signals(
    recordings: Sequence[Recording], marks: dict[str, list[Mark]], rates: dict[str, float], limits: Limits
) -> list[MarkedSignal]:
    """Bring recordings to these rates, and give each its marks and its ignored time."""
    signals = []
    for recording in recordings:
        event, (digest, first, last) = _at_rates(recording.event, rates, limits), recording.origin
        pace = sample_count(event.channels) / recording.samples
        own = [Mark(pace * start, pace * stop, label) for start, stop, label in _within(marks[digest], first, last)]
        ignored = [(pace * span.start, pace * span.stop) for span in recording.spans or () if span.is_ignored]
        signals.append(MarkedSignal(event, own, [], event.group or digest, pace * first).ignoring(ignored))
    return signals


def _at_rates(event: Event, rates: dict[str, float], limits: Limits) -> Event:
    signals, _ = conform_signals(event, dict.fromkeys(event.channels, 0), rates, limits)
    return event.replace(channels=signals, rates=rates or event.rates)


def pasted_together(
    clips: Sequence[Event], signals: Sequence[MarkedSignal], background_label: str | None, limits: Limits
) -> MarkedSignal:
    """Make one signal of the events that came as clips, with pauses from the other signals between them."""
    samples = np.mean([sum(map(len, clip.channels.values())) for clip in clips])
    chosen = even_by_class(class_indices(clips), int(min(_MOST_CLIPS, 1 + _MOST_CLIP_SAMPLES / samples)))
    example, pauses = signals[0].event, cycle(pause_events(signals, len(chosen)))
    pieces: list[Arrays] = []
    marks, ticks = [], 0
    for index in np.random.default_rng(0).permutation(chosen):
        clip = _at_rates(clips[index], example.rates, limits)
        for piece in filter(None, (next(pauses, None), clip)):
            pieces.append(_in_step_with(example.channels, piece.channels))
            ticks += sample_count(piece.channels)
        if clip.label != background_label:
            marks.append(Mark(ticks - sample_count(clip.channels), ticks, clip.label))
    channels = {name: np.concatenate([piece[name] for piece in pieces]) for name in example.channels}
    return MarkedSignal(example.replace(channels=channels, id=None, origin=None), marks, [], group=None)


def _in_step_with(example: Arrays, signals: Arrays) -> Arrays:
    """Cut or repeat each channel, so that their lengths are in the proportions of the example's."""
    share = sample_count(signals) / sample_count(example)
    return {name: np.resize(signals[name], max(1, round(share * len(own)))) for name, own in example.items()}


def pause_events(signals: Sequence[MarkedSignal], most: int) -> list[Event]:
    """Cut up to `most` pieces of background out of the signals, evenly from all of it.

    They are a few marks long. Where the pauses are shorter, the longer ones are taken whole.
    """
    length = _MARKS_A_PAUSE * np.median([mark.stop - mark.start for signal in signals for mark in signal.marks])
    pieces = [
        (signal, Span(int(first), int(min(first + length, stop)), None))
        for signal in signals
        for start, stop in without(signal.pauses, signal.tail) or signal.pauses
        for first in np.arange(np.ceil(start), stop, max(length, (stop - start) / most))
    ]
    longest = max((span.stop - span.start for _, span in pieces), default=0)
    pieces = [(signal, span) for signal, span in pieces if span.stop - span.start > longest / _MARKS_A_PAUSE]
    return [
        Recording(signal.event).cut_as_mark(span) for signal, span in (pieces[at] for at in evenly(len(pieces), most))
    ]

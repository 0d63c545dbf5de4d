"""What a detector learns from: signals at the dictionary's rates, each with its marks and the time nobody judged."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import cycle
from typing import NamedTuple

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


class LastMark(NamedTuple):
    """Where the marks of a recording end, so long before the recording does that the marking may have stopped."""

    recording: str
    """Its digest."""
    stop: float
    """From the start of the whole recording, of which a signal may be an excerpt."""
    usual_interval: float
    """From one mark to the next, until then."""

    def scaled(self, factor: float) -> "LastMark":
        """Convert its times to another unit."""
        return LastMark(self.recording, factor * self.stop, factor * self.usual_interval)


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
    last_mark: LastMark | None = None

    @property
    def ticks(self) -> int:
        return sample_count(self.event.channels)

    @property
    def pauses(self) -> list[Interval]:
        """The time that is background."""
        return without([(0, self.ticks)], [*self.unjudged, *(mark[:2] for mark in self.marks)])

    @property
    def tail(self) -> list[Interval]:
        """The background that comes after the marking may have stopped."""
        return without(self.pauses, [(0, max(self.last_mark.stop - self.offset, 0))]) if self.last_mark else []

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
    excerpts: dict[str, list[Recording]] = defaultdict(list)
    for recording in recordings:
        excerpts[recording.origin.recording].append(recording)
    last_marks = {digest: _last_mark(own, marks[digest]) for digest, own in excerpts.items()}
    signals = []
    for recording in recordings:
        event, (digest, first, last) = _at_rates(recording.event, rates, limits), recording.origin
        pace, last_mark = sample_count(event.channels) / recording.samples, last_marks[digest]
        own = [Mark(pace * start, pace * stop, label) for start, stop, label in _within(marks[digest], first, last)]
        signal = MarkedSignal(event, own, [], event.group or digest, pace * first, last_mark and last_mark.scaled(pace))
        signals.append(signal.ignoring([(pace * span.start, pace * span.stop) for span in recording.ignored]))
    return signals


def _last_mark(excerpts: Sequence[Recording], marks: Sequence[Mark]) -> LastMark | None:
    """Find where a recording's marking may have stopped, in samples. None if it says how far that went."""
    if len(marks) < FEWEST_MARKS or any(excerpt.marked_until is not None for excerpt in excerpts):
        return None
    first, last = marks[0].start, max(mark.stop for mark in marks)
    end = max(excerpt.origin.stop for excerpt in excerpts)
    marked, ignored = [mark[:2] for mark in marks], [times for one in excerpts for times in ignored_in_whole(one)]
    longest = max(stop - start for start, stop in [*marked, *without([(first, last)], [*marked, *ignored])])
    if duration(without([(last, max(last, end))], ignored)) < max(_PAUSES_OF_A_TAIL * longest, _SHARE_OF_A_TAIL * end):
        return None
    return LastMark(excerpts[0].origin.recording, last, (last - first) / len(marks))


def ignored_in_whole(excerpt: Recording) -> list[Interval]:
    """Give the ignored times of an excerpt, in samples of the whole recording."""
    return [(excerpt.origin.start + span.start, excerpt.origin.start + span.stop) for span in excerpt.ignored]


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
    has_early_pauses = any(without(signal.pauses, signal.tail) for signal in signals)
    pieces = [
        (signal, Span(int(first), int(min(first + length, stop)), None))
        for signal in signals
        for start, stop in (without(signal.pauses, signal.tail) if has_early_pauses else signal.pauses)
        for first in np.arange(np.ceil(start), stop, max(length, (stop - start) / most))
    ]
    longest = max((span.stop - span.start for _, span in pieces), default=0)
    pieces = [(signal, span) for signal, span in pieces if span.stop - span.start > longest / _MARKS_A_PAUSE]
    return [
        Recording(signal.event).cut_as_mark(span) for signal, span in (pieces[at] for at in evenly(len(pieces), most))
    ]

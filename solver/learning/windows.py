"""Sampling the windows of long events, and choosing the window length that serves them best."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.sampling import even_by_class, fair_shares
from solver.events.event import Event
from solver.events.labels import class_indices
from solver.events.modes import sample_count
from solver.frontend.filling import mirrored
from solver.frontend.segments import duration_of
from solver.frontend.stacks import stacked
from solver.learning.folds import can_be_held_out
from solver.learning.weighting import one_hot, quick_scores

# From one window to the next, in lengths of one: as a rule, and at least where a class is short of windows.
_HOP, _LEAST_HOP = 0.5, 0.125
# A class that is one long event is held out in this many blocks of time.
_BLOCKS = 4

_CANDIDATES = 5
_FEWEST_SAMPLES, _MOST_SAMPLES = 16, 2**15
_LONGEST_SECONDS = 8
# One class of slivers does not cap the window below this share of the usual event.
_LEAST_SHARE = 0.1
# Sensors this slow need more than those seconds.
_ALWAYS_ALLOWED_SAMPLES = 128
_TRIAL_WINDOWS = 300
_MOST_TRIAL_SAMPLES = 2**23
# Of each event, this many windows' worth of time is lost to the blur of its two edges.
_BLUR = 0.1
# A long window answers late, and a short one must be solved often. So among those whose errors differ by less than
# this, the one nearest to a second wins; or, without a rate, to that many samples.
_TOLERANCE, _PREFERRED_SAMPLES = 0.005, 128
# A lone class is at least this many windows long.
_FEWEST_LENGTHS = 30
_MOST_SAMPLES_WITHOUT_A_RATE = 4096


class Window(NamedTuple):
    """One window of a long event, with that event's index."""

    event: int
    group: str
    """Windows that overlap share samples, so they are held out together."""
    signals: Arrays


@dataclass(frozen=True)
class LongEvents:
    """Long training events, from which windows are sampled."""

    events: Sequence[Event]
    """All at the same rates."""
    has_normal_class: bool = False
    """If so, each event may be the only one of its load or speed, and they are held out by time."""

    @cached_property
    def classes(self) -> Array:
        return class_indices(self.events)

    @cached_property
    def sizes(self) -> Array:
        """(events,) in samples of the fastest channel."""
        return np.array([sample_count(event.channels) for event in self.events])

    @property
    def rate(self) -> float | None:
        """The sample rate of the fastest channel."""
        return max(self.events[0].rates.values(), default=None)

    def lengths_for(self, samples: float) -> dict[str, int]:
        """Count each channel's samples in a window in which the fastest has so many."""
        totals = {name: sum(len(event.channels[name]) for event in self.events) for name in self.events[0].channels}
        return {name: max(1, round(samples * total / max(totals.values()))) for name, total in totals.items()}

    def window_counts(self, lengths: dict[str, int], hop: float = _HOP) -> Array:
        """Count each event's windows (events,). An event that is too short is filled up to one."""
        last_offset = np.array([duration_of(event.channels, lengths) - 1 for event in self.events])
        return np.asarray(1 + np.maximum(last_offset, 0) // hop, int)

    def sample(self, lengths: dict[str, int], most: int) -> list[Window]:
        """Cut about `most` windows, spread over the time of the events. Each event has one."""
        if self.has_normal_class:
            counts = 1 + fair_shares(self.window_counts(lengths) - 1, most)
        else:
            counts = self._counts_even_by_class(lengths, most)
        return [window for index, count in enumerate(counts) for window in self._spread(index, lengths, count)]

    def _counts_even_by_class(self, lengths: dict[str, int], most: int) -> Array:
        available = self.window_counts(lengths, _LEAST_HOP)
        class_totals = np.bincount(self.classes, available).astype(int)
        wanted = np.minimum(class_totals, np.bincount(self.classes, self.window_counts(lengths)).max().astype(int))
        kept_shares = fair_shares(wanted, most) / class_totals
        return np.asarray(np.maximum(np.rint(available * kept_shares[self.classes]), 1), int)

    def _spread(self, index: int, lengths: dict[str, int], count: int) -> list[Window]:
        signals = self.events[index].channels
        last_offset = max(duration_of(signals, lengths) - 1, 0)
        shares = (np.arange(count) + 0.5) / count
        return [
            Window(index, self._group(index, share), _cut(signals, lengths, share * last_offset))
            for share in shares.tolist()
        ]

    def _group(self, index: int, share: float) -> str:
        """The coarsest unit of which its class has several: the recording, the event, or a block of the event."""
        event = self.events[index]
        events_by_group = self._events_by_group[event.label]
        if event.group and len(events_by_group) > 1:
            return event.group  # unchanged, so that it is held out with the recording's uncut events
        is_alone = len(events_by_group) == events_by_group[event.group] == 1
        is_in_blocks = is_alone and not self.has_normal_class
        return f"event {index} block {int(share * _BLOCKS)}" if is_in_blocks else f"event {index}"

    @cached_property
    def _events_by_group(self) -> dict[str | None, Counter[str | None]]:
        """For each label, how many events each group has."""
        counts: dict[str | None, Counter[str | None]] = defaultdict(Counter)
        for event in self.events:
            counts[event.label][event.group] += 1
        return counts


def _cut(signals: Arrays, lengths: dict[str, int], offset: float) -> Arrays:
    window = {}
    for name, length in lengths.items():
        signal = signals[name]
        start = max(0, min(round(offset * length), len(signal) - length))
        window[name] = signal[start : start + length] if len(signal) >= length else mirrored(signal, length)
    return window


class Choice(NamedTuple):
    """The chosen window: its samples on each channel, and its expected error."""

    lengths: dict[str, int]
    error: float


def best_window(events: LongEvents) -> Choice:
    """Choose the window with the least expected error by time: that on held-out windows, plus the blur of the edges."""
    if not events.classes.any():
        return Choice(events.lengths_for(_samples_for_a_lone_class(events)), 0.0)
    # Differences between recordings would drown those between the lengths, so single events are held out.
    events = LongEvents([event.replace(group=None) for event in events.events])
    errors = {samples: _expected_error(events, samples) for samples in _candidates(events)}
    good = [samples for samples, error in errors.items() if error <= min(errors.values()) + _TOLERANCE]
    preferred = events.rate or _PREFERRED_SAMPLES
    best = min(good, key=lambda samples: abs(np.log(samples / preferred)))
    return Choice(events.lengths_for(best), errors[best])


def _samples_for_a_lone_class(events: LongEvents) -> int:
    """Take a second, since there is no error to go by; or less, where that would leave too few windows."""
    total = int(events.sizes.sum())
    preferred = max(events.rate or min(total / _TRIAL_WINDOWS, _MOST_SAMPLES_WITHOUT_A_RATE), _PREFERRED_SAMPLES)
    affordable = max(total / _FEWEST_LENGTHS, _FEWEST_SAMPLES)
    return int(min(preferred, affordable, np.median(events.sizes), _MOST_SAMPLES))


def _candidates(events: LongEvents) -> list[int]:
    """List the window lengths to try, by halving the usual event of the class whose events are shortest."""
    usual_sizes = [np.median(events.sizes[events.classes == index]) for index in np.unique(events.classes)]
    longest = min(max(min(usual_sizes), _LEAST_SHARE * np.median(usual_sizes), 1), _MOST_SAMPLES)
    if events.rate:
        longest = min(longest, max(_LONGEST_SECONDS * events.rate, _ALWAYS_ALLOWED_SAMPLES))
    halved = [int(longest / 2**halvings) for halvings in range(_CANDIDATES)]
    return [samples for samples in halved if samples >= _FEWEST_SAMPLES] or halved[:1]


def _expected_error(events: LongEvents, samples: int) -> float:
    """Over the classes, the mean of their held-out windows' errors plus the share of their time that is blurred.

    A window's error is half from ||scores - one-hot||^2 / 2, and half from being wrong.
    """
    lengths = events.lengths_for(samples)
    most = min(_TRIAL_WINDOWS, _MOST_TRIAL_SAMPLES // sum(lengths.values()))
    windows = events.sample(lengths, most)
    windows = [windows[index] for index in even_by_class(events.classes[[w.event for w in windows]], 2 * most)]
    classes = events.classes[[window.event for window in windows]]
    groups = np.unique([window.group for window in windows], return_inverse=True)[1]
    segments = stacked({name: np.array([window.signals[name] for window in windows]) for name in lengths})
    scores = quick_scores(segments, np.ones(len(windows), int), classes, groups)
    if scores is None:
        return np.inf
    counted = can_be_held_out(classes, groups)
    squared_errors = np.sum((scores - one_hot(classes)) ** 2, axis=1) / 2
    errors = (squared_errors + (scores.argmax(axis=1) != classes)) / 2
    held_out = np.mean([errors[counted & (classes == index)].mean() for index in np.unique(classes[counted])])
    blurred = np.bincount(events.classes, np.minimum(_BLUR * samples, events.sizes))
    return float(held_out + np.mean(blurred / np.bincount(events.classes, events.sizes)))

"""What is far quieter than any training event, on every channel."""

from dataclasses import dataclass

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.detection.source import Source
from solver.dictionary.dictionary import Dictionary
from solver.events.buffer import Clip, SampleBuffer
from solver.events.event import Event

# Silence has less than this share of the power of the quietest class's quiet moments.
_SHARE = 0.1
_QUIET_QUANTILE = 0.05
_EVENTS_A_CLASS, _WINDOWS_AN_EVENT = 12, 6
_MOST_PARTS, _FEWEST_SAMPLES_A_PART = 16, 6
# A second framing is worth solving when it is at most this share of the first.
_DISTINCT_SHARE = 0.8
_STEPS_A_WINDOW = 8


@dataclass(frozen=True)
class Silence:
    """Tells silence, by limits (K,) on the variance of a window and of its parts.

    All limits are 0 where some class is flat itself or means healthy, and then nothing is silent.
    """

    parts: int
    window_limits: Array
    part_limits: Array

    @classmethod
    def of(cls, source: Source) -> "Silence":
        """Give the dictionary's limits for the source's channels."""
        dictionary = source.dictionary
        whole, names = dictionary.memoised("silence", lambda: _measured(dictionary)), list(dictionary.features)
        own = [names.index(name) for name in source.segments]
        if source.window < whole.parts * _FEWEST_SAMPLES_A_PART / 2:  # at a far lower rate than the dictionary's
            return cls(1, whole.window_limits[own], whole.window_limits[own])
        return cls(whole.parts, whole.window_limits[own], whole.part_limits[own])

    def clip(self, window: Arrays, end: int) -> Clip:
        """Make a clip of a window, marked if it is silent or faint.

        Silence at its ends is trimmed off, since that makes it unlike any class.
        """
        whole, parts = _variances(window, 1), _variances(window, self.parts)
        live = self._live_parts(parts, self.part_limits)
        if _are_within(whole, self.window_limits).all() or 2 * len(live) < self.parts:
            return Clip(end, [window], is_silent=True)
        framings = [self._trimmed(window, live)]
        # Parts that are as quiet as silence, and as the pauses within some class, are tried both ways.
        loud = self._live_parts(parts, np.maximum(self.part_limits, self.window_limits))
        if self.parts <= 2 * len(loud) <= 2 * _DISTINCT_SHARE * len(live):
            framings.append(self._trimmed(window, loud))
        is_faint = np.mean(_SHARE * whole < self.window_limits) > 0.5
        return Clip(end, framings, is_faint=bool(is_faint))

    def between_silences(self, buffer: SampleBuffer, window: int) -> tuple[int, int] | None:
        """Find where the signal in a complete buffer starts and stops, at least a `window` apart.

        None if neither end is silent, or if all of it is.
        """

        def is_active(start: int) -> bool:
            return not _are_within(_variances(buffer.cut(start, start + window), 1), self.window_limits).all()

        step, latest = max(1, window // _STEPS_A_WINDOW), buffer.end - window
        first = next(filter(is_active, range(0, latest + 1, step)), None)
        last = next(filter(is_active, range(latest, -1, -step)), None)
        if first is None or last is None or (first, last) == (0, latest):
            return None
        # The first active window has its signal at its very end, and the last at its very start.
        start = first + window - step if first else 0
        stop = last + step if last < latest else buffer.end
        if stop - start < window:
            start = min(max(0, (start + stop - window) // 2), latest)
        return start, max(stop, start + window)

    def _live_parts(self, variances: Array, limits: Array) -> range:
        live = np.flatnonzero(~_are_within(variances, limits))
        return range(live[0], live[-1] + 1) if len(live) else range(0)

    def _trimmed(self, window: Arrays, live: range) -> Arrays:
        # The part beside a silent one is half silent itself.
        spare = self.parts == _MOST_PARTS
        first = live.start + (spare and live.start > 0)
        stop = live.stop - (spare and live.stop < self.parts)
        return {name: _share_of(signal, first / self.parts, stop / self.parts) for name, signal in window.items()}


def _measured(dictionary: Dictionary) -> Silence:
    source = Source.of(dictionary, dictionary.events[0].replace(rates={}))
    parts = int(np.clip(source.window // _FEWEST_SAMPLES_A_PART, 1, _MOST_PARTS))
    if dictionary.normal_label:  # a machine that has gone quiet is not running as usual
        return Silence(parts, *np.zeros((2, len(dictionary.features))))
    quiet_windows, quiet_parts = [], []
    for label in source.dictionary.classes:
        members = [event for event in source.dictionary.events if event.label == label]
        sample = (members[index] for index in evenly(len(members), _EVENTS_A_CLASS))
        windows = [window for event in sample for window in _windows(source, event)]
        quiet_windows.append(_quiet([_variances(window, 1) for window in windows]))
        quiet_parts.append(_quiet([_variances(window, parts) for window in windows]))
    return Silence(parts, _SHARE * np.min(quiet_windows, axis=0), _SHARE * np.min(quiet_parts, axis=0))


def _are_within(variances: Array, limits: Array) -> Array:
    """Mark the parts that are within the limits on every channel: (parts, K) -> (parts,)."""
    return np.asarray((variances <= limits).all(axis=1) & limits.any())


def _quiet(variances: list[Array]) -> Array:
    return np.asarray(np.quantile(np.concatenate(variances), _QUIET_QUANTILE, axis=0))


def _variances(window: Arrays, parts: int) -> Array:
    """Compute the variance of each part (parts, K). It is exactly 0 where a signal is constant, whatever its level."""
    columns = []
    for signal in window.values():
        size = max(1, len(signal) // parts)
        starts = np.arange(parts) * len(signal) // parts
        rows = signal[starts[:, None] + np.arange(size)].astype(np.float64)
        columns.append((rows - rows[:, :1]).var(axis=1))
    return np.stack(columns, axis=1)


def _windows(source: Source, event: Event) -> list[Arrays]:
    share = min(1.0, source.window / source.samples_of(event))
    starts = np.linspace(0, 1 - share, min(_WINDOWS_AN_EVENT, int(1 / share)))
    return [{name: _share_of(event.channels[name], at, at + share) for name in source.segments} for at in starts]


def _share_of(signal: Array, start: float, stop: float) -> Array:
    first = int(start * len(signal))
    return signal[first : max(first + 1, round(stop * len(signal)))]

"""Cutting signals into frames, each with the band powers of every channel in a narrow and in a wide window."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from solver.common.arrays import Array
from solver.common.errors import InvalidInputError
from solver.events.buffer import SampleBuffer

_FRAMES_AN_EVENT, _FRAMES_A_LASTING_EVENT = 8, 16
# A longer step would delay the start of a lasting event by minutes. A slow signal needs some samples all the same.
_PROMPT_STEP_SECONDS, _SAMPLES_OF_A_SLOW_STEP, _MOST_SAMPLES_A_STEP = 2, 16, 2**14
# The narrow and the wide window: their steps, their fewest samples, and the bands that all channels share.
_WINDOW_STEPS, _FEWEST_SAMPLES, _SHARED_BANDS = (2, 8), (4, 16), (56, 112)
# Each channel gets this many bands all the same, until there are too many in all.
_BANDS_A_CHANNEL, _MOST_BANDS, _FEWEST_BANDS = 8, 128, 2
# The highest band is about this many times as wide as the lowest, as on the mel scale.
_WARP = 16
_VALUES_AT_ONCE = 2**20
_MOST_SAMPLES_A_WINDOW = 2**23

MEAN = -1
"""The place of the mean among a channel's features. The others are band powers."""


class Frames(NamedTuple):
    """Consecutive frames of K channels."""

    features: Array
    """(T, K, F) band powers and the mean. NaN where the signal lacks a channel or a band."""
    is_flat: Array
    """(T, K) whether all samples of the wide window are equal."""


@dataclass(frozen=True)
class Framing:
    """The step between frames, and the bands that follow from it."""

    steps: dict[str, float]
    """Each channel's samples from one frame to the next, at the dictionary's rate."""

    @classmethod
    def for_events(cls, ticks: float, samples_per_tick: dict[str, float], rate: float | None) -> list["Framing"]:
        """Choose the frames for events that are `ticks` long. Lasting ones get coarser frames to try as well."""
        prompt = max(_PROMPT_STEP_SECONDS * rate, _SAMPLES_OF_A_SLOW_STEP) if rate else math.inf
        longest = min(ticks / _FRAMES_AN_EVENT, prompt), ticks / _FRAMES_A_LASTING_EVENT
        fine, coarse = (max(1, round(min(step, _MOST_SAMPLES_A_STEP))) for step in longest)
        steps = [fine, coarse] if coarse >= 2 * fine else [fine]
        return [cls({name: step * pace for name, pace in samples_per_tick.items()}) for step in steps]

    @property
    def step(self) -> float:
        """The step of the fastest channel."""
        return max(self.steps.values())

    @cached_property
    def feature_count(self) -> int:
        """F: the features of the channel that has the most."""
        return 1 + max(sum(len(edges) - 1 for _, edges in self.windows(name)) for name in self.steps)

    def windows(self, channel: str) -> list[tuple[int, Array]]:
        """Give each window's width in samples, and the edges of its bands in Fourier bins.

        Edge b of B is at ((1 + warp)^(b / B) - 1) / warp of the Nyquist frequency.
        """
        channels, windows = len(self.steps), []
        own_bands = max(min(_BANDS_A_CHANNEL, _MOST_BANDS // channels), _FEWEST_BANDS)
        for steps, fewest, shared_bands in zip(_WINDOW_STEPS, _FEWEST_SAMPLES, _SHARED_BANDS, strict=True):
            width = max(round(steps * self.steps[channel]), fewest)
            places = np.linspace(0, 1, max(shared_bands // channels, own_bands) + 1)
            bins = np.round(width // 2 * ((1 + _WARP) ** places - 1) / _WARP)
            windows.append((width, 1 + np.unique(bins)))
        return windows


class Framer:
    """Makes the frames of one recording or stream, at its own rate and from the channels that it has."""

    def __init__(self, framing: Framing, buffer: SampleBuffer, speeds: dict[str, float]) -> None:
        """`speeds` holds each channel's rate over the dictionary's."""
        self._framing, self._buffer, paces = framing, buffer, buffer.samples_per_tick
        fastest = max(paces, key=paces.__getitem__)
        self.step = framing.steps[fastest] * speeds[fastest]
        """The ticks from one frame to the next. Frame i stands for the time from tick i step to (i + 1) step."""
        self._windows = {name: [_Window.of(*own, speeds[name]) for own in framing.windows(name)] for name in paces}
        self.margin = math.ceil(max((len(own[-1].taper) / 2 + 1) / paces[name] for name, own in self._windows.items()))
        """The ticks that a frame needs on each side of its middle."""

    @property
    def available(self) -> int:
        """The number of the first frame that cannot be made yet."""
        if self._buffer.is_complete:
            return math.ceil(self._buffer.end / self.step)
        return math.floor((self._buffer.end - self.margin) / self.step)

    def frames(self, first: int, stop: int) -> Frames:
        """Make the frames with these numbers."""
        shape = stop - first, len(self._framing.steps)
        features, is_flat = np.full((*shape, self._framing.feature_count), np.nan), np.zeros(shape, bool)
        middles = (np.arange(first, stop) + 0.5) * self.step
        for channel, name in enumerate(self._framing.steps):
            if name not in self._windows:
                continue
            at_once = 1 + _VALUES_AT_ONCE // len(self._windows[name][-1].taper)
            for start in range(0, len(middles), at_once):
                rows = slice(start, start + at_once)
                narrow, wide = (self._samples(name, middles[rows], len(own.taper)) for own in self._windows[name])
                powers = np.hstack(list(map(_Window.band_powers, self._windows[name], (narrow, wide))))
                features[rows, channel, : powers.shape[1]] = powers
                quarter = narrow.shape[1] // 4
                features[rows, channel, MEAN] = narrow[:, quarter : narrow.shape[1] - quarter].mean(axis=1)
                is_flat[rows, channel] = np.ptp(wide, axis=1) == 0
        return Frames(features, is_flat)

    def _samples(self, channel: str, middles: Array, width: int) -> Array:
        """Cut out the windows (T, width) around these ticks."""
        starts = np.floor(middles * self._buffer.samples_per_tick[channel] - width / 2 + 0.5).astype(int)
        samples = self._buffer.mirrored(channel, starts[0], starts[-1] + width)
        return np.asarray(sliding_window_view(samples, width)[starts - starts[0]])


class _Window(NamedTuple):
    taper: Array
    length: int
    """Of the Fourier transform."""
    edges: Array
    """The first bin of each band that the signal has, and the end of the last."""
    bands: int

    @classmethod
    def of(cls, width: int, edges: Array, speed: float) -> "_Window":
        """Fit a window to a signal that is `speed` times as fast, so that it covers the same time and frequencies."""
        own_width = max(round(width * speed), 2)
        if own_width > _MOST_SAMPLES_A_WINDOW:
            raise InvalidInputError(f"the signal has {speed:.3g} times the dictionary's rate; check its sample rate")
        length = fft.next_fast_len(max(own_width, math.ceil(width * speed)), real=True)
        own_edges = np.floor((edges - 0.5) * length / (width * speed)).astype(int) + 1
        bins = length // 2 + 1
        reached = np.minimum(own_edges[: 1 + np.count_nonzero(own_edges[:-1] < bins)], bins)
        hann = np.hanning(own_width + 2)[1:-1]
        return cls(hann / math.sqrt(hann @ hann * speed), length, reached, len(edges) - 1)

    def band_powers(self, windows: Array) -> Array:
        """Compute the mean power density in each band: (T, width) -> (T, bands), and NaN above the signal's own."""
        spectrum = fft.rfft((windows - windows.mean(axis=1, keepdims=True)) * self.taper, self.length)
        power = (spectrum.real**2 + spectrum.imag**2)[:, : self.edges[-1]]
        powers = np.full((len(windows), self.bands), np.nan)
        powers[:, : len(self.edges) - 1] = np.add.reduceat(power, self.edges[:-1], axis=1) / np.diff(self.edges)
        return powers


class Margins:
    """Gives rows that arrive in blocks their neighbours. At either end, the outermost row is repeated."""

    def __init__(self, before: int, after: int) -> None:
        self._before, self._after = before, after
        self._held: Array | None = None

    def around(self, rows: Array, is_last: bool) -> Array:
        """Take the next rows. Returns the T rows that now have their neighbours, as (before + T + after, ...).

        While T is 0, it returns no rows at all.
        """
        if self._held is None:
            if not len(rows):
                return rows
            self._held = rows[:1].repeat(self._before, axis=0)
        held = np.concatenate([self._held, rows])
        if is_last:
            held = np.concatenate([held, held[-1:].repeat(self._after, axis=0)])
        complete = max(0, len(held) - self._before - self._after)
        self._held = held[complete:].copy()
        return held if complete else held[:0]

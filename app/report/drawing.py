"""The data for plotting an event: its waveforms, and the spectrogram of one channel."""

import math
from dataclasses import dataclass

import numpy as np

from solver import Event, InvalidInputError
from solver.common.arrays import Array, evenly
from solver.common.errors import quote, quote_all
from solver.events.modes import sample_count
from solver.events.waveforms import waveforms
from solver.frontend import spectra

_FEWEST_SAMPLES = 32
_LONGEST_FRAME, _SHORTEST_FRAME = 256, 16
_POINTS_A_COLUMN, _MOST_COLUMNS = 4, 300
_MOST_BANDS = 64
_RANGE_DB, _LOUDEST_LEVEL = 70, 99


@dataclass(frozen=True)
class SpectrogramImage:
    """The spectrogram of one channel, quantised for display."""

    channel: str
    """Its name."""
    highest: float
    """The frequency at the top: in Hz, or without a rate in cycles a sample."""
    levels: list[list[int]]
    """For each moment and each band from 0 up, a level from 0 to 99, which spans 70 dB."""


@dataclass(frozen=True)
class Drawing:
    """The data for plotting an event: its downsampled waveforms, and one spectrogram."""

    in_seconds: bool
    """Whether the times are seconds, and not samples."""
    samples: int
    """The length of the longest channel."""
    channels: dict[str, dict[str, list[float]]]
    """For each, the times "x" and the values "y"."""
    spectrogram: SpectrogramImage | None
    """None for ready features, and for under 32 samples."""


def drawing(event: Event, points: int, channel: str | None = None) -> Drawing:
    """Reduce an event to about `points` points a channel for plotting, with the spectrogram of `channel`."""
    samples = sample_count(event.channels) if event.is_raw else 0
    return Drawing(bool(event.rates), samples, waveforms(event, points), spectrogram(event, points, channel))


def chosen_channel(event: Event, channel: str | None) -> str:
    """Check that the event has this channel. Without one, choose the first that is not flat."""
    if channel is None:
        return max(event.channels, key=lambda name: event.channels[name].min() < event.channels[name].max())
    if channel not in event.channels:
        raise InvalidInputError(f"there is no channel {quote(channel)}; the event has {quote_all(event.channels)}")
    return channel


def spectrogram(event: Event, points: int, channel: str | None = None) -> SpectrogramImage | None:
    """Compute one channel's spectrogram for display. Precomputed features and very short signals give None."""
    name = chosen_channel(event, channel)
    if not event.is_raw or len(event.channels[name]) < _FEWEST_SAMPLES:
        return None
    powers = _powers(event.channels[name], columns=min(math.ceil(points / _POINTS_A_COLUMN), _MOST_COLUMNS))
    with np.errstate(divide="ignore"):
        decibels = 10 * np.log10(powers / (powers.max() or 1))
    levels = np.rint(_LOUDEST_LEVEL * np.maximum(1 + decibels / _RANGE_DB, 0)).astype(int)
    return SpectrogramImage(name, event.rates.get(name, 1) / 2, levels.tolist())


def _powers(signal: Array, columns: int) -> Array:
    """Compute the mean |FFT|^2 of the Hann frames that cover each column's time, as (columns, bands).

    A frame's length is about twice the square root of the signal's, rounded to a power of two.
    """
    length = int(np.clip(2 ** round(np.log2(2 * math.sqrt(len(signal)))), _SHORTEST_FRAME, _LONGEST_FRAME))
    frames_a_column = min(math.ceil(len(signal) / columns / length), len(signal) // length)
    covered, taper = frames_a_column * length, np.hanning(length)

    def column(start: int) -> Array:
        frames = signal[start : start + covered].reshape(-1, length).astype(np.float64)
        tapered = (frames - frames.mean(axis=1, keepdims=True)) * taper
        powers = spectra.power(tapered, taper=False)[:, 1:]
        return spectra.pool(powers.mean(axis=0), _MOST_BANDS, axis=0)

    return np.array(list(map(column, evenly(len(signal) - covered + 1, columns))))

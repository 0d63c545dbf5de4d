"""Any signals as a WAV file that a browser can play. It is only for listening and plotting: their units are lost."""

import io
import wave
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from app.report.drawing import chosen_channel
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.events.recording import Recording

_MOST_CHANNELS = 8
# Slower or faster signals are played at these rates, and so faster or slower than they were.
_LOWEST_RATE, _HIGHEST_RATE = 4_000, 192_000
_SAMPLE = np.dtype("<i2")
_PEAK = 0.9 * np.iinfo(_SAMPLE).max
_BLOCK_FRAMES = 2**16
# Pauses in a recording's clock may make it this many times as long. Beyond that, the rate drops.
_MOST_GROWTH = 2


class Wav(NamedTuple):
    """A WAV file of known size, produced block by block."""

    size: int
    """In bytes."""
    blocks: Iterator[bytes]
    """They are made as they are taken, so that a long recording is never held twice."""


def wav_of(recording: Recording, channel: str | None = None) -> Wav:
    """Render one channel, or the first eight, as 16-bit WAV. Each is centred and scaled to the full range."""
    event = recording.event
    if not event.is_raw:
        raise InvalidInputError("ready features have no sound; only signals can be listened to")
    names = [chosen_channel(event, channel)] if channel else list(event.channels)[:_MOST_CHANNELS]
    signals = [_FullScale.of(event.channels[name]) for name in names]
    frames, rate = _uniform_sampling(recording)

    def block(first: int) -> bytes:
        indices = _indices_at(np.arange(first, min(first + _BLOCK_FRAMES, frames)), frames, recording)
        return np.column_stack([signal.at(indices, recording.samples) for signal in signals]).tobytes()

    header = _header(frames, len(signals), round(min(max(rate, _LOWEST_RATE), _HIGHEST_RATE)))
    size = len(header) + frames * len(signals) * _SAMPLE.itemsize
    return Wav(size, chain([header], map(block, range(0, frames, _BLOCK_FRAMES))))


class _FullScale(NamedTuple):
    signal: Array
    centre: np.float64
    gain: float

    @classmethod
    def of(cls, signal: Array) -> "_FullScale":
        centre = np.float64(signal.mean(dtype=np.float64))
        return cls(signal, centre, _PEAK / (max(signal.max() - centre, centre - signal.min()) or 1))

    def at(self, indices: Array, length: int) -> Array:
        """Return the 16-bit samples at these indices of the recording. A slower channel repeats its samples."""
        samples = self.signal[indices * len(self.signal) // length]
        return np.asarray(np.rint((samples - self.centre) * self.gain), _SAMPLE)


def _uniform_sampling(recording: Recording) -> tuple[int, float]:
    """Choose the number of frames and the frame rate for resampling the recording at a uniform rate."""
    stamps, rate = recording.stamps, recording.rate
    if stamps is None or rate is None:
        return recording.samples, rate or _LOWEST_RATE
    frames = max(1, min(round(stamps[-1] * rate), _MOST_GROWTH * recording.samples))
    return frames, frames / stamps[-1]


def _indices_at(frames: Array, all_frames: int, recording: Recording) -> Array:
    """Find the index of the recording's sample that is current at each of these frames."""
    stamps = recording.stamps
    if stamps is None or recording.rate is None:
        return frames
    middles = (frames + 0.5) * stamps[-1] / all_frames
    return np.asarray(np.clip(np.searchsorted(stamps, middles) - 1, 0, recording.samples - 1))


def _header(frames: int, channels: int, rate: int) -> bytes:
    stream = io.BytesIO()
    with wave.open(stream, "wb") as file:
        file.setparams((channels, _SAMPLE.itemsize, rate, frames, "NONE", ""))
        file.writeframesraw(b"")
        return stream.getvalue()  # before closing, which would set the length to what was written

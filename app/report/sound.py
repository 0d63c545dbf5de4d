"""Any signals as a WAV file that a browser can play. It is for the ear and the eye: their units are lost."""

import io
import wave

import numpy as np

from app.report.drawing import chosen_channel
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.events.recording import Recording

_MOST_CHANNELS = 8
# Slower or faster signals are played at these rates, and so faster or slower than they were.
_LOWEST_RATE, _HIGHEST_RATE = 4_000, 192_000
_PEAK = 0.9 * np.iinfo(np.int16).max
# Pauses in a recording's clock may make it this many times as long. Beyond that, the rate drops.
_MOST_GROWTH = 2


def wav_of(recording: Recording, channel: str | None = None) -> bytes:
    """One channel, or the first eight. Each is centred and fills the range."""
    event = recording.event
    if not event.is_raw:
        raise InvalidInputError("ready features have no sound; only signals can be listened to")
    names = [chosen_channel(event, channel)] if channel else list(event.channels)[:_MOST_CHANNELS]
    ticks, rate = _on_an_even_clock(recording)
    frames = np.empty((len(ticks), len(names)), "<i2")
    for column, name in enumerate(names):
        signal = event.channels[name]
        frames[:, column] = _full_scale(signal)[ticks * len(signal) // recording.samples]
    stream = io.BytesIO()
    with wave.open(stream, "wb") as file:
        file.setnchannels(len(names))
        file.setsampwidth(frames.itemsize)
        file.setframerate(round(min(max(rate, _LOWEST_RATE), _HIGHEST_RATE)))
        file.writeframes(frames.data.cast("B"))
    return stream.getvalue()


def _on_an_even_clock(recording: Recording) -> tuple[Array, float]:
    """The sample that holds at each step, and the steps a second."""
    stamps, rate = recording.stamps, recording.rate
    if stamps is None or rate is None:
        return np.arange(recording.samples), rate or _LOWEST_RATE
    steps = max(1, min(round(stamps[-1] * rate), _MOST_GROWTH * recording.samples))
    middles = (np.arange(steps) + 0.5) * stamps[-1] / steps
    return np.clip(np.searchsorted(stamps, middles) - 1, 0, recording.samples - 1), steps / stamps[-1]


def _full_scale(signal: Array) -> Array:
    centred = signal - np.float64(signal.mean(dtype=np.float64))
    return np.asarray(np.rint(centred * (_PEAK / (np.abs(centred).max() or 1))), np.int16)

"""Simulated trouble: failed channels, and interference."""

from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np

from solver.common.arrays import Array
from solver.events.conforming import MOST_UPSAMPLING, SAME_RATE, resample
from solver.events.event import Event
from solver.events.names import find_names

Failure = Literal["zero", "noise"]

_NOISE_LEVEL = 3


def usual_levels(events: Sequence[Event]) -> dict[str, float]:
    """Measure each channel's standard deviation over all events."""
    return {
        name: float(np.concatenate([e.channels[name] for e in events]).std(dtype=float)) for name in events[0].channels
    }


def choose_channels(channels: Collection[str], share: float, random: np.random.Generator) -> list[str]:
    """Pick that share of the channels at random, rounded down, and at least one."""
    names = list(channels)
    return [names[index] for index in random.permutation(len(names))[: max(1, int(share * len(names)))]]


def fail(
    event: Event, channels: Collection[str], kind: Failure, levels: dict[str, float], random: np.random.Generator
) -> Event:
    """Replace `channels` with zeros, or with white noise at three times their usual level."""
    level = _NOISE_LEVEL if kind == "noise" else 0
    failed = {name: level * levels[name] * random.normal(size=event.channels[name].shape) for name in channels}
    return event.replace(channels=event.channels | failed)


def interfere(event: Event, background: Sequence[Event], snr_db: float, random: np.random.Generator) -> Event:
    """Add one random stretch of one background recording, `snr_db` below each channel's own power.

    Channels take the background's channel of the same name, or else its channels in turn.
    """
    noise, start = background[int(random.integers(len(background)))], random.random()
    matches, sources = find_names(event.channels, noise.channels), list(noise.channels)
    channels = {}
    for index, (name, values) in enumerate(event.channels.items()):
        source = matches.get(name, sources[index % len(sources)])
        ratio = event.rates[name] / noise.rates[source] if name in event.rates and source in noise.rates else 1
        stretch = _stretch(noise.channels[source], start, values.shape[-1], min(ratio, MOST_UPSAMPLING))
        if event.is_raw:
            stretch -= stretch.mean()
        power, own = (
            np.mean(stretch**2),
            values.var(dtype=float) if event.is_raw else np.mean(np.square(values, dtype=float)),
        )
        channels[name] = values + stretch * (np.sqrt(own / power / 10 ** (snr_db / 10)) if power else 0)
    return event.replace(channels=channels)


def _stretch(noise: Array, start: float, length: int, ratio: float) -> Array:
    """Cut `length` samples at `ratio` times the noise's rate, or one of its segments. It repeats if it must."""
    if noise.ndim == 2:
        return np.resize(noise[int(start * len(noise))], length).astype(float)
    needed = min(int(np.ceil(length / ratio)) + 1, max(len(noise), length))
    first = int(start * max(0, len(noise) - needed))
    stretch = np.resize(noise[first : first + needed], needed).astype(float)
    return np.resize(resample(stretch, ratio) if abs(ratio - 1) > SAME_RATE else stretch, length)

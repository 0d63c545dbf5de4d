"""Telling from an event's power envelope whether it is a burst that dies away, or a state that lasts."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Literal

import numpy as np

from solver.common.arrays import Array, Arrays, evenly, ratio
from solver.events.event import Event

Mode = Literal["bursts", "states"]

_PARTS = 10
_FEWEST_SAMPLES = 2 * _PARTS
# A burst's last part has less than this share of its loudest part's power.
_DIED_AWAY = 0.15
_LONGEST_BURST_SECONDS = 10
_SAMPLED_EVENTS_A_CLASS = 24
_LONG_SECONDS, _LONG_SAMPLES = 20, 1000


def mode_of(events: Sequence[Event], background_label: str | None = None) -> Mode:
    """Tell bursts from states. They are bursts if in every class but the background most are short and die away."""
    by_class = defaultdict(list)
    for event in events:
        if event.label != background_label:
            by_class[event.label].append(event)
    for members in by_class.values():
        sample = [members[index] for index in evenly(len(members), _SAMPLED_EVENTS_A_CLASS)]
        if np.mean(list(map(_is_burst, sample))) <= 0.5:
            return "states"
    return "bursts"


def _is_burst(event: Event) -> bool:
    if not event.is_raw or sample_count(event.channels) < _FEWEST_SAMPLES:
        return False
    if (seconds_of(event) or 0) > _LONGEST_BURST_SECONDS:
        return False
    powers = np.array([_variances(signal) for signal in event.channels.values() if len(signal) >= _FEWEST_SAMPLES])
    # Units differ, so each channel has an equal say.
    envelope = ratio(powers, powers.mean(axis=1, keepdims=True)).mean(axis=0)
    return bool(envelope[-1] < _DIED_AWAY * envelope.max())


def _variances(signal: Array) -> list[float]:
    return [float(part.var(dtype=np.float64)) for part in np.array_split(signal, _PARTS)]


def is_long(event: Event) -> bool:
    """Whether the event is too long to be a clip of one thing."""
    return (seconds_of(event) or 0) >= _LONG_SECONDS and sample_count(event.channels) >= _LONG_SAMPLES


def sample_count(signals: Arrays) -> int:
    """Count the samples of the fastest channel."""
    return max(map(len, signals.values()))


def seconds_of(event: Event) -> float | None:
    """Give the event's duration, or None if no channel has a rate."""
    return max((len(event.channels[name]) / rate for name, rate in event.rates.items()), default=None)

"""Converting an event to the channels, widths, units and sample rates of a dictionary."""

from collections.abc import Mapping
from itertools import accumulate, pairwise

import numpy as np
from scipy import fft

from solver.common.arrays import FLOAT_BYTES, Array, Arrays
from solver.common.errors import InvalidInputError, distinct, quote
from solver.common.limits import Limits
from solver.events.event import Event
from solver.events.names import Sensors, aligned
from solver.events.units import Units, conversions

# Rounding of the rate must not make a whole event too short. So one sample, and one in this many, may be made up.
_SAMPLES_A_MADE_UP_ONE = 50
# From this ratio on, a signal lacks enough of the dictionary's frequencies to warn of it.
_NOTABLE_UPSAMPLING = 1.1
# Channels cover unlike times from this ratio on, beyond a few samples.
_UNLIKE_DURATIONS, _ROUNDING = 1.2, 2

SAME_RATE = 1e-3
MOST_UPSAMPLING = 64


def in_units(event: Event, units: Units) -> tuple[Event, list[str]]:
    """Convert an event to these units, and return it with warnings.

    A channel that states none is taken to be in them.
    """
    factors, warnings = conversions(event.units, units)
    return event.replace(channels=scaled(event.channels, factors), units=units), warnings


def scaled(signals: Arrays, factors: dict[str, float]) -> Arrays:
    """Multiply each channel that has a factor by it."""
    return {name: signal * np.float64(factors[name]) if name in factors else signal for name, signal in signals.items()}


def conform_signals(
    event: Event, lengths: dict[str, int], rates: dict[str, float], limits: Limits
) -> tuple[Arrays, list[str]]:
    """Resample an event's signals to the dictionary's rates, and return them with warnings.

    The event must already have the dictionary's channel names.
    `lengths` holds the samples in one segment of each channel, or 0 where that is not known yet.
    """
    warnings = []
    ratios = rate_ratios(event, rates)
    samples = sum(len(event.channels[name]) * ratio for name, ratio in ratios.items())
    limits.check("max_matrix_bytes", FLOAT_BYTES * samples, "the resampled signals", "send a shorter recording")
    signals = dict(event.channels)
    for name, ratio in ratios.items():
        signals[name] = _topped_up(resample(signals[name], ratio), lengths[name])
        loss = "; the higher frequencies are missing" if ratio > _NOTABLE_UPSAMPLING else ""
        warnings.append(f"resampled {_change(event, rates, name)}{loss}")
    return signals, distinct(warnings)


def rate_ratios(event: Event, rates: dict[str, float]) -> dict[str, float]:
    """Compute the wanted rate over the event's own, for the channels on which they differ."""
    ratios = {name: rates[name] / own for name, own in event.rates.items() if name in rates}
    for name, ratio in ratios.items():
        if ratio > MOST_UPSAMPLING:
            change = _change(event, rates, name)
            raise InvalidInputError(f"channel {quote(name)} cannot be resampled {change}; check its sample rate")
    return {name: ratio for name, ratio in ratios.items() if abs(ratio - 1) > SAME_RATE}


def _change(event: Event, rates: dict[str, float], name: str) -> str:
    return f"from {event.rates[name]:g} Hz to the dictionary's {rates[name]:g} Hz"


def _topped_up(signal: Array, length: int) -> Array:
    lacking = length - len(signal)
    if 0 < lacking <= 1 + length / _SAMPLES_A_MADE_UP_ONE:
        return np.pad(signal, (0, lacking), "reflect")
    return signal


def duration_warnings(signals: Arrays, usual: Mapping[str, float]) -> list[str]:
    """Warn if the channels cannot cover the same time. `usual` has the samples of each in one segment."""
    samples = {name: len(signal) for name, signal in signals.items()}
    shortest_at_most, shortest = min(((count + _ROUNDING) / usual[name], name) for name, count in samples.items())
    longest_at_least, longest = max(((count - _ROUNDING) / usual[name], name) for name, count in samples.items())
    if longest_at_least <= _UNLIKE_DURATIONS * shortest_at_most:
        return []
    times = samples[longest] / usual[longest] / (samples[shortest] / usual[shortest])
    return [
        f"channel {quote(longest)} would last {times:.3g} times as long as {quote(shortest)}, so a sample rate is "
        'probably wrong; give "sample_rate" for each channel'
    ]


def conform_segments(event: Event, widths: dict[str, int], sensors: Sensors) -> tuple[Arrays, list[str]]:
    """Check ready features and split them by channel. A sensor's rows are the features of its channels, end to end."""
    event, warnings = aligned(event, widths, sensors)
    features: Arrays = {}
    for name, rows in event.channels.items():
        if name in event.empty:
            continue
        members = sensors.get(name, (name,))
        if name in members and rows.shape[1] == widths[name]:
            members = (name,)
        edges = [0, *accumulate(widths[member] for member in members)]
        if rows.shape[1] != edges[-1]:
            hint = "the array looks transposed" if len(rows) == edges[-1] else "send features made the same way"
            raise InvalidInputError(
                f"sensor {quote(name)} has {rows.shape[1]} features per segment, the dictionary has {edges[-1]}; {hint}"
            )
        for member, (start, stop) in zip(members, pairwise(edges), strict=True):
            if member in features:
                raise InvalidInputError(f"channel {quote(member)} is given both alone and within its sensor")
            features[member] = rows[:, start:stop].astype(np.float64, copy=False)
    return features, warnings


def resample(signal: Array, ratio: float) -> Array:
    """Resample to round(len(signal) * ratio) samples, by cutting or padding the cosine transform.

    Unlike a polyphase filter, this leaves the bands next to the Nyquist frequency as loud as they were, which spectral
    features need. Unlike the Fourier transform, it does not wrap the end of the signal around to its start.
    """
    spectrum = fft.dct(signal.astype(np.float64), norm="forward")
    return np.asarray(fft.idct(spectrum, n=max(1, round(len(signal) * ratio)), norm="forward"))

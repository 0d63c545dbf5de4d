"""Holding an event against the channels, widths and sample rates of a dictionary."""

from itertools import accumulate

import numpy as np

from solver.base import Arrays
from solver.channels import aligned
from solver.errors import InvalidInputError, quote
from solver.events import Event
from solver.frontend.resampling import MOST_UPSAMPLING, SAME_RATE, resample
from solver.limits import Limits
from solver.recipe import Sensors


def conform_signals(
    event: Event, lengths: dict[str, int], rates: dict[str, float], limits: Limits
) -> tuple[Arrays, list[str]]:
    """The event's signals under the dictionary's names and rates, and warnings about what that took.

    `lengths` holds the samples in one segment of each channel, or 0 where that is not known yet.
    """
    event, warnings = aligned(event, lengths)
    ratios = {name: rates[name] / rate for name, rate in event.rates.items() if name in rates}
    ratios = {name: ratio for name, ratio in ratios.items() if abs(ratio - 1) > SAME_RATE}
    size = sum(8 * len(event.channels[name]) * ratio for name, ratio in ratios.items() if ratio <= MOST_UPSAMPLING)
    limits.check("max_matrix_bytes", size, "the resampled signals", "send a shorter recording")
    signals = dict(event.channels)
    for name, ratio in ratios.items():
        change = f"from {event.rates[name]:g} Hz to the dictionary's {rates[name]:g} Hz"
        if ratio > MOST_UPSAMPLING:
            raise InvalidInputError(f"channel {quote(name)} cannot be resampled {change}; check its sample rate")
        signals[name] = resample(signals[name], ratio)
        # Rounding of the rate must not make a whole event too short.
        if 0 < (lacking := lengths[name] - len(signals[name])) <= 1 + lengths[name] / 50:
            signals[name] = np.pad(signals[name], (0, lacking), "reflect")
        warnings.append(f"resampled {change}" + "; the higher frequencies are missing" * (ratio > 1.1))
    return signals, list(dict.fromkeys(warnings))


def conform_segments(event: Event, widths: dict[str, int], sensors: Sensors) -> tuple[Arrays, list[str]]:
    """Ready features per channel. A sensor's rows are the features of its channels, end to end."""
    event, warnings = aligned(event, widths, sensors)
    features: Arrays = {}
    for name, rows in event.channels.items():
        members = sensors.get(name, (name,))
        if name in members and rows.shape[1] == widths[name]:
            members = (name,)
        edges = [0, *accumulate(widths[member] for member in members)]
        if rows.shape[1] != edges[-1]:
            hint = "the array looks transposed" if len(rows) == edges[-1] else "send features made the same way"
            raise InvalidInputError(
                f"sensor {quote(name)} has {rows.shape[1]} features per segment, the dictionary has {edges[-1]}; {hint}"
            )
        for member, start, stop in zip(members, edges, edges[1:], strict=False):
            if member in features:
                raise InvalidInputError(f"channel {quote(member)} is given both alone and within its sensor")
            features[member] = rows[:, start:stop].astype(np.float64, copy=False)
    return features, warnings

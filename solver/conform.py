"""Holding an event against the channels, widths and sample rates of a dictionary."""

import math
from collections.abc import Collection

import numpy as np

from solver.base import Arrays
from solver.errors import InvalidInputError, quote, quote_all
from solver.events import Event
from solver.recipe import Sensors


def check_known(names: Collection[str], known: Collection[str]) -> None:
    if unknown := [name for name in names if name not in known]:
        raise InvalidInputError(f"unknown sensor {quote_all(unknown)}; the dictionary has {quote_all(known)}")


def conform_signals(event: Event, channels: Collection[str], rates: dict[str, float]) -> tuple[Arrays, list[str]]:
    """The event's signals as the dictionary needs them, and warnings about what that took."""
    check_known(event.channels, channels)
    for name, rate in event.rates.items():
        if not math.isclose(rate, rates.get(name, rate), rel_tol=1e-6):
            raise InvalidInputError(
                f"channel {quote(name)} has the sample rate {rate:g} Hz, the dictionary {rates[name]:g} Hz; resample it"
            )
    return event.channels, []


def conform_segments(event: Event, widths: dict[str, int], sensors: Sensors) -> Arrays:
    """Ready features per channel. A sensor's rows are the features of its channels, end to end."""
    check_known(event.channels, {**sensors, **widths})
    features: Arrays = {}
    for name, rows in event.channels.items():
        members = sensors.get(name, (name,))
        if name in members and rows.shape[1] == widths[name]:
            members = (name,)
        edges = np.cumsum([0] + [widths[member] for member in members])
        if rows.shape[1] != edges[-1]:
            hint = "the array looks transposed" if len(rows) == edges[-1] else "send features made the same way"
            raise InvalidInputError(
                f"sensor {quote(name)} has {rows.shape[1]} features per segment, the dictionary has {edges[-1]}; {hint}"
            )
        for member, start, stop in zip(members, edges, edges[1:], strict=False):
            if member in features:
                raise InvalidInputError(f"channel {quote(member)} is given both alone and within its sensor")
            features[member] = rows[:, start:stop].astype(np.float64, copy=False)
    return features

"""An event's waveforms, thinned until they are small enough to draw."""

import math

import numpy as np

from solver.common.arrays import Array
from solver.events.event import Event

# A stretch of samples is drawn by its lowest and its highest.
_POINTS_A_STRETCH = 2


def waveforms(event: Event, points: int) -> dict[str, dict[str, list[float]]]:
    """Thin each channel to at most `points` samples that keep its extremes, as `x` (seconds or indices) and `y`."""
    traces = {}
    for name, values in event.channels.items():
        samples = values.ravel()
        kept = _extremes(samples, points)
        times = kept / event.rates.get(name, 1)
        traces[name] = {"x": times.tolist(), "y": samples[kept].astype(float).tolist()}
    return traces


def _extremes(samples: Array, points: int) -> Array:
    """The positions of the lowest and highest sample of each stretch, in order."""
    width = math.ceil(_POINTS_A_STRETCH * len(samples) / points)
    if width <= _POINTS_A_STRETCH:
        return np.arange(len(samples))
    whole = len(samples) - len(samples) % width
    stretches, rest = samples[:whole].reshape(-1, width), samples[whole:]
    starts = width * np.arange(len(stretches))
    last = [whole + rest.argmin(), whole + rest.argmax()] if len(rest) else starts[:0]
    return np.unique(np.concatenate([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1), last]))

"""Events made small enough to look at: a map of a dictionary, and outlines of waveforms."""

import numpy as np
from scipy.linalg import eigh

from solver.base import Array
from solver.dictionary import Dictionary
from solver.events import Event


def event_map(dictionary: Dictionary, chosen: Array) -> Array:
    """The first two principal components (len(chosen), 2) of those events' mean atoms, over all sensors."""
    starts = np.flatnonzero(np.diff(dictionary.atom_event, prepend=-1))
    rank = np.argsort(dictionary.atom_event[starts])[chosen]
    counts, gram = np.diff([*starts, len(dictionary.atom_event)]), np.zeros((len(chosen), len(chosen)))
    for group in dictionary.sensors.values():
        means = (np.add.reduceat(dictionary.sensor_rows(group, dictionary.features), starts) / counts[:, None])[rank]
        means -= means.mean(axis=0)
        gram += means @ means.T
    values, vectors = eigh(gram, subset_by_index=[len(gram) - 2, len(gram) - 1])
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1])


def outline(event: Event, points: int) -> dict[str, dict[str, list[float]]]:
    """Per channel, `x` (seconds, or else positions) and `y`: up to `points` samples that keep the extremes."""
    traces = {}
    for name, values in event.channels.items():
        samples = values.ravel()
        width = -(-2 * len(samples) // points)
        kept = np.arange(len(samples))
        if width > 2:
            stretches = np.pad(samples, (0, -len(samples) % width), "edge").reshape(-1, width)
            extremes = np.array([stretches.argmin(axis=1), stretches.argmax(axis=1)]) + width * np.arange(
                len(stretches)
            )
            kept = np.unique(extremes)
        traces[name] = {"x": (kept / event.rates.get(name, 1)).tolist(), "y": samples[kept].astype(float).tolist()}
    return traces

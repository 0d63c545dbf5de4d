"""What is usual for each channel, and what to do about training events in which one is dead."""

from collections.abc import Sequence

import numpy as np

from solver.base import Array, Arrays, evenly
from solver.dictionary import class_indices
from solver.errors import quote, quote_all
from solver.events import Event
from solver.health.agreement import fit_agreement
from solver.health.vitals import CLIPPED, FLAT, HISS, STUCK, TRAITS
from solver.problem.kernels import squared_distances

# With fewer events, nothing can be called unusual.
FEWEST_EVENTS = 12
_SAMPLE = 300


def fit_vitals(events: Sequence[Event], vitals: Array, features: list[Arrays]) -> tuple[Arrays, list[str]]:
    """Limits from `vitals` (events, K, 8), and warnings. In `features`, a dead channel gets its class's mean."""
    classes, flat = class_indices(events), vitals[..., FLAT] > 0
    # Silence may be what marks a class, so it is a fault only where it is the exception.
    usual = np.array([flat[classes == c].mean(axis=0) > 0.5 for c in range(classes.max() + 1)])
    dead, vitals, warnings = flat & ~usual[classes], vitals.copy(), []
    for channel, name in enumerate(events[0].channels):
        for c in np.unique(classes[dead[:, channel]]):
            ill, well = (np.flatnonzero((classes == c) & (dead[:, channel] == state)) for state in (True, False))
            mean = np.concatenate([features[index][name] for index in well]).mean(axis=0)
            vitals[ill, channel] = vitals[well, channel].mean(axis=0)
            for index in ill:
                features[index][name] = np.broadcast_to(mean, features[index][name].shape)
        if dead[:, channel].any():
            ids = [events[index].name(index) for index in np.flatnonzero(dead[:, channel]).tolist()]
            warnings.append(f"channel {quote(name)} is dead in {quote_all(ids, 4)}; the mean of the class stands in")
        if usual[:, channel].any():
            labels = dict.fromkeys(e.label for e, c in zip(events, classes, strict=True) if usual[c, channel])
            warnings.append(
                f"channel {quote(name)} is flat in most events of {quote_all(labels, 4)}, so that counts as a signal"
            )

    fitted: Arrays = {"flat_is_usual": np.asarray(usual.any(axis=0))}
    if len(events) >= FEWEST_EVENTS and events[0].is_raw:
        stuck, clipped = np.quantile(vitals[..., [STUCK, CLIPPED]], 0.95, axis=0).T
        fitted |= {"stuck_limit": 0.25 + 1.5 * stuck, "clipped_limit": 0.08 + 2 * clipped}
        traits = vitals[..., TRAITS] * ~fitted["flat_is_usual"][:, None]
        fitted |= fit_agreement(traits, vitals[..., HISS])
    return fitted, warnings[:10]


def fit_distances(features: Arrays, atom_event: Array) -> Arrays:
    """Per channel, how far nearly every atom is from the nearest atom of another event."""
    if atom_event.max() + 1 < FEWEST_EVENTS:
        return {}
    sample = evenly(len(atom_event), _SAMPLE)
    reaches = []
    for rows in features.values():
        centred = rows - rows[0]
        squares = squared_distances(centred[sample], centred)
        squares[atom_event[sample, None] == atom_event] = np.inf
        reaches.append(np.sqrt(np.quantile(squares.min(axis=1), 0.95)))
    return {"reach": np.array(reaches)}

"""What is usual for each channel, and what to do about training events in which one is dead."""

from collections.abc import Sequence

import numpy as np

from solver.common.arrays import Array, Arrays, evenly, squared_distances
from solver.common.errors import quote, quote_all
from solver.events.event import Event
from solver.events.labels import class_indices, classes_of
from solver.health.agreement import fit_agreement
from solver.health.channel_stats import CLIPPED, FLAT, HISS, STUCK, TRAITS

# With fewer events, nothing can be called unusual.
FEWEST_EVENTS = 12
# "Usual" is what this share of the training events stays under.
_USUAL_QUANTILE = 0.95
# A limit on a share of the samples is a margin, plus a multiple of the usual share.
_STUCK_MARGIN, _STUCK_MULTIPLE = 0.25, 1.5
_CLIPPED_MARGIN, _CLIPPED_MULTIPLE = 0.08, 2
_SAMPLED_ATOMS = 300
_MOST_WARNINGS = 10
_MOST_NAMED = 4


def fit_channel_limits(events: Sequence[Event], stats: Array, features: list[Arrays]) -> tuple[Arrays, list[str]]:
    """Learn each channel's limits from `stats` (events, K, 8), and warn of dead channels.

    `features` is changed in place: a dead channel gets its class's mean.
    """
    labels, classes = classes_of(events), class_indices(events)
    mostly_flat, dead = _mostly_flat(classes, stats), dead_channels(classes, stats)

    stats, warnings = stats.copy(), []
    for channel, name in enumerate(events[0].channels):
        _fill_in(name, dead[:, channel], classes, features, stats[:, channel])
        if ids := [events[index].name(index) for index in np.flatnonzero(dead[:, channel]).tolist()]:
            listed = quote_all(ids, _MOST_NAMED)
            warnings.append(f"channel {quote(name)} is dead in {listed}; the mean of the class stands in")
        if silent := [labels[index] for index in np.flatnonzero(mostly_flat[:, channel])]:
            listed = quote_all(silent, _MOST_NAMED)
            warnings.append(f"channel {quote(name)} is flat in most events of {listed}, so that counts as a signal")

    usual: Arrays = {"flat_is_usual": np.asarray(mostly_flat.any(axis=0))}
    if len(events) >= FEWEST_EVENTS and events[0].is_raw:
        stuck, clipped = np.quantile(stats[..., [STUCK, CLIPPED]], _USUAL_QUANTILE, axis=0).T
        usual["stuck_limit"] = _STUCK_MARGIN + _STUCK_MULTIPLE * stuck
        usual["clipped_limit"] = _CLIPPED_MARGIN + _CLIPPED_MULTIPLE * clipped
        traits = stats[..., TRAITS] * ~usual["flat_is_usual"][:, None]
        usual |= fit_agreement(traits, stats[..., HISS])
        usual["most_hiss"] = stats[..., HISS].mean(axis=1).max()
    return usual, warnings[:_MOST_WARNINGS]


def dead_channels(classes: Array, stats: Array) -> Array:
    """Mark the dead channels (events, K).

    Silence may be what marks a class, so it is a fault only where it is the exception.
    """
    return np.asarray((stats[..., FLAT] > 0) & ~_mostly_flat(classes, stats)[classes])


def _mostly_flat(classes: Array, stats: Array) -> Array:
    """Mark the channels (C, K) that are flat in most events of a class."""
    flat = stats[..., FLAT] > 0
    return np.array([flat[classes == index].mean(axis=0) > 0.5 for index in range(classes.max() + 1)])


def _fill_in(name: str, dead: Array, classes: Array, features: list[Arrays], stats: Array) -> None:
    """Give the events in which one channel is `dead` the mean features and `stats` (events, 8) of their class."""
    for class_index in np.unique(classes[dead]):
        members = classes == class_index
        failed, healthy = np.flatnonzero(members & dead), np.flatnonzero(members & ~dead)
        stats[failed] = stats[healthy].mean(axis=0)
        mean = np.concatenate([features[index][name] for index in healthy]).mean(axis=0)
        for index in failed:
            features[index][name] = np.broadcast_to(mean, features[index][name].shape)


def fit_distances(features: Arrays, atom_event: Array) -> Arrays:
    """Measure each channel's reach: how far nearly every atom is from the nearest atom of another event."""
    if atom_event.max() + 1 < FEWEST_EVENTS:
        return {}
    sample = evenly(len(atom_event), _SAMPLED_ATOMS)
    same_event = atom_event[sample, None] == atom_event
    reaches = []
    for rows in features.values():
        centred = rows - rows[0]
        squares = squared_distances(centred[sample], centred)
        squares[same_event] = np.inf
        reaches.append(np.sqrt(np.quantile(squares.min(axis=1), _USUAL_QUANTILE)))
    return {"reach": np.array(reaches)}

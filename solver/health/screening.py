"""Which channels of a query have failed."""

from collections.abc import Collection
from typing import Literal

import numpy as np

from solver.base import Array, Arrays
from solver.dictionary import Dictionary
from solver.health.agreement import misfits
from solver.health.vitals import CLIPPED, FLAT, HISS, STUCK, TRAITS

Fault = Literal["flat", "stuck", "clipped", "unlike the dictionary"]

# Features are far out at this many times the training atoms' reach, and this many times as far as the other channels.
_FAR = 3.0


def nearest_distances(dictionary: Dictionary, features: Arrays, atoms: slice = slice(None)) -> dict[str, float]:
    """Per channel, the distance from a segment to the nearest of `atoms`, as a root mean square over segments."""
    distances = {}
    for name, rows in features.items():
        shifted = dictionary.shifted(name, rows)
        nearest = (dictionary.squared_norms[name][atoms] - 2 * shifted @ dictionary.features[name][atoms].T).min(axis=1)
        distances[name] = (max(float(nearest.sum() + np.vdot(shifted, shifted)), 0) / len(rows)) ** 0.5
    return distances


def screen(
    dictionary: Dictionary, features: Arrays, vitals: Array, is_raw: bool, absorbs: bool
) -> tuple[dict[str, Fault], list[str]]:
    """The channels to leave out, and warnings. `vitals` is (K, 8) over all of the dictionary's channels.

    A model that `absorbs` interference is left to deal with features that are merely far out.
    """
    health, names = dictionary.health, list(dictionary.features)
    present = np.array([name in features for name in names])
    flat = present & (vitals[:, FLAT] > 0) & ~health["flat_is_usual"]
    faults: dict[str, Fault] = {names[index]: "flat" for index in np.flatnonzero(flat)}
    suspects: dict[str, Fault] = {}

    def others() -> list[str]:
        return [name for name in features if name not in faults and name not in suspects]

    if is_raw and "precision" in health:
        for index in np.flatnonzero(present & ~flat & ~health["flat_is_usual"]):
            if vitals[index, STUCK] > health["stuck_limit"][index]:
                suspects[names[index]] = "stuck"
            elif vitals[index, CLIPPED] > health["clipped_limit"][index]:
                suspects[names[index]] = "clipped"
        sound = np.isin(names, others())
        unlike = [names[index] for index in misfits(vitals[:, TRAITS], vitals[:, HISS], sound, health)]
        # What most channels share is interference or a new kind of event, not a failure.
        suspects |= dict.fromkeys(unlike if 2 * len(unlike) <= sound.sum() else [], "unlike the dictionary")
    if "reach" in health and not absorbs and len(others()) > 1:
        suspects |= dict.fromkeys(_far_out(dictionary, features, others()), "unlike the dictionary")
    if not others() and suspects:
        return faults, [
            f"every live channel is {' or '.join(dict.fromkeys(suspects.values()))}; they were used all the same"
        ]
    return faults | suspects, []


def _far_out(dictionary: Dictionary, features: Arrays, channels: Collection[str]) -> list[str]:
    reaches = dict(zip(dictionary.features, dictionary.health["reach"].tolist(), strict=True))
    distances = nearest_distances(dictionary, {name: features[name] for name in channels})
    # Where training events repeat exactly, the reach says nothing, and the spread of all atoms must do.
    floor = 0.1 * (1 if dictionary.scaling in ("centered", "standard") else 0)
    ratios = {name: distances[name] / max(reaches[name], floor) for name in channels if max(reaches[name], floor) > 0}
    usual = max(1, sorted(ratios.values())[(len(ratios) - 1) // 2]) if ratios else 1
    return [name for name, ratio in ratios.items() if ratio > _FAR * usual]

"""Which channels of a query have failed."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from solver.base import Arrays
from solver.dictionary import Dictionary
from solver.health.agreement import misfits
from solver.health.vitals import CLIPPED, FLAT, HISS, STUCK, TRAITS, VITAL_COUNT, is_blank, measure

Fault = Literal["flat", "stuck", "clipped", "unlike the dictionary"]
Faults = dict[str, Fault]

# Features are far out at this many times the training atoms' reach, and this many times as far as the other channels.
_FAR = 3.0
# Where training events repeat exactly, their reach says nothing. Centred features have a spread of 1 to go by.
_LEAST_CENTRED_REACH = 0.1


def nearest_distances(
    dictionary: Dictionary, queries: Sequence[Arrays], atoms: slice = slice(None)
) -> list[dict[str, float]]:
    """Per query and channel, the root mean square distance from a segment to the nearest of `atoms`."""
    distances: list[dict[str, float]] = [{} for _ in queries]
    for name, known in dictionary.features.items():
        if having := [index for index, query in enumerate(queries) if name in query]:
            rows = dictionary.shifted(name, np.concatenate([queries[index][name] for index in having]))
            nearest = (dictionary.squared_norms[name][atoms] - (2 * rows) @ known[atoms].T).min(axis=1)
            squares, first = (nearest + np.vecdot(rows, rows)).tolist(), 0
            for index in having:
                count = len(queries[index][name])
                distances[index][name] = (max(sum(squares[first : first + count]), 0) / count) ** 0.5
                first += count
    return distances


def screen(
    dictionary: Dictionary, features: Arrays, signals: Arrays, distances: dict[str, float]
) -> tuple[Faults, list[str]]:
    """The channels to leave out, and warnings. `signals` and `distances` may be empty."""
    if signals:
        flat, suspects = _judge_signals(dictionary, {name: signals[name] for name in features})
    else:
        usual = dict(zip(dictionary.features, dictionary.health["flat_is_usual"].tolist(), strict=True))
        flat, suspects = [name for name, rows in features.items() if is_blank(rows) and not usual[name]], {}
    others = [name for name in features if name not in flat and name not in suspects]
    faults: Faults = dict.fromkeys(flat, "flat")
    if suspects and not others:
        kinds = " or ".join(dict.fromkeys(suspects.values()))
        return faults, [f"every live channel is {kinds}; they were used all the same"]
    if distances:
        suspects |= dict.fromkeys(
            _far_out(dictionary, {name: distances[name] for name in others}), "unlike the dictionary"
        )
    return faults | suspects, []


def _judge_signals(dictionary: Dictionary, signals: Arrays) -> tuple[list[str], Faults]:
    """The flat channels, and those that are otherwise suspect."""
    health, names = dictionary.health, list(dictionary.features)
    present = np.array([name in signals for name in names])
    vitals = np.zeros((len(names), VITAL_COUNT))
    vitals[present] = measure([signals[name] for name in names if name in signals], True)
    judged = present & ~health["flat_is_usual"]
    flat = judged & (vitals[:, FLAT] > 0)
    suspects: Faults = {}
    if "precision" in health:
        stuck = judged & ~flat & (vitals[:, STUCK] > health["stuck_limit"])
        clipped = judged & ~flat & ~stuck & (vitals[:, CLIPPED] > health["clipped_limit"])
        suspects = {names[index]: "stuck" if stuck[index] else "clipped" for index in np.flatnonzero(stuck | clipped)}
        sound = present & ~(flat | stuck | clipped)
        unlike = [names[index] for index in misfits(vitals[:, TRAITS], vitals[:, HISS], sound, health)]
        # What most channels share is interference or a new kind of event, not a failure.
        suspects |= dict.fromkeys(unlike if 2 * len(unlike) <= sound.sum() else [], "unlike the dictionary")
    return [names[index] for index in np.flatnonzero(flat)], suspects


def _far_out(dictionary: Dictionary, distances: dict[str, float]) -> list[str]:
    floor = _LEAST_CENTRED_REACH if dictionary.scaling in ("centered", "standard") else 0
    reaches = zip(dictionary.features, dictionary.health["reach"].tolist(), strict=True)
    ratios = {
        name: distances[name] / max(reach, floor) for name, reach in reaches if name in distances and reach + floor
    }
    usual = max(1, sorted(ratios.values())[(len(ratios) - 1) // 2]) if ratios else 1
    return [name for name, ratio in ratios.items() if ratio > _FAR * usual]

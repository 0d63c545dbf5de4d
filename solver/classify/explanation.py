"""Why an answer is what it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.common.arrays import Array, ratio
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.space import Space
from solver.methods.outcome import Outcome

_MOST_EVENTS = 10
# A singular value of L counts towards its rank from this share of the largest.
_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Witness:
    id: str
    index: int
    """Among the dictionary's events."""
    label: str
    weight: float
    """Its share of the coefficients."""


@dataclass(frozen=True)
class Removed:
    share: float
    """Of the query's energy."""
    rank: int | None
    nonzero: int | None


@dataclass(frozen=True)
class Split:
    """query = reconstruction + interference + remainder, each one row per segment."""

    query: list[list[float]]
    reconstruction: list[list[float]]
    interference: list[list[float]]
    remainder: list[list[float]]


@dataclass(frozen=True)
class Explanation:
    residuals: dict[str, dict[str, float]]
    """Per sensor and class."""
    events: list[Witness]
    removed: Removed | None
    space: Literal["features", "kernel"]
    split: dict[str, Split]


def atom_weights(coefficients: Array) -> Array:
    """||A_p|| / sum_p ||A_p||: (M, T, P) -> (P,)"""
    norms = np.sqrt(np.einsum("mtp,mtp->p", coefficients, coefficients))
    return ratio(norms, norms.sum())


def explain(space: Space, outcome: Outcome, winner: int | None, low_rank: bool) -> Explanation:
    dictionary = space.dictionary
    residuals = {}
    for sensor, row in zip(space.sensors, outcome.residuals.tolist(), strict=True):
        residuals[sensor] = dict(zip(dictionary.classes, row, strict=True))
    in_kernel = space.is_kernel and outcome.removed is not None
    return Explanation(
        residuals=residuals,
        events=_witnesses(dictionary, outcome.coefficients),
        removed=None if outcome.removed is None else _describe(outcome.removed, outcome.target, low_rank),
        space="kernel" if in_kernel else "features",
        split=_splits(space, outcome, winner, low_rank),
    )


def _witnesses(dictionary: Dictionary, coefficients: Array) -> list[Witness]:
    """The training events whose atoms carry the most weight, heaviest first."""
    weights = np.bincount(dictionary.atom_event, atom_weights(coefficients))
    witnesses = []
    for index in np.argsort(-weights)[:_MOST_EVENTS].tolist():
        if weights[index]:
            event = dictionary.events[index]
            witnesses.append(Witness(event.name(index), index, str(event.label), float(weights[index])))
    return witnesses


def _splits(space: Space, outcome: Outcome, winner: int | None, low_rank: bool) -> dict[str, Split]:
    winning_atoms = space.dictionary.atom_class == winner
    rebuilt = outcome.coefficients[..., winning_atoms] @ outcome.atoms[:, winning_atoms]
    removed = np.zeros_like(rebuilt) if outcome.removed is None else outcome.removed
    parts = (outcome.target, rebuilt, removed, outcome.target - rebuilt - removed)
    splits = {}
    for index, (sensor, channels) in enumerate(space.sensors.items()):
        # Only L reaches into the padding of a short sensor.
        width = None if low_rank else space.dictionary.width_of(channels)
        splits[sensor] = Split(*(part[index, :, :width].tolist() for part in parts))
    return splits


def _describe(removed: Array, target: Array, low_rank: bool) -> Removed:
    share = float(ratio((removed**2).sum(), (target**2).sum()))
    if not low_rank:
        return Removed(share, rank=None, nonzero=int(np.count_nonzero(removed)))
    matrix = removed.reshape(-1, removed.shape[-1])
    return Removed(share, rank=int(np.linalg.matrix_rank(matrix, rtol=_RANK_TOLERANCE)), nonzero=None)

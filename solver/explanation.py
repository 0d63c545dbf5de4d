"""Why an answer is what it is."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.base import Array
from solver.frontend.scaling import sensor_width
from solver.methods.outcome import Outcome
from solver.problem.norms import ratio
from solver.space import Space

_MOST_EVENTS = 10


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
    weights = np.bincount(dictionary.atom_event, atom_weights(outcome.coefficients))
    heaviest = [index for index in np.argsort(-weights)[:_MOST_EVENTS].tolist() if weights[index]]
    own = dictionary.atom_class == winner
    rebuilt = outcome.coefficients[..., own] @ outcome.atoms[:, own]
    removed = np.zeros_like(rebuilt) if outcome.removed is None else outcome.removed
    parts = (outcome.target, rebuilt, removed, outcome.target - rebuilt - removed)
    in_kernel = space.is_kernel and outcome.removed is not None

    split = {}
    for index, (sensor, group) in enumerate(space.sensors.items()):
        # Only L reaches into the padding of a short sensor.
        width = None if low_rank else sensor_width(dictionary.scaling, [dictionary.widths[name] for name in group])
        split[sensor] = Split(*(part[index, :, :width].tolist() for part in parts))
    return Explanation(
        residuals={
            sensor: dict(zip(dictionary.classes, row, strict=True))
            for sensor, row in zip(space.sensors, outcome.residuals.tolist(), strict=True)
        },
        events=[
            Witness(dictionary.events[i].name(i), i, str(dictionary.events[i].label), float(weights[i]))
            for i in heaviest
        ],
        removed=None if outcome.removed is None else _describe(removed, outcome.target, low_rank),
        space="kernel" if in_kernel else "features",
        split=split,
    )


def _describe(removed: Array, target: Array, low_rank: bool) -> Removed:
    share = float(ratio((removed**2).sum(), (target**2).sum()))
    if low_rank:
        return Removed(share, int(np.linalg.matrix_rank(removed.reshape(-1, removed.shape[-1]), rtol=1e-6)), None)
    return Removed(share, None, int(np.count_nonzero(removed)))

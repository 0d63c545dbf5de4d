"""Explaining an answer: which training events, sensors and views decided it, and what was rebuilt."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from solver.classify.deviations import Deviations, deviations
from solver.classify.solving import Outcome, Solved
from solver.common.arrays import Array, Arrays, ratio
from solver.dictionary.atoms import Atoms
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.fusion import ViewKernel
from solver.dictionary.query import Query
from solver.dictionary.space import Space
from solver.dictionary.views import ViewSpace

_MOST_EVENTS = 10
# A singular value of L counts towards its rank from this share of the largest.
_RANK_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Witness:
    """A training event that helped to rebuild the query."""

    id: str
    """Its own, or one made from its index."""
    index: int
    """Its index among the dictionary's events."""
    label: str
    """Its class."""
    weight: float
    """Its share of the coefficients."""


@dataclass(frozen=True)
class Removed:
    """The interference that was taken out of the query, with its rank (L) or its number of nonzero values (E)."""

    share: float
    """The share of the query's energy that was removed."""
    rank: int | None
    """That of L."""
    nonzero: int | None
    """The number of values in E."""


@dataclass(frozen=True)
class Split:
    """One sensor's query = reconstruction + interference + remainder, each with one row per segment."""

    query: list[list[float]]
    """The scaled features."""
    reconstruction: list[list[float]]
    """What the atoms rebuild."""
    interference: list[list[float]]
    """What the model set aside."""
    remainder: list[list[float]]
    """What is left."""


@dataclass(frozen=True)
class Separation:
    """A noisy query's samples = cleaned + interference, per channel, in the dictionary's rates and units."""

    cleaned: dict[str, list[float]]
    """What was classified."""
    interference: dict[str, list[float]]
    """What was taken out."""


@dataclass(frozen=True)
class Explanation:
    """Why an event got its answer: the training events, sensors and views that decided it."""

    residuals: dict[str, dict[str, float]]
    """Per sensor and class."""
    events: list[Witness]
    """The training events with the largest coefficients."""
    removed: Removed | None
    """What the model's L or E set aside."""
    space: Literal["features", "kernel"]
    """That in which `split` is given."""
    split: dict[str, Split]
    """For each sensor, its features taken apart."""
    views: dict[str, float] | None = None
    """In a fused dictionary, each view's share of the winner's lead over the next class."""
    channels: dict[str, float] | None = None
    """Likewise for each channel that was used."""
    signals: Separation | None = None
    """Where interference was taken out of the waveform."""
    deviations: Deviations | None = None
    """In a fused dictionary, how the query differs from the class that it was given."""


def atom_weights(coefficients: Array) -> Array:
    """Compute each atom's share of the coefficients, ||A_p|| / sum_p ||A_p||: (M, T, P) -> (P,)."""
    norms = np.sqrt(np.einsum("mtp,mtp->p", coefficients, coefficients))
    return ratio(norms, norms.sum())


def explain(solved: Solved, dictionary: Dictionary) -> Explanation:
    """Explain a solved query by the training events, the sensors and the views that decided it."""
    space, outcome, low_rank = solved.space, solved.outcome, solved.params.model.nuisance == "lambda_l"
    events = _heaviest_events(dictionary, space.training, outcome.coefficients)
    removed = None if outcome.removed is None else _describe(outcome.removed, outcome.target, low_rank)
    if isinstance(space, ViewSpace):
        return _on_views(solved, space, dictionary, events, removed)
    return Explanation(
        residuals=_named(space, dictionary.classes, list(solved.residuals)),
        events=events,
        removed=removed,
        space="kernel" if space.is_kernel and removed else "features",
        split=_splits(space, outcome, solved.winner, low_rank),
    )


def _on_views(
    solved: Solved, space: ViewSpace, dictionary: Dictionary, events: list[Witness], removed: Removed | None
) -> Explanation:
    channels, query = list(space.training.features), solved.query
    by_channel = _channel_residuals(space, query.view_features, solved.residuals)
    by_sensor = [by_channel[list(map(channels.index, group))].sum(axis=0) for group in space.sensors.values()]
    explanation = Explanation(
        residuals=_named(space, dictionary.classes, by_sensor),
        events=events,
        removed=removed,
        space="features",
        split=_plain_splits(solved, space),
        signals=_separation(query),
        deviations=deviations(query, space, solved.leaders[0], dictionary) if space.fusion.neighbours else None,
    )
    if len(solved.leaders) == 1:  # a lone class has no lead to share out
        return explanation
    channel_shares = zip(channels, _shares_of_lead(by_channel, solved.leaders), strict=True)
    return replace(
        explanation,
        views=dict(zip(space.weights, _shares_of_lead(solved.residuals, solved.leaders), strict=True)),
        channels={name: share for name, share in channel_shares if name in query.features},
    )


def _separation(query: Query) -> Separation | None:
    if not (query.recording and query.denoised and query.denoised.removed_share):
        return None
    cleaned, received = query.denoised.signals, query.recording.unfilled
    return Separation(
        cleaned={name: signal.astype(float).tolist() for name, signal in cleaned.items()},
        interference={name: (received[name] - signal.astype(float)).tolist() for name, signal in cleaned.items()},
    )


def _named(space: Space, classes: list[str], residuals: list[Array]) -> dict[str, dict[str, float]]:
    """Each sensor's residuals (C,), by sensor and class."""
    return {
        sensor: dict(zip(classes, row.tolist(), strict=True))
        for sensor, row in zip(space.sensors, residuals, strict=True)
    }


def _plain_splits(solved: Solved, views: ViewSpace) -> dict[str, Split]:
    """Rebuild the plain features from the views' mean coefficients, since a kernel's coordinates cannot be read."""
    plain = Space(views.training, solved.query.features, None, views.cache)
    mean = np.tensordot(list(views.weights.values()), solved.outcome.coefficients, axes=1)
    (target,) = plain.scale([solved.query])
    coefficients = np.broadcast_to(mean, (len(target), *mean.shape))
    outcome = replace(solved.outcome, coefficients=coefficients, target=target, atoms=plain.features(), removed=None)
    return _splits(plain, outcome, solved.winner, low_rank=False)


def _heaviest_events(dictionary: Dictionary, atoms: Atoms, coefficients: Array) -> list[Witness]:
    """The training events whose atoms carry the most weight, heaviest first."""
    weights = np.bincount(atoms.events, atom_weights(coefficients))
    witnesses = []
    for index in np.argsort(-weights)[:_MOST_EVENTS].tolist():
        if weights[index]:
            event = dictionary.events[index]
            witnesses.append(Witness(event.name(index), index, str(event.label), float(weights[index])))
    return witnesses


def _splits(space: Space, outcome: Outcome, winner: int | None, low_rank: bool) -> dict[str, Split]:
    winning_atoms = space.training.classes == winner
    rebuilt = outcome.coefficients[..., winning_atoms] @ outcome.atoms[:, winning_atoms]
    removed = np.zeros_like(rebuilt) if outcome.removed is None else outcome.removed
    parts = (outcome.target, rebuilt, removed, outcome.target - rebuilt - removed)
    splits = {}
    for index, (sensor, channels) in enumerate(space.sensors.items()):
        # Only L reaches into the padding of a short sensor.
        width = None if low_rank else space.training.width_of(channels)
        splits[sensor] = Split(*(part[index, :, :width].tolist() for part in parts))
    return splits


def _describe(removed: Array, target: Array, low_rank: bool) -> Removed:
    share = float(ratio((removed**2).sum(), (target**2).sum()))
    if not low_rank:
        return Removed(share, rank=None, nonzero=int(np.count_nonzero(removed)))
    matrix = removed.reshape(-1, removed.shape[-1])
    return Removed(share, rank=int(np.linalg.matrix_rank(matrix, rtol=_RANK_TOLERANCE)), nonzero=None)


def _channel_residuals(space: ViewSpace, view_features: Arrays, residuals: Array) -> Array:
    """Share the views' residuals out among the channels: (M, C) -> (K, C).

    A channel's share of a residual is its share of the distance to that class's nearest atom.
    """
    landmark_class = space.training.classes[space.fusion.landmark_atoms]
    class_starts = np.searchsorted(landmark_class, np.arange(residuals.shape[1]))
    shared = np.zeros((len(space.present), residuals.shape[1]))
    for name, view_residuals in zip(space.weights, residuals, strict=True):
        distances = _channel_distances(space.fusion.kernels[name], view_features[name], space.present)
        nearest = [start + own.argmin() for start, own in _by_class(distances.sum(axis=0), class_starts)]
        parts = distances[:, nearest]
        parts[:, ~parts.any(axis=0)] = space.present[:, None]  # an exact match blames no channel more than another
        shared += view_residuals * parts / parts.sum(axis=0)
    return shared


def _shares_of_lead(residuals: Array, leaders: list[int]) -> list[float]:
    """Each row's part of the winner's lead over the next class. They sum to 1; one below 0 spoke for the other."""
    best, second = leaders
    leads = residuals[:, second] - residuals[:, best]
    shares = ratio(leads, leads.sum()) if leads.sum() > 0 else np.zeros(len(leads))
    return [float(share) for share in shares]


def _channel_distances(kernel: ViewKernel, features: Array, present: Array) -> Array:
    """Compute each channel's squared distance from a query's mean segment to each landmark: (T, N) -> (K, R)."""
    squares = (kernel.landmarks - kernel.weighted(features).mean(axis=0)) ** 2
    squares[:, ~kernel.view.known_features(present)] = 0
    return np.array([columns.sum(axis=1, dtype=np.float64) for columns in kernel.view.per_channel(squares)])


def _by_class(values: Array, class_starts: Array) -> list[tuple[int, Array]]:
    return list(zip(class_starts.tolist(), np.split(values, class_starts[1:]), strict=True))

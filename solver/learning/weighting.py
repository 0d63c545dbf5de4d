"""Weighting the channels within a view, and the views within a dictionary, by held-out kernel ridge regression."""

from typing import NamedTuple

import numpy as np
import scipy  # it imports `optimize` on first use, which spares a program that only listens
from scipy.linalg import eigh

from solver.common.arrays import Array, Arrays
from solver.common.sampling import FURTHER_VIEWS_WITH_AXES, MOST_VIEWS
from solver.dictionary.fusion import ViewKernel, Weights, feature_gains, normalised, safe_jitter, similarity
from solver.frontend.fitted_view import FittedView
from solver.frontend.stacks import Stacks, lengths_of, unstacked
from solver.frontend.views import TURNED_BACK_VIEWS, VIEWS
from solver.learning.folds import can_be_held_out

# A constant channel varies by rounding alone, whose squares vanish in single precision. A usual one has 1 a row.
_LEAST_VARIATION = 1e-12
# Even a channel that does no better than chance keeps this share of the chance level.
_CHANCE_KEPT = 0.25
_CHANNEL_POWER = 1.5
# A squared distance below this is rounding: the features have a variance of 1, in single precision.
_ROUNDING = 1e-5
# About three events' worth of error. It spreads the weight over views that are about equally good.
_WEIGHT_PENALTY = 3.0
# A view with less than this share of the heaviest one's weight is not worth computing for every query.
_LEAST_SHARE = 0.12
_QUICK_VIEWS = ("spectrum", "spectrogram", "shape", "quantiles")

_RIDGES = (0.001, 0.01, 0.05, 0.2, 1.0)


class ScoredView(NamedTuple):
    """A view's kernel, with the class scores that it gives to held-out landmarks."""

    kernel: ViewKernel
    """With the similarities of the landmarks alone."""
    scores: Array
    """(S, C) of landmarks or copies of them, each with its group held out."""
    landmarks: Array
    """(S,) which landmark each row is of."""
    ridge: float


ScoredViews = dict[str, ScoredView]


def score_view(view: FittedView, features: Array, classes: Array, groups: Array) -> ScoredView:
    """Fit a view's kernel to the landmarks' `features` (R, N), and answer each with its group held out."""
    kernel = fit_kernel(view, features, classes)
    values, vectors = eigh(kernel.similarities, driver="evd", check_finite=False)
    ridge, scores = _best_ridge(values + kernel.jitter, vectors, one_hot(classes), groups)
    return ScoredView(kernel, scores, np.arange(len(classes)), ridge)


def scores_of_copies(scored: ScoredView, features: Array, classes: Array, groups: Array) -> Array:
    """Score a copy (R, N) of each landmark, by the model that has not seen that landmark's group.

    With G = k(copies) (K + ridge I)^-1, and the landmarks' own held-out residuals E, they are G Y - G_gg E_g.
    """
    kernel, targets = scored.kernel, one_hot(classes)
    ridged = kernel.similarities + (kernel.jitter + scored.ridge) * np.eye(len(classes))
    influence = np.linalg.solve(ridged, kernel.similarities_of(features).T).T
    return np.asarray(influence @ targets - (influence * (groups[:, None] == groups)) @ (targets - scored.scores))


def fit_kernel(view: FittedView, features: Array, classes: Array) -> ViewKernel:
    """Fit a view's channel gains and kernel width to the landmarks' `features` (R, N)."""
    gains = np.sqrt(_channel_weights(view, features, one_hot(classes)))
    weighted = features * feature_gains(view, gains)
    distances = view.metric(weighted).distances(weighted)
    distinct = distances[distances > _ROUNDING]
    median = float(np.median(distinct)) if len(distinct) else 1.0
    gains /= np.sqrt(median)
    similarities = similarity((distances + distances.T) / (2 * median)).astype(np.float32)
    return ViewKernel(view, gains, features * feature_gains(view, gains), similarities, safe_jitter(similarities))


def view_weights(scores: Arrays, classes: Array) -> Weights | None:
    """Weight the views by non-negative ridge regression on their held-out scores.

    argmin over w >= 0 of ||Y - sum_v w_v S_v||^2 + 3 ||w||^2, with the one-hot Y and each S_v (S, C) less Y's mean.
    Rows of rare classes count for more. Light views are dropped. None if no view is better than guessing.
    """
    if len(np.unique(classes)) < 2:
        return None
    names = list(scores)
    targets = one_hot(classes, scores[names[0]].shape[1])
    prior, sizes = targets.mean(axis=0), np.bincount(classes)[classes]
    emphasis = (sizes.mean() / sizes[:, None]) ** 0.25
    columns = np.stack([(emphasis * (scores[name] - prior)).ravel() for name in names], axis=1)
    design = np.vstack([columns, np.sqrt(_WEIGHT_PENALTY) * np.eye(len(names))])
    wanted = np.concatenate([(emphasis * (targets - prior)).ravel(), np.zeros(len(names))])
    weights = scipy.optimize.nnls(design, wanted)[0]
    most = MOST_VIEWS + (FURTHER_VIEWS_WITH_AXES if scores.keys() & TURNED_BACK_VIEWS else 0)
    heaviest = np.argsort(-weights, kind="stable")[:most]
    kept = {names[index]: float(weights[index]) for index in heaviest if weights[index] > _LEAST_SHARE * weights.max()}
    return normalised(kept) if kept else None


def quick_scores(segments: Stacks, counts: Array, classes: Array, groups: Array) -> Array | None:
    """Compute held-out scores (events, C) in a blend of a few quick views; None if none is better than guessing.

    Each event has `counts` of the `segments`, and its score is their mean.
    """
    lengths = lengths_of(segments)
    scores = {}
    for name in _QUICK_VIEWS:
        if VIEWS[name].suits(lengths):
            view, features = FittedView.fit(name, segments, list(unstacked(segments)))
            scored = score_view(view, features, np.repeat(classes, counts), np.repeat(groups, counts))
            scores[name] = np.add.reduceat(scored.scores, np.cumsum(counts) - counts) / counts[:, None]
    counted = can_be_held_out(classes, groups)
    weights = view_weights({name: rows[counted] for name, rows in scores.items()}, classes[counted])
    return blend(scores, weights) if weights else None


def blend(scores: Arrays, weights: Weights) -> Array:
    """Sum the views' scores, each times its weight."""
    return np.asarray(sum(weight * scores[name] for name, weight in weights.items()))


def one_hot(classes: Array, count: int | None = None) -> Array:
    """Encode class indices as one-hot rows: (S,) -> (S, C)."""
    return np.asarray(np.eye(count or classes.max() + 1)[classes])


def _channel_weights(view: FittedView, features: Array, targets: Array) -> Array:
    """(K,) with a sum of 1: the share of each channel's variance that lies between classes, beyond chance, ^1.5."""
    rows, classes = targets.shape
    if classes == 1:
        return np.full(len(view.widths), 1 / len(view.widths))
    centred = features - features.mean(axis=0)
    class_sums = targets.T.astype(np.float32) @ centred
    starts = np.cumsum([0, *view.widths[:-1]])
    between = np.add.reduceat(1 / targets.sum(axis=0) @ class_sums**2, starts)
    total = np.add.reduceat(np.einsum("rn,rn->n", centred, centred), starts, dtype=np.float64)
    chance = (classes - 1) / (rows - 1)
    shares = between / np.maximum(total, _LEAST_VARIATION)
    weights = (np.maximum(shares - chance, 0) + _CHANCE_KEPT * chance) ** _CHANNEL_POWER
    return np.asarray(weights / weights.sum())


def held_out_scores(values: Array, vectors: Array, targets: Array, groups: Array) -> Array:
    """Compute each row's scores (P, C) by the model that has not seen its group, at the ridge that does best.

    The kernel is K = vectors diag(values) vectors', where `vectors` (P, R) may have fewer columns than rows.
    With H = K (K + ridge I)^-1, the residuals of a group g that is left out are (I - H_gg)^-1 (targets - H targets)_g.
    """
    return _best_ridge(values, vectors, targets, groups)[1]


def _best_ridge(values: Array, vectors: Array, targets: Array, groups: Array) -> tuple[float, Array]:
    targets = targets.astype(vectors.dtype)
    members, rotated = _members_by_size(groups), vectors.T @ targets
    trials = {}
    for ridge in _RIDGES:
        shrunk = vectors * (values / (values + ridge))
        residuals = targets - shrunk @ rotated
        for rows in members:
            own_influence = shrunk[rows] @ vectors[rows].swapaxes(1, 2)
            residuals[rows] = np.linalg.solve(np.eye(rows.shape[1]) - own_influence, residuals[rows])
        trials[ridge] = residuals
    best = min(trials, key=lambda ridge: float(np.sum(trials[ridge] ** 2)))
    return best, np.asarray(targets - trials[best])


def _members_by_size(groups: Array) -> list[Array]:
    """For each size of group, the rows (groups, size) of all that have it."""
    order = np.argsort(groups, kind="stable")
    _, starts, sizes = np.unique(groups[order], return_index=True, return_counts=True)
    return [order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes)]

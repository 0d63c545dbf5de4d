"""The weights of channels within a view, and of views within a dictionary."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh
from scipy.optimize import nnls

from solver.common.arrays import Array, Arrays, ratio
from solver.common.sampling import MOST_VIEWS
from solver.dictionary.fusion import Weights
from solver.dictionary.kernel import ViewKernel, feature_gains, safe_jitter, similarity
from solver.frontend.stacks import Stacks, lengths_of, unstacked
from solver.frontend.viewer import Viewer
from solver.frontend.views import VIEWS
from solver.learning.folds import can_be_held_out
from solver.learning.ridge_scores import held_out_scores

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


class Appraisal(NamedTuple):
    kernel: ViewKernel
    """With the similarities of the landmarks alone."""
    scores: Array
    """(R, C) held out."""


def appraise(viewer: Viewer, features: Array, classes: Array, groups: Array) -> Appraisal:
    """Fit a view's kernel to the landmarks' `features` (R, N), and answer each with its group held out."""
    kernel = fit_kernel(viewer, features, classes)
    values, vectors = eigh(kernel.similarities, driver="evd", check_finite=False)
    return Appraisal(kernel, held_out_scores(values + kernel.jitter, vectors, one_hot(classes), groups))


def fit_kernel(viewer: Viewer, features: Array, classes: Array) -> ViewKernel:
    gains = np.sqrt(_channel_weights(viewer, features, one_hot(classes)))
    weighted = features * feature_gains(viewer, gains)
    distances = viewer.ruler(weighted).distances(weighted)
    distinct = distances[distances > _ROUNDING]
    median = float(np.median(distinct)) if len(distinct) else 1.0
    gains /= np.sqrt(median)
    similarities = similarity((distances + distances.T) / (2 * median)).astype(np.float32)
    return ViewKernel(viewer, gains, features * feature_gains(viewer, gains), similarities, safe_jitter(similarities))


def view_weights(scores: Arrays, classes: Array) -> Weights | None:
    """argmin over w >= 0 of ||Y - sum_v w_v S_v||^2 + 3 ||w||^2, with the one-hot Y and each S_v (S, C) less Y's mean.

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
    weights = nnls(design, wanted)[0]
    heaviest = np.argsort(-weights, kind="stable")[:MOST_VIEWS]
    kept = {names[index]: float(weights[index]) for index in heaviest if weights[index] > _LEAST_SHARE * weights.max()}
    return normalised(kept) if kept else None


def quick_scores(segments: Stacks, counts: Array, classes: Array, groups: Array) -> Array | None:
    """Held-out scores (events, C) in a blend of a few quick views; None if none is better than guessing.

    Each event has `counts` of the `segments`, and its score is their mean.
    """
    lengths = lengths_of(segments)
    scores = {}
    for name in _QUICK_VIEWS:
        if VIEWS[name].suits(lengths):
            viewer, features = Viewer.fit(name, segments, list(unstacked(segments)))
            appraisal = appraise(viewer, features, np.repeat(classes, counts), np.repeat(groups, counts))
            scores[name] = np.add.reduceat(appraisal.scores, np.cumsum(counts) - counts) / counts[:, None]
    counted = can_be_held_out(classes, groups)
    weights = view_weights({name: rows[counted] for name, rows in scores.items()}, classes[counted])
    return blend(scores, weights) if weights else None


def normalised(weights: Weights) -> Weights:
    total = sum(weights.values())
    return {name: weights[name] / total for name in sorted(weights, key=lambda name: -weights[name])}


def blend(scores: Arrays, weights: Weights) -> Array:
    return np.asarray(sum(weight * scores[name] for name, weight in weights.items()))


def one_hot(classes: Array, count: int | None = None) -> Array:
    return np.asarray(np.eye(count or classes.max() + 1)[classes])


def _channel_weights(viewer: Viewer, features: Array, targets: Array) -> Array:
    """(K,) with a sum of 1: the share of each channel's variance that lies between classes, beyond chance, ^1.5."""
    rows, classes = targets.shape
    centred = features - features.mean(axis=0)
    class_sums = targets.T.astype(np.float32) @ centred
    starts = np.cumsum([0, *viewer.widths[:-1]])
    between = np.add.reduceat(1 / targets.sum(axis=0) @ class_sums**2, starts)
    total = np.add.reduceat(np.einsum("rn,rn->n", centred, centred), starts, dtype=np.float64)
    chance = (classes - 1) / (rows - 1)
    weights = (np.maximum(ratio(between, total) - chance, 0) + _CHANCE_KEPT * chance) ** _CHANNEL_POWER
    return np.asarray(weights / weights.sum())

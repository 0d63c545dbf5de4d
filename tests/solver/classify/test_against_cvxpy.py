"""Every model and engine against the same problem, written out for CVXPY with no help from the solver."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.spatial.distance import cdist, pdist

from solver import Classifier, Event, Params, Recipe, fit
from tests.support.data import CLASSES, feature_events, signal_events

RBF, POLYNOMIAL = {"kind": "rbf", "eta": 1.2}, {"kind": "polynomial", "degree": 2}
CASES = [
    ("ms-jsr", {"noise": 0.05}),
    ("ms-jsr", {"noise": 0}),
    ("ms-jsr", {"noise": 0.1, "q": "inf"}),
    ("ms-jsr", {"noise": 0.1, "q": 1.25}),
    ("ms-jsr", {"noise": 0.1, "q": 4}),
    ("ms-jsr+e", {"noise": 0.05, "lambda_e": 0.5}),
    ("ms-jsr+e", {"noise": 0, "lambda_e": 0.5}),
    ("ms-jsr+l", {"noise": 0.05, "lambda_l": 1.4}),
    ("ms-jsr+l", {"noise": 0, "lambda_l": 1.4}),
    ("ms-gjsr+l", {"noise": 0.05, "lambda_g": 0.6, "lambda_l": 2}),
    ("ms-gjsr+l", {"noise": 0.05, "lambda_g": 0.6, "lambda_l": 2, "q": 3}),
    ("ms-gjsr+l", {"noise": 0.05, "lambda_g": 0.6, "lambda_l": 1.6, "q": "inf"}),
    ("ms-kerjsr", {"noise": 0.05, "kernel": RBF}),
    ("ms-kerjsr", {"noise": 0.4, "kernel": POLYNOMIAL}),
    ("ms-kergjsr+l", {"noise": 0.05, "lambda_g": 0.5, "lambda_l": 1.2, "kernel": RBF}),
    ("ms-kergjsr+l", {"noise": 0.1, "lambda_g": 0.5, "lambda_l": 0.4, "kernel": POLYNOMIAL}),
]


def unit_columns(rows, height):
    columns = (rows / np.linalg.norm(rows, axis=1, keepdims=True)).T
    return np.pad(columns, [(0, height - len(columns)), (0, 0)])


def gram(kernel, left, right):
    if kernel["kind"] == "rbf":
        return np.exp(-cdist(left.T, right.T, "sqeuclidean") / kernel["eta"] ** 2)
    return (left.T @ right + 1) ** kernel["degree"]


def by_cvxpy(events, query, model, params):
    height = max(rows.shape[1] for rows in query.channels.values())
    atoms = [unit_columns(np.vstack([e.channels[name] for e in events]), height) for name in query.channels]
    seen = [unit_columns(rows, height) for rows in query.channels.values()]
    labels = np.array([e.label for e in events for _ in e.channels["left"]])
    kernel, width = params.get("kernel"), seen[0].shape[1]
    d = [gram(kernel, x, x) for x in atoms] if kernel else atoms
    y = np.hstack([gram(kernel, x, s) for x, s in zip(atoms, seen, strict=True)] if kernel else seen)
    blocks = [slice(m * width, (m + 1) * width) for m in range(len(d))]

    a, s = cp.Variable((len(labels), y.shape[1])), cp.Variable(y.shape)
    cost = sum(cp.norm(row, params.get("q", 2)) for row in a)
    cost += params.get("lambda_g", 0) * sum(cp.norm(a[labels == c], "fro") for c in CLASSES)
    misfit = y - cp.hstack([d[m] @ a[:, block] for m, block in enumerate(blocks)]) - s
    constraints = [] if "+" in model else [s == 0]
    if "+" in model:
        cost += params["lambda_e"] * cp.sum(cp.abs(s)) if "+e" in model else params["lambda_l"] * cp.normNuc(s)
    if params["noise"]:
        cost += cp.sum_squares(misfit) / (2 * params["noise"])
    else:
        constraints.append(misfit == 0)
    optimum = cp.Problem(cp.Minimize(cost), constraints).solve(cp.CLARABEL)

    residuals = dict.fromkeys(CLASSES, 0.0)
    for label in CLASSES:
        for m, block in enumerate(blocks):
            own = a.value[:, block] * (labels == label)[:, None]
            if model == "ms-kerjsr":
                residuals[label] += np.trace(
                    gram(kernel, seen[m], seen[m]) - 2 * own.T @ y[:, block] + own.T @ d[m] @ own
                )
            else:
                residuals[label] += np.sum((y[:, block] - d[m] @ own - s.value[:, block]) ** 2)
    return optimum, residuals


def check(events, query, model, params):
    optimum, residuals = by_cvxpy(events, query, model, params)
    classifier = Classifier(fit(events, Recipe(scaling="unit")))
    for engine in ("auto", "paper"):
        (answer,) = classifier.classify([query], model, Params(**params, engine=engine, tol=1e-6, max_iter=200_000))
        assert answer.solver.converged
        assert answer.solver.objective == pytest.approx(optimum, rel=2e-5)
        assert answer.residuals == pytest.approx(residuals, abs=0.01 * max(residuals.values()))
        assert answer.label == min(residuals, key=residuals.get)
        if params["noise"]:
            (rough,) = classifier.classify([query], model, Params(**params, engine=engine, tol=1e-2))
            assert 1 - optimum / rough.solver.objective <= rough.solver.gap + 1e-6, "the reported gap must be true"


@pytest.mark.parametrize(("model", "params"), CASES, ids=str)
def test_every_model(model, params):
    check(feature_events(2, spread=0.5), feature_events(1, seed=1, spread=0.5)[1], model, params)


@pytest.mark.parametrize(("model", "params"), [CASES[index] for index in (0, 5, 9, 12, 14)], ids=str)
def test_unequal_lengths_an_absent_sensor_and_fewer_atoms_than_features(model, params):
    widths = (14, 20, 5)
    query = feature_events(1, widths, segments=3, seed=2)[2]
    query = Event(segments={name: query.channels[name] for name in ("left", "floor")})
    check(feature_events(2, widths)[:-1], query, model, params)


@pytest.mark.parametrize("lambda_l", [1000, 0.35], ids=["idle", "at work"])
def test_on_views_it_is_the_linear_model_in_each_kernels_own_space(lambda_l):
    """Coordinates by eigenvectors here, by a Cholesky factor there. Only L can tell, so it gets one view."""
    views = {"spectrum": 0.7, "shape": 0.3} if lambda_l > 100 else {"spectrum": 1.0}
    events = sorted(signal_events(3)[:-1], key=lambda event: CLASSES.index(event.label))
    classifier = Classifier(fit(events, Recipe(features={"kind": "fused", "views": views})))
    (query,) = classifier.viewed(classifier.queries(signal_events(1, seed=1)[1:2]))
    labels, d, y = np.array([event.label for event in events]), [], []
    for name, weight in views.items():
        kernel = classifier.dictionary.fusion.kernels[name]
        features = np.vstack([kernel.landmarks, kernel.weighted(query.view_features[name])]).astype(float)
        assert np.median(pdist(features[:-1], "sqeuclidean")) == pytest.approx(1, rel=1e-3)
        k = 75 * len(views) * weight * (1 + np.exp(-cdist(features, features[:-1], "sqeuclidean") / 2)) / 2
        values, vectors = np.linalg.eigh(k[:-1])
        coordinates = k @ vectors / np.sqrt(values)
        d.append(coordinates[:-1].T)
        y.append(coordinates[-1])

    a, low_rank = cp.Variable((len(labels), len(views))), cp.Variable((len(labels), len(views)))
    misfit = sum(cp.sum_squares(y[m] - d[m] @ a[:, m] - low_rank[:, m]) for m in range(len(views)))
    cost = sum(map(cp.norm, a)) + 2 * sum(cp.norm(a[labels == c], "fro") for c in CLASSES)
    optimum = cp.Problem(cp.Minimize(cost + lambda_l * cp.normNuc(low_rank) + misfit / 1.5)).solve(cp.CLARABEL)
    (answer,) = classifier.answer([query], "ms-gjsr+l", Params(noise=0.75, lambda_g=2, lambda_l=lambda_l, tol=1e-6))
    assert answer.solver.objective == pytest.approx(optimum, rel=2e-3)
    assert (np.abs(low_rank.value).max() > 1e-3) == (lambda_l < 100)

    unexplained = []
    for label in CLASSES:
        own = a.value * (labels == label)[:, None]
        explained = 0
        for m in range(len(views)):
            cleaned = y[m] - low_rank.value[:, m]
            explained += cleaned @ cleaned - np.sum((cleaned - d[m] @ own[:, m]) ** 2)
        discount = np.sqrt(2 / np.sum(labels == label))
        unexplained.append(answer.residuals[label] + discount * explained / 75)
    assert unexplained == pytest.approx([unexplained[0]] * 3, rel=0.01)

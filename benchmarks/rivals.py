"""Two peers from aeon, and the paper's rivals on our features. Their weights are cross-validated."""

import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import softmax
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.linear_model import LogisticRegression
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.model_selection import GridSearchCV
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC

from solver import Classifier, Dictionary, Event, Params
from solver.dictionary.query import Shape
from solver.learning.folds import make_folds

Predictor = Callable[[list[Event]], list[str]]

RIVALS = ["SVM", "kernel SVM", "SLR", "kernel SLR", "HFM"]
PEER_KERNEL_LENGTH = 9


def mini_rocket(training: list[Event]) -> Predictor | None:
    from aeon.classification.convolution_based import MiniRocketClassifier

    return _fitted_peer(MiniRocketClassifier(random_state=0), training)


def multi_rocket_hydra(training: list[Event]) -> Predictor | None:
    from aeon.classification.convolution_based import MultiRocketHydraClassifier

    return _fitted_peer(MultiRocketHydraClassifier(random_state=0), training)


def _fitted_peer(model: BaseEstimator, training: list[Event]) -> Predictor | None:
    """None for what the peers cannot take: channels that differ in length, or are shorter than their kernels."""

    def stacked(events: list[Event]) -> np.ndarray:
        return np.array([list(event.channels.values()) for event in events], np.float32)

    lengths = {len(values) for event in training for values in event.channels.values()}
    if len(lengths) > 1 or min(lengths) < PEER_KERNEL_LENGTH:
        return None
    model.fit(stacked(training), np.array([event.label for event in training]))
    return lambda events: list(model.predict(stacked(events)))


class FeatureMachine(ClassifierMixin, BaseEstimator):
    """The heterogeneous feature machine: logistic regression on each sensor's products with its atoms, in which
    an atom's weights on all sensors are one group of a group lasso. X is (events, sensors x atoms). Solved by FISTA."""

    def __init__(self, sensors: int = 1, penalty: float = 0.01) -> None:
        self.sensors, self.penalty = sensors, penalty

    def fit(self, x: np.ndarray, y: np.ndarray) -> "FeatureMachine":
        self.classes_, self.mean_ = np.unique(y), x.mean(axis=0)
        x, targets = (x - self.mean_).astype(np.float32), (y[:, None] == self.classes_).astype(np.float32)
        self.bias_ = np.log(targets.mean(axis=0))
        step = 2 * len(x) / np.linalg.eigvalsh(x @ x.T)[-1]
        weights = ahead = np.zeros((x.shape[1], targets.shape[1]), np.float32)
        for iteration in range(300):
            moved = ahead - step / len(x) * x.T @ (softmax(x @ ahead + self.bias_, axis=1) - targets)
            groups = moved.reshape(self.sensors, -1, moved.shape[1])
            norms = np.maximum(np.linalg.norm(groups, axis=0), 1e-30)
            shrunk = (groups * np.maximum(1 - step * self.penalty / norms, 0)).reshape(moved.shape)
            weights, ahead = shrunk, shrunk + iteration / (iteration + 3) * (shrunk - weights)
        self.weights_ = weights
        return self

    def predict(self, x: np.ndarray) -> np.ndarray:
        return self.classes_[((x - self.mean_) @ self.weights_ + self.bias_).argmax(axis=1)]


def rival(name: str, dictionary: Dictionary) -> Predictor:
    """Sensors or views end to end, a label per segment, and a vote over an event's segments."""
    classifier = Classifier(
        replace(dictionary, fusion=dictionary.fusion and replace(dictionary.fusion, under_noise=None))
    )
    space, _ = classifier.set_up(Shape(frozenset(dictionary.features), segments=1), "kernel-ridge", Params())
    atoms = space.features()
    gamma = 1 / (len(atoms) * dictionary.scale_of(dictionary.usual_shape).atom_distance ** 2)

    def design(rows: np.ndarray) -> np.ndarray:
        if name == "HFM":
            return np.hstack(rows @ atoms.swapaxes(1, 2))
        return rbf_kernel(np.hstack(rows), np.hstack(atoms), gamma) if name == "kernel SLR" else np.hstack(rows)

    model, grid = {
        "SVM": (SVC(kernel="linear"), {"C": [0.1, 1, 10, 100]}),
        "kernel SVM": (SVC(), {"C": [1, 10, 100], "gamma": [gamma / 4, gamma, 2 * gamma]}),
        "HFM": (FeatureMachine(len(atoms)), {"penalty": [1e-5, 1e-4, 1e-3]}),
    }.get(name) or (
        OneVsRestClassifier(LogisticRegression(l1_ratio=1, solver="liblinear", tol=1e-2, random_state=0)),
        {"estimator__C": [1, 10, 100]},
    )
    splits = [
        tuple(np.flatnonzero(np.isin(dictionary.atom_event, side)) for side in (fold.training, fold.held_out))
        for fold in make_folds(dictionary.events, 3, 0)[0]
    ]
    with warnings.catch_warnings(action="ignore"):
        search = GridSearchCV(model, grid, cv=splits).fit(design(atoms), dictionary.atom_class)

    def predict(events: list[Event]) -> list[str]:
        queries = classifier.viewed(classifier.queries(events, screen=False))
        rows = [space.scale([query])[0] for query in queries]
        votes = search.predict(design(np.concatenate(rows, axis=1)))
        by_event = np.split(votes, np.cumsum([query.segments for query in queries])[:-1])
        return [dictionary.classes[Counter(own).most_common(1)[0][0]] for own in by_event]

    return predict

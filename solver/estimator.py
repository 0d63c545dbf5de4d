"""The same classifier behind scikit-learn's interface."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from solver.classify.classifier import Classifier
from solver.common.arrays import Array
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.learning.fitting import fit


class SparseFuseClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """X is events x channels x samples, or events x samples. What is None takes the service's default.

    `features` is a kind or a dictionary of options. `sensors` groups channels by index: {"wrist": [0, 1, 2]}.
    An event with no evidence, which the service would leave unlabelled, gets the most frequent class.
    """

    def __init__(
        self,
        model: str | None = None,
        features: str | dict[str, Any] | None = None,
        scaling: str | None = None,
        sensors: dict[str, list[int]] | None = None,
        sample_rate: float | None = None,
        noise: float | None = None,
        lambda_g: float | None = None,
        lambda_e: float | None = None,
        lambda_l: float | None = None,
        ridge: float | None = None,
        q: float | str | None = None,
        kernel: dict[str, Any] | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
    ) -> None:
        self.model = model
        self.features = features
        self.scaling = scaling
        self.sensors = sensors
        self.sample_rate = sample_rate
        self.noise = noise
        self.lambda_g = lambda_g
        self.lambda_e = lambda_e
        self.lambda_l = lambda_l
        self.ridge = ridge
        self.q = q
        self.kernel = kernel
        self.tol = tol
        self.max_iter = max_iter

    def fit(self, X: ArrayLike, y: ArrayLike) -> Self:  # noqa: N803
        signals, labels = validate_data(self, X, y, allow_nd=True)
        check_classification_targets(labels)
        self.classes_, indices, self.class_counts_ = np.unique(labels, return_inverse=True, return_counts=True)
        # Grids made with NumPy hold its own scalar types.
        given = {
            name: value.item() if isinstance(value, np.generic) else value for name, value in self.get_params().items()
        }
        recipe = {name: given.pop(name) for name in ("features", "scaling", "sensors", "sample_rate")}
        recipe["sensors"] = {name: [str(index) for index in group] for name, group in (self.sensors or {}).items()}
        recipe["defaults"] = {"model": given.pop("model"), "params": given}
        events = [event.replace(label=str(index)) for event, index in zip(_events(signals), indices, strict=True)]
        self.dictionary_ = fit(events, Recipe.model_validate(recipe))
        return self

    def decision_function(self, X: ArrayLike) -> Array:  # noqa: N803
        """Minus each class's residual; for two classes, the difference in favour of the second."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: ArrayLike) -> Array:  # noqa: N803
        scores = self._scores(X)
        return np.asarray(
            self.classes_[np.where(np.ptp(scores, axis=1) > 0, scores.argmax(axis=1), self.class_counts_.argmax())]
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _scores(self, data: ArrayLike) -> Array:
        check_is_fitted(self)
        answers = Classifier(self.dictionary_).classify(_events(validate_data(self, data, allow_nd=True, reset=False)))
        return np.array([[-answer.residuals[str(index)] for index in range(len(self.classes_))] for answer in answers])


def _events(signals: Array) -> list[Event]:
    return [Event(signals={str(index): row for index, row in enumerate(np.atleast_2d(event))}) for event in signals]

"""`SparseFuseClassifier`, the estimator for scikit-learn's pipelines and searches."""

from collections import Counter
from dataclasses import replace
from typing import Any, Self

import numpy as np
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_consistent_length, validate_data

from solver.classify.answers import Answer
from solver.classify.classifier import Classifier
from solver.common.arrays import Array
from solver.common.errors import InvalidInputError
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.estimator.base import RecordingsEstimator, labelled_events, named_sensors
from solver.estimator.inputs import by_position
from solver.events.event import checked_text
from solver.events.labels import as_text
from solver.frontend.encoder import Encoder
from solver.learning.fitting import fit


class SparseFuseClassifier(ClassifierMixin, RecordingsEstimator):  # type: ignore[misc]
    """Joint sparse classification of recordings. A parameter that is None takes the service's default.

    X is events x channels x samples, or events x samples; NaN at the end of a channel is padding. It may also be a list
    of recordings of any lengths: arrays of channels x samples, DataFrames with a column per channel, or events.

    `features` is a kind or a dictionary of options. `sensors` groups channels by index or name: {"wrist": [0, 1, 2]}.
    `encoder=sparsefuse.load_encoder()` adds the pretrained views of sound.
    An event with no evidence, which the service would leave unlabelled, gets the most frequent class.
    `n_iter_` is always 1: fitting takes one pass, and `max_iter` bounds the solve of each prediction.
    """

    def __init__(
        self,
        model: str | None = None,
        features: str | dict[str, Any] | None = None,
        scaling: str | None = None,
        sensors: dict[str, list[int | str]] | None = None,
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
        encoder: Encoder | None = None,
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
        self.encoder = encoder

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:  # noqa: N803
        """Learn a calibrated dictionary from the recordings X and their labels y.

        Events of one run or subject should share a value in `groups`, as in scikit-learn's cross-validation.
        """
        labels = validate_data(self, y=y)
        check_classification_targets(labels)
        events = self._training_events(X, rows_are_events=getattr(X, "shape", ())[:1] == labels.shape)
        check_consistent_length(events, labels, groups)

        self.classes_, indices, self.class_counts_ = np.unique(labels, return_inverse=True, return_counts=True)
        if len(self.classes_) == 1:
            raise InvalidInputError("y has only one class; to learn what is normal, use SparseFuseOutlierDetector")
        self._labels = by_position(len(self.classes_))
        labelled = labelled_events(events, map(str, indices), groups)
        self.dictionary_ = fit(labelled, self._recipe(list(events[0].channels)))
        self.n_iter_ = 1
        return self

    def decision_function(self, X: Any) -> Array:  # noqa: N803
        """Score each class by minus its residual; for two classes, give the difference in favour of the second."""
        scores = self._scores(X)
        return scores[:, 1] - scores[:, 0] if len(self.classes_) == 2 else scores

    def predict(self, X: Any) -> Array:  # noqa: N803
        """Predict each recording's class: the one with the smallest residual."""
        scores = self._scores(X)
        has_evidence = np.ptp(scores, axis=1) > 0
        indices = np.where(has_evidence, scores.argmax(axis=1), self.class_counts_.argmax())
        return np.asarray(self.classes_[indices])

    def predict_proba(self, X: Any) -> Array:  # noqa: N803
        """Predict each class's probability, as calibrated on held-out training events.

        An event with no evidence gets the shares of the classes.
        """
        answers = self._answers(X)
        shares = self.class_counts_ / self.class_counts_.sum()
        return np.array([self._in_order(one.probabilities) if one.probabilities else shares for one in answers])

    def fitted_state(self) -> tuple[Dictionary, dict[str, Any]]:
        """Give its state, with the classes named by their values of y, so that commands print those."""
        dictionary, state = super().fitted_state()
        values = dict(zip(self._labels, self.classes_.tolist(), strict=True))
        names = {label: checked_text("label", str(as_text(value))) for label, value in values.items()}
        events = tuple(event.replace(label=names[str(event.label)]) for event in dictionary.events)
        return replace(dictionary, events=events), state | {"classes": [values[label] for label in dictionary.classes]}

    @classmethod
    def from_fitted_state(cls, dictionary: Dictionary, state: dict[str, Any]) -> Self:
        """Make a fitted classifier. Without a state, its `classes_` are the dictionary's labels."""
        classifier = super().from_fitted_state(dictionary, state)
        classifier.classes_, order = np.unique(state.get("classes") or dictionary.classes, return_index=True)
        classifier._labels = [dictionary.classes[index] for index in order]
        counts = Counter(event.label for event in dictionary.events)
        classifier.class_counts_ = np.array([counts[label] for label in classifier._labels])
        classifier.n_iter_ = 1
        return classifier

    def _recipe(self, channels: list[str]) -> Recipe:
        given = self._plain_params()
        recipe = {name: given.pop(name) for name in ("features", "scaling", "sample_rate")}
        recipe["sensors"] = named_sensors(given.pop("sensors"), channels)
        recipe["defaults"] = {"model": given.pop("model"), "params": given}
        return self._recipe_of(recipe)

    def _scores(self, data: Any) -> Array:
        """(events, classes): minus the residuals."""
        return -np.array([self._in_order(answer.residuals) for answer in self._answers(data)])

    def _in_order(self, by_class: dict[str, float]) -> list[float]:
        return [by_class[label] for label in self._labels]

    def _answers(self, data: Any) -> list[Answer]:
        events = self._queries(data)
        return Classifier(self.dictionary_).classify(events)

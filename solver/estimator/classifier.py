"""`SparseFuseClassifier`, the estimator for scikit-learn's pipelines and searches."""

from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted, validate_data

from solver.classify.answers import Answer
from solver.classify.classifier import Classifier
from solver.common.arrays import Array
from solver.common.errors import InvalidInputError
from solver.dictionary.recipe import Recipe
from solver.estimator.inputs import as_events, by_position, listed_recordings
from solver.events.event import Event
from solver.events.names import renamed
from solver.learning.fitting import fit

_BLOCK_CHECKS = {"allow_nd": True, "ensure_all_finite": "allow-nan"}


class SparseFuseClassifier(ClassifierMixin, BaseEstimator):  # type: ignore[misc]
    """Joint sparse classification of recordings. A parameter that is None takes the service's default.

    X is events x channels x samples, or events x samples; NaN at the end of a channel is padding. It may also be a list
    of recordings of any lengths: arrays of channels x samples, DataFrames with a column per channel, or events.

    `features` is a kind or a dictionary of options. `sensors` groups channels by index or name: {"wrist": [0, 1, 2]}.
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

    def fit(self, X: Any, y: Any, groups: Any = None) -> Self:  # noqa: N803
        """Learn a calibrated dictionary from the recordings X and their labels y.

        Events of one run or subject should share a value in `groups`, as in scikit-learn's cross-validation.
        """
        labels = validate_data(self, y=y)
        check_classification_targets(labels)
        recordings = listed_recordings(X, rows_are_events=getattr(X, "shape", ())[:1] == labels.shape)
        self._fitted_on_table = False
        if recordings is None:
            recordings = validate_data(self, X, **_BLOCK_CHECKS)
            self._fitted_on_table = recordings.ndim == 2 and not np.isnan(recordings[:, -1]).any()
        check_consistent_length(recordings, labels, groups)
        events = as_events(recordings)
        channels = list(events[0].channels)
        if not self._fitted_on_table:
            self.n_features_in_ = len(channels)

        self.classes_, indices, self.class_counts_ = np.unique(labels, return_inverse=True, return_counts=True)
        # Without ids, since resampling may repeat an event.
        labelled = [event.replace(label=str(index), id=None) for event, index in zip(events, indices, strict=True)]
        if groups is not None:
            labelled = [event.replace(group=str(group)) for event, group in zip(labelled, groups, strict=True)]
        self.dictionary_ = fit(labelled, self._recipe(channels))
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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def _recipe(self, channels: list[str]) -> Recipe:
        # Grids made with NumPy hold its own scalar types.
        given = {
            name: value.item() if isinstance(value, np.generic) else value for name, value in self.get_params().items()
        }
        recipe = {name: given.pop(name) for name in ("features", "scaling", "sensors", "sample_rate")}
        names: dict[int | str, str] = dict(enumerate(channels))
        recipe["sensors"] = {
            sensor: [names.get(member, str(member)) for member in members]
            for sensor, members in (self.sensors or {}).items()
        }
        recipe["defaults"] = {"model": given.pop("model"), "params": given}
        return Recipe.model_validate(recipe)

    def _scores(self, data: Any) -> Array:
        """(events, classes): minus the residuals."""
        return -np.array([self._in_order(answer.residuals) for answer in self._answers(data)])

    def _in_order(self, by_class: dict[str, float]) -> list[float]:
        return [by_class[str(index)] for index in range(len(self.classes_))]

    def _answers(self, data: Any) -> list[Answer]:
        check_is_fitted(self)
        recordings = listed_recordings(data, rows_are_events=self._fitted_on_table)
        if recordings is None and self._fitted_on_table:
            recordings = validate_data(self, data, reset=False, **_BLOCK_CHECKS)
        elif recordings is None:
            self._check_column_order(data)
            recordings = check_array(data, **_BLOCK_CHECKS)
        events = list(map(self._under_fitted_names, as_events(recordings)))
        return Classifier(self.dictionary_).classify(events)

    def _check_column_order(self, data: Any) -> None:
        """Refuse columns in another order than in `fit`.

        Padded tables may differ in width, so scikit-learn's check of their names is too strict.
        """
        pairs = zip(getattr(self, "feature_names_in_", ()), getattr(data, "columns", ()), strict=False)
        if any(fitted != given for fitted, given in pairs):
            raise InvalidInputError("the feature names must be in the same order as they were in fit")

    def _under_fitted_names(self, event: Event) -> Event:
        """Give an event the fitted channel names. Where either side has no names, channels go by position."""
        given, fitted = list(event.channels), list(self.dictionary_.features)
        if given != by_position(len(given)) and fitted != by_position(len(fitted)):
            return event
        if len(given) != len(fitted):
            raise InvalidInputError(
                f"X has {len(given)} features (channels), but {type(self).__name__} is expecting {len(fitted)}; "
                "an event is channels x samples"
            )
        return renamed(event, dict(zip(given, fitted, strict=True)))

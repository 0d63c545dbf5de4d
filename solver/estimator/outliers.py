"""`SparseFuseOutlierDetector`, the estimator that learns from healthy recordings alone."""

from collections import defaultdict
from typing import Any, Self

import numpy as np
from sklearn.base import OutlierMixin
from sklearn.utils.validation import check_consistent_length

from solver.classify.classifier import Classifier
from solver.common.arrays import Array
from solver.common.errors import InvalidInputError
from solver.dictionary.dictionary import Dictionary
from solver.estimator.base import RecordingsEstimator, labelled_events
from solver.events.duplicates import content_of
from solver.frontend.encoder import Encoder
from solver.learning.calibrating import held_out_folds
from solver.learning.fitting import fit
from solver.learning.normal import NORMAL

# What a recording without a working channel scores. It is finite, for the sake of scikit-learn's metrics.
_DEVIATION_WITHOUT_EVIDENCE = 1e6


class SparseFuseOutlierDetector(OutlierMixin, RecordingsEstimator):  # type: ignore[misc]
    """Tells recordings that are unlike the healthy ones. A parameter that is None takes the service's default.

    X is as for `SparseFuseClassifier`, in the order in which it was recorded.
    A recording that was in the X of `fit` is scored as if held out, so `fit_predict` finds the odd ones among them.
    """

    def __init__(
        self,
        false_alarm_rate: float | None = None,
        features: str | dict[str, Any] | None = None,
        sample_rate: float | None = None,
        encoder: Encoder | None = None,
    ) -> None:
        self.false_alarm_rate = false_alarm_rate
        self.features = features
        self.sample_rate = sample_rate
        self.encoder = encoder

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:  # noqa: N803
        """Learn what is normal from the recordings X. Those of one run should share a value in `groups`."""
        events = self._training_events(X, rows_are_events=False)
        check_consistent_length(events, groups)
        recipe = self._recipe_of(self._plain_params() | {"normal_label": NORMAL})
        try:
            self.dictionary_ = fit(labelled_events(events, [NORMAL] * len(events), groups), recipe)
        except InvalidInputError as error:
            raise InvalidInputError(f"{error} (n_samples = {len(events)})") from None
        self.offset_ = -1.0
        return self

    def score_samples(self, X: Any) -> Array:  # noqa: N803
        """Score each recording by minus its deviation: the lower, the less normal."""
        events, by_fold = self._queries(X), defaultdict(list)
        fold_of = self._folds_by_content()
        for index, event in enumerate(events):
            by_fold[fold_of.get(content_of(event), ())].append(index)
        deviations = np.empty(len(events))
        for fold, indices in by_fold.items():
            answers = Classifier(self._without(fold)).classify([events[index] for index in indices])
            deviations[indices] = [answer.deviation or _DEVIATION_WITHOUT_EVIDENCE for answer in answers]
        return -deviations

    def decision_function(self, X: Any) -> Array:  # noqa: N803
        """Give 1 - each recording's deviation, which is below 0 for an outlier."""
        return self.score_samples(X) - self.offset_

    def predict(self, X: Any) -> Array:  # noqa: N803
        """Give 1 for each recording that is like the healthy ones, and -1 for each outlier."""
        return np.where(self.decision_function(X) < 0, -1, 1)

    @classmethod
    def from_fitted_state(cls, dictionary: Dictionary, state: dict[str, Any]) -> Self:
        """Make a fitted detector from a dictionary of one class."""
        detector = super().from_fitted_state(dictionary, state)
        detector.offset_ = -1.0
        return detector

    def _folds_by_content(self) -> dict[bytes, tuple[int, ...]]:
        """For each training recording, those that are held out with it. A long one is too much to hold out."""
        dictionary = self.dictionary_
        folds = [] if dictionary.is_of_windows else map(tuple, held_out_folds(dictionary))
        return {content_of(dictionary.events[index]): fold for fold in folds for index in fold}

    def _without(self, fold: tuple[int, ...]) -> Dictionary:
        whole = self.dictionary_
        return whole.with_atoms(np.flatnonzero(~np.isin(whole.atoms.events, fold))) if fold else whole

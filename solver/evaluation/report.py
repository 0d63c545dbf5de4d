"""An evaluation's findings as the plain values that users get."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from operator import itemgetter
from typing import Any, get_args

from solver.common.errors import distinct
from solver.confidence.accuracy import interval
from solver.evaluation import scores
from solver.evaluation.tasks import (
    PLAIN,
    WITH_NOISE,
    WITHOUT_DENOISING,
    Condition,
    Prediction,
    Predictions,
    Study,
    under_noise,
)
from solver.events.stress import Failure
from solver.learning.folds import Fold
from solver.problem.models import MODELS, SPARSE_MODELS

_MOST_ANSWER_WARNINGS = 10


@dataclass(frozen=True)
class Report:
    """Summarises the predictions of all folds."""

    study: Study
    by_condition: Predictions
    places: Sequence[int]
    """Of each of the study's events, among all that were given."""

    def as_dict(self, folds: list[Fold], warnings: list[str]) -> dict[str, Any]:
        """Compute the report's figures, as values that can be written as JSON."""
        study, predictions = self.study, sorted(self.by_condition[PLAIN])
        unknown = [prediction for prediction in predictions if prediction.status == "unknown"]
        counted_right = sum(map(self._is_right, unknown))
        figures = scores.report(*self._labels(predictions), study.dictionary.classes)
        for label, own in figures["classes"].items():
            own["unknown"] = sum(self._truth(prediction) == label for prediction in unknown)
        groups = self._groups(predictions, folds)
        held_out_events = sum(own["events"] for own in groups.values() if own["held_out"])
        return {
            "method": "test set" if study.test else f"{len(folds)}-fold cross-validation",
            "model": study.model,
            **figures,
            "groups": groups,
            "groups_held_out": held_out_events == len(predictions),
            "misclassified": [self._entry(prediction) for prediction in predictions if not self._is_right(prediction)],
            "unknown": len(unknown),
            "unknown_counted_right": counted_right,
            "unknown_events": list(map(self._unknown_entry, unknown)),
            "calibration_error": self._calibration_error(predictions),
            "comparison": self._comparison(),
            "best_sparse": self._best_sparse(),
            "failed_channels": list(map(self._with_failures, study.options.failed_shares)),
            "interference": list(map(self._with_noise, study.snr_levels)),
            "warnings": [*warnings, *_unknown_warnings(counted_right, len(predictions)), *self._warnings(predictions)],
        }

    def _groups(self, predictions: list[Prediction], folds: list[Fold]) -> dict[str, dict[str, Any]]:
        members = defaultdict(list)
        for prediction in predictions:
            if group := self.study.events[prediction.event].group:
                members[group].append(prediction)
        on_both_sides, figures = self._groups_on_both_sides(folds), {}
        for group, own in members.items():
            accuracy = scores.accuracy(*self._labels(own))
            figures[group] = {
                "events": len(own),
                "accuracy": accuracy,
                "interval": interval(accuracy, len(own)),
                "unknown": sum(prediction.status == "unknown" for prediction in own),
                "held_out": group not in on_both_sides,
            }
        return figures

    def _groups_on_both_sides(self, folds: list[Fold]) -> set[str | None]:
        """Name the groups of which some events were learned while others were answered."""
        study, found = self.study, set()
        for fold in folds:
            learned = study.dictionary.events if study.test else [study.events[index] for index in fold.training]
            found |= {event.group for event in learned} & {study.events[index].group for index in fold.held_out}
        return found

    def _truth(self, prediction: Prediction) -> str | None:
        return self.study.events[prediction.event].label

    def _labels(self, predictions: list[Prediction]) -> tuple[scores.Labels, scores.Labels]:
        """List the true labels, and the predicted ones."""
        return list(map(self._truth, predictions)), [prediction.label for prediction in predictions]

    def _is_right(self, prediction: Prediction) -> bool:
        return prediction.label == self._truth(prediction)

    def _accuracy(self, condition: Condition) -> float | None:
        predictions = self.by_condition.get(condition)
        return scores.accuracy(*self._labels(predictions)) if predictions else None

    def _entry(self, prediction: Prediction) -> dict[str, Any]:
        event = self.study.events[prediction.event]
        return {
            "index": self.places[prediction.event],
            "id": event.name(prediction.event),
            "label": event.label,
            "given": prediction.label,
            "margin": prediction.margin,
        }

    def _unknown_entry(self, prediction: Prediction) -> dict[str, Any]:
        return self._entry(prediction) | {"novelty": prediction.novelty, "deviation": prediction.deviation}

    def _calibration_error(self, predictions: list[Prediction]) -> float | None:
        confidences = [prediction.confidence for prediction in predictions if prediction.confidence is not None]
        right = [self._is_right(prediction) for prediction in predictions if prediction.confidence is not None]
        return scores.calibration_error(confidences, right) if confidences else None

    def _comparison(self) -> dict[str, Any] | None:
        rows = []
        for number, sensors in enumerate(self.study.sensor_sets):
            rows.append({"sensors": sensors, "accuracy": {model: self._accuracy((model, number)) for model in MODELS}})
        events = len(self.by_condition.get((self.study.model, 0), []))
        return {"events": events, "rows": rows} if rows else None

    def _best_sparse(self) -> dict[str, Any] | None:
        all_sensors = len(self.study.sensor_sets) - 1
        tried = [{"model": model, "accuracy": self._accuracy((model, all_sensors))} for model in SPARSE_MODELS]
        return max((row for row in tried if row["accuracy"] is not None), key=itemgetter("accuracy"), default=None)

    def _with_failures(self, share: float) -> dict[str, float | None]:
        return {"share": share, **{kind: self._accuracy((kind, share)) for kind in get_args(Failure)}}

    def _with_noise(self, snr_db: float) -> dict[str, Any]:
        compared = (self.by_condition.get(under_noise(model, snr_db), []) for model in MODELS)
        return {
            "snr_db": snr_db,
            "accuracy": self._accuracy((WITH_NOISE, snr_db)),
            "without_denoising": self._accuracy((WITHOUT_DENOISING, snr_db)),
            "models": {model: self._accuracy(under_noise(model, snr_db)) for model in MODELS},
            "compared_events": max(map(len, compared)),
        }

    def _warnings(self, predictions: list[Prediction]) -> list[str]:
        dictionary = self.study.dictionary
        if self.study.test:
            turned = sum(prediction.looks_turned for prediction in predictions)
            of_turns = [f"a sensor looks turned in {turned} of the {len(predictions)} events"] if turned else []
            of_answers = distinct(warning for prediction in predictions for warning in prediction.warnings)
            return of_turns + of_answers[:_MOST_ANSWER_WARNINGS]
        if dictionary.tuned:
            return ["these events also chose the settings, so the accuracy is optimistic; measure on new events too"]
        return []


def _unknown_warnings(counted_right: int, events: int) -> list[str]:
    if not counted_right:
        return []
    return [
        "the accuracy counts an unknown answer as right where its nearest class is the true one: that is "
        f"{counted_right} of the {events} events, or {100 * counted_right / events:.1f} points"
    ]

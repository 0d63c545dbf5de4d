"""An evaluation's findings as the plain values that users get."""

from dataclasses import dataclass
from operator import itemgetter
from typing import Any, get_args

from solver.common.errors import distinct
from solver.evaluation import scores
from solver.evaluation.examinations import PLAIN, Condition, Findings, Study, Verdict
from solver.events.stress import Failure
from solver.problem.models import MODELS, SPARSE_MODELS

_MOST_ANSWER_WARNINGS = 10


@dataclass(frozen=True)
class Report:
    study: Study
    findings: Findings

    def as_dict(self, folds: int, warnings: list[str]) -> dict[str, Any]:
        study, verdicts = self.study, sorted(self.findings[PLAIN])
        unknown = [verdict for verdict in verdicts if verdict.status == "unknown"]
        figures = scores.report(*self._labels(verdicts), study.dictionary.classes)
        for label, own in figures["classes"].items():
            own["unknown"] = sum(self._truth(verdict) == label for verdict in unknown)
        return {
            "method": "test set" if study.test else f"{folds}-fold cross-validation",
            "model": study.model,
            **figures,
            "misclassified": [self._entry(verdict) for verdict in verdicts if not self._is_right(verdict)],
            "unknown": len(unknown),
            "unknown_events": [self._entry(verdict) | {"novelty": verdict.novelty} for verdict in unknown],
            "calibration_error": self._calibration_error(verdicts),
            "comparison": self._comparison(),
            "best_sparse": self._best_sparse(),
            "failed_channels": list(map(self._with_failures, study.options.failed_shares)),
            "interference": [{"snr_db": snr, "accuracy": self._accuracy(("snr", snr))} for snr in study.snr_levels],
            "warnings": [*warnings, *self._warnings(verdicts)],
        }

    def _truth(self, verdict: Verdict) -> str | None:
        return self.study.events[verdict.event].label

    def _labels(self, verdicts: list[Verdict]) -> tuple[scores.Labels, scores.Labels]:
        """The true ones and the given ones."""
        return list(map(self._truth, verdicts)), [verdict.label for verdict in verdicts]

    def _is_right(self, verdict: Verdict) -> bool:
        return verdict.label == self._truth(verdict)

    def _accuracy(self, condition: Condition) -> float | None:
        verdicts = self.findings.get(condition)
        return scores.accuracy(*self._labels(verdicts)) if verdicts else None

    def _entry(self, verdict: Verdict) -> dict[str, Any]:
        event = self.study.events[verdict.event]
        return {"id": event.name(verdict.event), "label": event.label, "given": verdict.label, "margin": verdict.margin}

    def _calibration_error(self, verdicts: list[Verdict]) -> float | None:
        confidences = [verdict.confidence for verdict in verdicts if verdict.confidence is not None]
        right = [self._is_right(verdict) for verdict in verdicts if verdict.confidence is not None]
        return scores.calibration_error(confidences, right) if confidences else None

    def _comparison(self) -> dict[str, Any] | None:
        rows = []
        for number, sensors in enumerate(self.study.sensor_sets):
            rows.append({"sensors": sensors, "accuracy": {model: self._accuracy((model, number)) for model in MODELS}})
        events = len(self.findings.get((self.study.model, 0), []))
        return {"events": events, "rows": rows} if rows else None

    def _best_sparse(self) -> dict[str, Any] | None:
        all_sensors = len(self.study.sensor_sets) - 1
        tried = [{"model": model, "accuracy": self._accuracy((model, all_sensors))} for model in SPARSE_MODELS]
        return max((row for row in tried if row["accuracy"] is not None), key=itemgetter("accuracy"), default=None)

    def _with_failures(self, share: float) -> dict[str, float | None]:
        return {"share": share, **{kind: self._accuracy((kind, share)) for kind in get_args(Failure)}}

    def _warnings(self, verdicts: list[Verdict]) -> list[str]:
        dictionary = self.study.dictionary
        if self.study.test:
            return distinct(warning for verdict in verdicts for warning in verdict.warnings)[:_MOST_ANSWER_WARNINGS]
        if dictionary.tuned:
            return ["these events also chose the settings, so the accuracy is optimistic; measure on new events too"]
        return []

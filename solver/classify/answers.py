"""What a classification returns, and how a method's outcome becomes that."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from solver.classify.explanation import Explanation, atom_weights, explain
from solver.classify.queries import Query
from solver.common.arrays import Array
from solver.common.errors import quote
from solver.dictionary.cache import Source
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.distances import log_distances
from solver.dictionary.space import Space
from solver.health.faults import Fault
from solver.methods.outcome import Outcome
from solver.problem.models import MODELS, SOLVER_PARAMETERS, Params

Status = Literal["ok", "no_evidence", "unknown"]

# Residuals that differ by less than this share are equal.
_TIE = 1e-12


@dataclass(frozen=True)
class SolverReport:
    converged: bool
    iterations: int
    objective: float
    gap: float
    seconds: float
    cache: Source


@dataclass(frozen=True)
class Answer:
    label: str | None
    status: Status
    residuals: dict[str, float]
    probabilities: dict[str, float] | None
    margin: float
    """1 - the smallest residual over the next: 0 is a tie."""
    concentration: float
    """The winning class's share of the coefficients."""
    model: str
    params: dict[str, Any]
    sensors_used: list[str]
    sensors_dropped: dict[str, Fault]
    """Each channel that was left out, and why."""
    warnings: list[str]
    solver: SolverReport
    explanation: Explanation | None


@dataclass(frozen=True)
class Answerer:
    """What the answers to one request have in common."""

    dictionary: Dictionary
    model: str
    notes: list[str]
    false_alarm_rate: float | None
    """None when the calibration does not apply."""
    explains: bool

    @classmethod
    def for_request(
        cls, dictionary: Dictionary, model: str, params: Params, explain: bool, false_alarm_rate: float | None
    ) -> "Answerer":
        notes = []
        if unused := [name for name in params.given() if name not in MODELS[model].parameters]:
            notes.append(f"{model} does not use {', '.join(unused)}")
        if reason := _why_calibration_lapsed(dictionary, model, params):
            notes.append(f"probabilities and the test for unknown events no longer apply: {reason}")
            false_alarm_rate = None
        elif dictionary.calibration is None and false_alarm_rate is not None:
            notes.append("false_alarm_rate needs a tuned dictionary")
        elif dictionary.calibration and false_alarm_rate is None:
            false_alarm_rate = dictionary.calibration.false_alarm_rate
        return cls(dictionary, model, notes, false_alarm_rate, explain)

    def answer(self, query: Query, space: Space, values: dict[str, Any], outcome: Outcome, seconds: float) -> Answer:
        classes = self.dictionary.classes
        totals = np.maximum(outcome.residuals.sum(axis=0), 0)
        best, second = np.argsort(totals, kind="stable")[:2].tolist()
        tied = totals[best] >= totals[second] * (1 - _TIE)
        winner = None if tied else best
        status, probabilities = self._judged(query, totals, winner)
        winning_atoms = self.dictionary.atom_class == winner
        report = SolverReport(
            outcome.converged, outcome.iterations, outcome.objective, outcome.gap, seconds, space.source
        )
        return Answer(
            label=None if tied else classes[best],
            status=status,
            residuals=dict(zip(classes, totals.tolist(), strict=True)),
            probabilities=probabilities,
            margin=float(1 - totals[best] / totals[second]) if totals[second] else 0.0,
            concentration=float(atom_weights(outcome.coefficients)[winning_atoms].sum()),
            model=self.model,
            params={name: dict(vars(value)) if name == "kernel" else value for name, value in values.items()},
            sensors_used=list(space.sensors),
            sensors_dropped=query.dropped,
            warnings=[*self._warnings(query), *_solver_warnings(outcome, values, tied)],
            solver=report,
            explanation=explain(space, outcome, winner, low_rank="lambda_l" in values) if self.explains else None,
        )

    def without_sensors(self, query: Query) -> Answer:
        return Answer(
            label=None,
            status="no_evidence",
            residuals=dict.fromkeys(self.dictionary.classes, 0.0),
            probabilities=None,
            margin=0.0,
            concentration=0.0,
            model=self.model,
            params={},
            sensors_used=[],
            sensors_dropped=query.dropped,
            warnings=[*self._warnings(query), "no usable sensor is left; check the recording"],
            solver=SolverReport(converged=True, iterations=0, objective=0.0, gap=0.0, seconds=0.0, cache="memory"),
            explanation=None,
        )

    def _warnings(self, query: Query) -> list[str]:
        dropped = [f"channel {quote(name)} was left out: it is {fault}" for name, fault in query.dropped.items()]
        return [*query.warnings, *dropped, *self.notes]

    def _judged(self, query: Query, totals: Array, winner: int | None) -> tuple[Status, dict[str, float] | None]:
        calibration = self.dictionary.calibration
        if winner is None:
            return "no_evidence", None
        if calibration is None or self.false_alarm_rate is None:
            return "ok", None
        distances = log_distances(self.dictionary, query.features, winner)
        status: Status = "unknown" if calibration.is_unknown(distances, self.false_alarm_rate) else "ok"
        probabilities = calibration.probabilities(totals, query.features).tolist()
        return status, dict(zip(self.dictionary.classes, probabilities, strict=True))


def _why_calibration_lapsed(dictionary: Dictionary, model: str, params: Params) -> str | None:
    if dictionary.calibration_lapsed:
        return "events were added since tuning; tune again"
    if dictionary.calibration and (model != dictionary.model or _changes_weights(dictionary, params)):
        return "the request changes the model or its weights"
    return None


def _changes_weights(dictionary: Dictionary, params: Params) -> bool:
    """A request may repeat the values that an earlier answer reported, which changes nothing."""
    model = dictionary.model
    weights = params.given().keys() & (MODELS[model].parameters - SOLVER_PARAMETERS)
    if not weights:
        return False
    asked, tuned = dictionary.parameters(model, params), dictionary.parameters(model, Params())
    return any(asked[name] != tuned[name] for name in weights)


def _solver_warnings(outcome: Outcome, values: dict[str, Any], tied: bool) -> list[str]:
    warnings = []
    if not outcome.converged:
        warnings.append(
            f"the solver did not converge: after {outcome.iterations} iterations the gap is {outcome.gap:.2g}, "
            f"above tol {values['tol']:g}; raise max_iter or tol"
        )
    if tied and outcome.coefficients.any():
        warnings.append("the best classes fit the event equally well; their training events may be duplicates")
    elif tied:
        swallowed = outcome.removed is not None and outcome.removed.any()
        advice = [f"raise {name}" for name in ("lambda_e", "lambda_l") if name in values and swallowed]
        advice += [f"lower {name}" for name in ("noise", "lambda_g") if values.get(name)]
        warnings.append(f"no atom was used, so all classes tie; {' or '.join(advice) or 'check the event'}")
    return warnings

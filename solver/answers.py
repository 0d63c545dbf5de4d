"""What a classification returns, and how a method's outcome becomes that."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from solver.base import Array
from solver.dictionary import Dictionary
from solver.errors import quote
from solver.explanation import Explanation, atom_weights, explain
from solver.health.screening import Fault, nearest_distances
from solver.methods.outcome import Outcome
from solver.queries import Query
from solver.space import Source, Space

Status = Literal["ok", "no_evidence", "unknown"]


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

    def answer(self, query: Query, space: Space, values: dict[str, Any], outcome: Outcome, seconds: float) -> Answer:
        classes, totals = self.dictionary.classes, np.maximum(outcome.residuals.sum(axis=0), 0)
        best, second = np.argsort(totals, kind="stable")[:2].tolist()
        winner = None if totals[best] >= totals[second] * (1 - 1e-12) else best
        status, probabilities = self._judged(query, totals, winner)
        return Answer(
            label=None if winner is None else classes[winner],
            status=status,
            residuals=dict(zip(classes, totals.tolist(), strict=True)),
            probabilities=probabilities,
            margin=float(1 - totals[best] / totals[second]) if totals[second] else 0.0,
            concentration=float(atom_weights(outcome.coefficients)[self.dictionary.atom_class == winner].sum()),
            model=self.model,
            params={name: dict(vars(value)) if name == "kernel" else value for name, value in values.items()},
            sensors_used=list(space.sensors),
            sensors_dropped=query.dropped,
            warnings=[*self._warnings(query), *_solver_warnings(outcome, values, winner is None)],
            solver=SolverReport(
                outcome.converged, outcome.iterations, outcome.objective, outcome.gap, seconds, space.source
            ),
            explanation=explain(space, outcome, winner, "lambda_l" in values) if self.explains else None,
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
            solver=SolverReport(True, 0, 0.0, 0.0, 0.0, "memory"),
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
        unknown = calibration.is_unknown(log_distances(self.dictionary, query, winner), self.false_alarm_rate)
        probabilities = calibration.probabilities(totals, query.features).tolist()
        return "unknown" if unknown else "ok", dict(zip(self.dictionary.classes, probabilities, strict=True))


def log_distances(dictionary: Dictionary, query: Query, winner: int) -> dict[str, float]:
    """Per channel, how far the query is from the nearest atom of the winning class."""
    own = slice(*np.searchsorted(dictionary.atom_class, [winner, winner + 1]))
    # The small share of an atom's length keeps an exact match on one channel from outweighing all the others.
    floor = 1e-3 * dictionary.atom_norm
    return {
        name: float(np.log(d + floor)) for name, d in nearest_distances(dictionary, [query.features], own)[0].items()
    }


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
        mends = [f"raise {name}" for name in ("lambda_e", "lambda_l") if name in values and swallowed]
        mends += [f"lower {name}" for name in ("noise", "lambda_g") if values.get(name)]
        warnings.append(f"no atom was used, so all classes tie; {' or '.join(mends) or 'check the event'}")
    return warnings

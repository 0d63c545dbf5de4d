"""What a classification returns, and how a method's outcome becomes that."""

from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from solver.classify.explanation import Explanation, atom_weights, explain
from solver.classify.queries import Query
from solver.classify.solved import Solved
from solver.common.errors import SparsefuseError, quote
from solver.confidence.conformal import ConformalCalibration
from solver.detection.excerpts import Location
from solver.dictionary.cache import Source
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.distances import log_distances
from solver.health.faults import Fault
from solver.methods.outcome import Outcome
from solver.problem.models import MODELS, SOLVER_PARAMETERS, Params

Status = Literal["ok", "no_evidence", "unknown", "error"]

_WITHOUT_VIEWS = (
    "ready features are compared without the dictionary's views, and get no probabilities or novelty; "
    'send "signals" for a better answer'
)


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
    novelty: float | None = None
    """From 0 to 1: the share of known events that are more like the training events than this one."""
    error: str | None = None
    """What was wrong with the event, where it failed alone in a batch."""
    location: Location | None = None
    """Where the event was found, in a query that is cut more loosely than the training events."""


def sureness(answer: Answer) -> tuple[bool, float]:
    """For choosing among the answers to several framings of one event."""
    return answer.status == "ok", max(answer.probabilities.values()) if answer.probabilities else answer.margin


class _Judgement(NamedTuple):
    status: Status
    probabilities: dict[str, float] | None = None
    novelty: float | None = None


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
            notes.append("false_alarm_rate needs a calibrated version; add events, tune or upload again to make one")
        elif dictionary.calibration and false_alarm_rate is None:
            false_alarm_rate = dictionary.calibration.false_alarm_rate
        return cls(dictionary, model, notes, false_alarm_rate, explain)

    def answer(self, solved: Solved) -> Answer:
        classes, outcome, totals, winner = self.dictionary.classes, solved.outcome, solved.totals, solved.winner
        best, second = solved.leaders
        judgement = self._judged(solved)
        winning_atoms = solved.space.dictionary.atom_class == winner
        report = SolverReport(
            outcome.converged, outcome.iterations, outcome.objective, outcome.gap, solved.seconds, solved.space.source
        )
        warnings = [*_query_warnings(solved.query), *_solver_warnings(outcome, solved.values, tied=winner is None)]
        warnings += [_WITHOUT_VIEWS] if self._lacks_views(solved.query) else []
        warnings += _sample_warnings(solved.space.dictionary, self.dictionary)
        return Answer(
            label=None if winner is None else classes[winner],
            status=judgement.status,
            residuals=dict(zip(classes, totals.tolist(), strict=True)),
            probabilities=judgement.probabilities,
            margin=float(1 - totals[best] / totals[second]) if totals[second] else 0.0,
            concentration=float(atom_weights(outcome.coefficients)[winning_atoms].sum()),
            model=self.model,
            params={name: dict(vars(value)) if name == "kernel" else value for name, value in solved.values.items()},
            sensors_used=list(solved.space.sensors),
            sensors_dropped=solved.query.dropped,
            warnings=[*warnings, *self.notes],
            solver=report,
            explanation=explain(solved) if self.explains else None,
            novelty=judgement.novelty,
        )

    def without_sensors(self, query: Query) -> Answer:
        warnings = [*_query_warnings(query), *self.notes, "no usable sensor is left; check the recording"]
        return replace(self._empty("no_evidence"), sensors_dropped=query.dropped, warnings=warnings)

    def failed(self, error: SparsefuseError) -> Answer:
        return replace(self._empty("error"), error=str(error))

    def _empty(self, status: Status) -> Answer:
        return Answer(
            label=None,
            status=status,
            residuals=dict.fromkeys(self.dictionary.classes, 0.0),
            probabilities=None,
            margin=0.0,
            concentration=0.0,
            model=self.model,
            params={},
            sensors_used=[],
            sensors_dropped={},
            warnings=[],
            solver=SolverReport(converged=True, iterations=0, objective=0.0, gap=0.0, seconds=0.0, cache="memory"),
            explanation=None,
        )

    def _lacks_views(self, query: Query) -> bool:
        return self.dictionary.fusion is not None and not query.looks

    def _judged(self, solved: Solved) -> _Judgement:
        calibration, rate = self.dictionary.calibration, self.false_alarm_rate
        if solved.winner is None:
            return _Judgement("no_evidence")
        if calibration is None or rate is None or self._lacks_views(solved.query):
            return _Judgement("ok")
        evidence = solved.evidence()
        if isinstance(calibration, ConformalCalibration):
            p_value = calibration.p_value(log_distances(self.dictionary, solved.query.features, solved.winner))
            novelty, is_unknown = 1 - p_value, p_value <= rate
        else:
            novelty = 1.0 if solved.query.is_mere_hiss else calibration.novelty.of(evidence)
            is_unknown = novelty > 1 - rate
        probabilities = dict(zip(self.dictionary.classes, calibration.probabilities(evidence).tolist(), strict=True))
        return _Judgement("unknown" if is_unknown else "ok", probabilities, novelty)


def _why_calibration_lapsed(dictionary: Dictionary, model: str, params: Params) -> str | None:
    if dictionary.calibration_lapsed:
        return "events were added after this version was tuned; add events, tune or upload again to make a new one"
    if dictionary.calibration and (model != dictionary.model or _changes_weights(dictionary, params)):
        return "the request changes the model or its weights"
    return None


def _changes_weights(dictionary: Dictionary, params: Params) -> bool:
    """A request may repeat the values that an earlier answer reported, which changes nothing."""
    model = dictionary.model
    weights = params.given().keys() & (MODELS[model].parameters - SOLVER_PARAMETERS)
    if not weights:
        return False
    asked, own = dictionary.parameters(model, params), dictionary.parameters(model, Params())
    return any(asked[name] != own[name] for name in weights)


def _sample_warnings(used: Dictionary, whole: Dictionary) -> list[str]:
    if used is whole:
        return []
    return [
        f"the kernel matrices of all {len(whole.atom_event):,} atoms would be too large, so {len(used.atom_event):,} "
        "were used; a linear model such as ms-jsr uses all"
    ]


def _query_warnings(query: Query) -> list[str]:
    return [*query.warnings, *fault_warnings(query.dropped)]


def fault_warnings(dropped: dict[str, Fault]) -> list[str]:
    return [f"channel {quote(name)} was left out: it is {fault}" for name, fault in dropped.items()]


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

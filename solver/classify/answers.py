"""What a classification returns, and how a method's outcome becomes that."""

from dataclasses import dataclass, field, replace
from typing import Any

from solver.classify.explanation import Explanation, atom_weights, explain
from solver.classify.solving import Outcome, Solved
from solver.common.arrays import Array
from solver.common.errors import InvalidInputError, SparsefuseError, quote, quote_all
from solver.confidence.calibration import Judgement, Status
from solver.detection.excerpts import Location
from solver.dictionary.atoms import Atoms
from solver.dictionary.cache import Source
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.query import Query
from solver.health.faults import UNLIKE, Fault
from solver.problem.models import MODELS, SOLVER_PARAMETERS, Params, ResolvedParams

_WITHOUT_VIEWS = (
    "ready features are compared without the dictionary's views, and get no probabilities or novelty; "
    'send "signals" for a better answer'
)
_NOTHING_TO_ANSWER = "a dictionary of one class only tells unknown events, and here it could not"
_STRANGE_CHANNEL = (
    "the answer ignores a strange channel, {name}: either its sensor has failed, or something new happens there; "
    "check it, or turn screening off to have it judged too"
)
_LOUD_NOISE = "there is noise or interference that is louder than the event; trust the answer less"
_TURNED = (
    "the sensor of {names} looks turned, so the answer leans on views that ignore its direction; "
    "place it as in training, or add events that were recorded this way"
)
_TURNED_UNPREPARED = (
    "the sensor of {names} looks turned, and this dictionary goes by its direction; "
    "place it as in training, or add events that were recorded this way"
)
_DROWNED = (
    "the event is drowned in noise, so its label is little better than a guess; "
    "move the sensors away from the noise, or add more of them"
)


@dataclass(frozen=True)
class SolverReport:
    """How the solver fared on one event: whether it converged, at what cost, and where its matrices came from."""

    converged: bool
    """Whether the gap fell below `tol`."""
    iterations: int
    """How many it took."""
    objective: float
    """Its value at the end."""
    gap: float
    """The relative duality gap at the end."""
    seconds: float
    """The time that the solve took."""
    cache: Source
    """Where the matrices came from."""


@dataclass(frozen=True)
class Answer:
    """The classification of one event: its label, how sure that is, and how it was reached."""

    label: str | None
    """The class with the smallest residual. Null where there is no evidence, or an error."""
    status: Status
    """Look at this first: only with "ok" can the label be trusted."""
    residuals: dict[str, float]
    """What each class leaves unexplained."""
    probabilities: dict[str, float] | None
    """That of each class, where the dictionary is calibrated."""
    margin: float
    """1 - the smallest residual over the next: 0 is a tie."""
    concentration: float
    """The winning class's share of the coefficients."""
    model: str
    """The one that was used."""
    params: dict[str, Any]
    """Every value that the model used."""
    sensors_used: list[str]
    """Those that the answer rests on."""
    sensors_dropped: dict[str, Fault]
    """Each channel that was left out, and why."""
    warnings: list[str]
    """What looks wrong with the event or the request."""
    solver: SolverReport
    explanation: Explanation | None
    """Where it was asked for."""
    novelty: float | None = None
    """From 0 to 1: the share of known events that are more like the training events than this one."""
    error: str | None = None
    """What was wrong with the event, where it failed alone in a batch."""
    location: Location | None = None
    """Where the event was found, in a query that is cut more loosely than the training events."""
    sensors_absent: list[str] = field(default_factory=list)
    """The dictionary's channels that the query did not bring."""
    snr_db: float | None = None
    """The estimated power of the event over that of the noise, up to 32: no more noise than in training."""
    removed_share: float | None = None
    """The share of the recording's power that was taken out as interference."""
    deviation: float | None = None
    """How far the event is from the training events, without bound. "unknown" begins at 1."""
    sensors_turned: list[str] = field(default_factory=list)
    """The axes of each device that looks turned against the training events."""

    @property
    def probability(self) -> float | None:
        """That of the label, where the answer has a label and probabilities."""
        return self.probabilities[self.label] if self.probabilities and self.label else None


def confidence_rank(answer: Answer) -> tuple[bool, float]:
    """Give a sort key for choosing the surest of the answers to several framings of one event."""
    if len(answer.residuals) == 1:
        return answer.status == "ok", -(answer.deviation or 0.0)
    return answer.status == "ok", max(answer.probabilities.values()) if answer.probabilities else answer.margin


@dataclass(frozen=True)
class Answerer:
    """Builds the answers to one request, and holds what they have in common."""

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
        """Set up for a request: decide whether the calibration applies, and note the options that have no effect."""
        notes = []
        if unused := [name for name in params.given() if name not in MODELS[model].parameters]:
            notes.append(f"{model} does not use {', '.join(unused)}")
        if reason := _why_calibration_lapsed(dictionary, model, params):
            if len(dictionary.classes) == 1:
                raise InvalidInputError(f"{_NOTHING_TO_ANSWER}: {reason}; leave that out")
            notes.append(f"probabilities and the test for unknown events no longer apply: {reason}")
            false_alarm_rate = None
        elif dictionary.calibration is None and false_alarm_rate is not None:
            notes.append("false_alarm_rate needs a calibrated version; add events, tune or upload again to make one")
        elif dictionary.calibration and false_alarm_rate is None:
            false_alarm_rate = dictionary.calibration.false_alarm_rate
        return cls(dictionary, model, notes, false_alarm_rate, explain)

    def answer(self, solved: Solved) -> Answer:
        """Turn a solved query into its answer."""
        classes, outcome, winner = self.dictionary.classes, solved.outcome, solved.winner
        status, probabilities, novelty, deviation = self._judged(solved)
        query, is_drowned = solved.query, self._is_drowned(solved.query)
        winning_atoms = solved.space.training.classes == winner
        report = SolverReport(
            outcome.converged, outcome.iterations, outcome.objective, outcome.gap, solved.seconds, solved.space.source
        )
        warnings = [*_query_warnings(query), *_noise_warnings(query, is_drowned), *self._turn_warnings(query)]
        warnings += _solver_warnings(outcome, solved.params, tied=winner is None)
        warnings += [_WITHOUT_VIEWS] if self._lacks_views(query) else []
        warnings += _sample_warnings(solved.space.training, self.dictionary.representation(query.shape).atoms)
        params = solved.params.used()
        return Answer(
            label=None if winner is None else classes[winner],
            status="unknown" if is_drowned and status == "ok" else status,
            residuals=self._by_class(solved.totals),
            probabilities=None if probabilities is None else self._by_class(probabilities),
            margin=solved.margin,
            concentration=float(atom_weights(outcome.coefficients)[winning_atoms].sum()),
            model=self.model,
            params={name: dict(vars(value)) if name == "kernel" else value for name, value in params.items()},
            sensors_used=list(solved.space.sensors),
            sensors_dropped=query.dropped,
            warnings=[*warnings, *self.notes],
            solver=report,
            explanation=explain(solved, self.dictionary) if self.explains else None,
            novelty=novelty,
            sensors_absent=list(query.absent),
            snr_db=query.snr_db,
            removed_share=_removed_share(query),
            deviation=deviation,
            sensors_turned=list(query.turned or ()),
        )

    def without_sensors(self, query: Query) -> Answer:
        """Make the "no_evidence" answer for a query that has no usable channel."""
        warnings = [*_query_warnings(query), *self.notes, "no usable sensor is left; check the recording"]
        empty = self._empty("no_evidence")
        return replace(empty, sensors_dropped=query.dropped, sensors_absent=list(query.absent), warnings=warnings)

    def failed(self, error: SparsefuseError) -> Answer:
        """Make the "error" answer for an event that failed alone in a batch."""
        return replace(self._empty("error"), error=str(error))

    def _by_class(self, values: Array) -> dict[str, float]:
        return dict(zip(self.dictionary.classes, values.tolist(), strict=True))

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
        """Whether the query is ready features, where the dictionary was calibrated on views."""
        return self.dictionary.fusion is not None and not query.is_viewable

    def _turn_warnings(self, query: Query) -> list[str]:
        fusion = self.dictionary.fusion
        if not (query.turned and fusion and fusion.turn_test) or fusion.options.orientation == "any":
            return []
        turned = [device.axes for device in fusion.turn_test.devices if device.axes[0] in query.turned]
        return [
            (_TURNED if fusion.when_turned else _TURNED_UNPREPARED).format(names=quote_all(axes)) for axes in turned
        ]

    def _is_drowned(self, query: Query) -> bool:
        """Whether the query is too noisy to be named. That holds for any model, unlike the rest of the calibration."""
        calibration = self.dictionary.calibration
        return _is_noisy_below(query, calibration.drowned_below_db if calibration else None)

    def _judged(self, solved: Solved) -> Judgement:
        calibration, rate = self.dictionary.calibration, self.false_alarm_rate
        if solved.winner is None:
            return Judgement("no_evidence")
        if calibration is None or rate is None or self._lacks_views(solved.query):
            if len(self.dictionary.classes) == 1:
                raise InvalidInputError(f'{_NOTHING_TO_ANSWER}; send "signals", and name no model')
            return Judgement("ok")
        return calibration.judge(solved.evidence(), rate)


def _why_calibration_lapsed(dictionary: Dictionary, model: str, params: Params) -> str | None:
    if dictionary.lapse_reason:
        return dictionary.lapse_reason
    if dictionary.calibration and (model != dictionary.model or _changes_weights(dictionary, params)):
        return "the request changes the model or its weights"
    return None


def _changes_weights(dictionary: Dictionary, params: Params) -> bool:
    """Whether the request's weights differ from the dictionary's.

    It may repeat those that an earlier answer reported.
    """
    model = dictionary.model
    weights = params.given().keys() & (MODELS[model].parameters - SOLVER_PARAMETERS)
    if not weights:
        return False
    requested, own = dictionary.parameters(model, params), dictionary.parameters(model, Params())
    return any(requested[name] != own[name] for name in weights)


def _sample_warnings(used: Atoms, whole: Atoms) -> list[str]:
    if used is whole:
        return []
    return [
        f"the kernel matrices of all {len(whole):,} atoms would be too large, so {len(used):,} "
        "were used; a linear model such as ms-jsr uses all"
    ]


def _query_warnings(query: Query) -> list[str]:
    absent = [f"the event lacks {quote_all(query.absent)}; check the recording"] if query.absent else []
    return [*strange_channel_warnings(query.dropped), *query.warnings, *absent, *fault_warnings(query.dropped)]


def _noise_warnings(query: Query, is_drowned: bool) -> list[str]:
    if is_drowned:
        return [_DROWNED]
    return [_LOUD_NOISE] if _is_noisy_below(query, 0) else []


def _is_noisy_below(query: Query, snr_db: float | None) -> bool:
    return query.noisy and query.snr_db is not None and snr_db is not None and query.snr_db < snr_db


def _removed_share(query: Query) -> float | None:
    if query.denoised:
        return query.denoised.removed_share
    return None if query.snr_db is None else 0.0


def fault_warnings(dropped: dict[str, Fault]) -> list[str]:
    """Warn of each channel that was left out."""
    return [f"channel {quote(name)} was left out: it is {fault}" for name, fault in dropped.items()]


def strange_channel_warnings(dropped: dict[str, Fault]) -> list[str]:
    """Warn that a channel which was left out may have been a working one."""
    return [_STRANGE_CHANNEL.format(name=quote(name)) for name, fault in dropped.items() if fault == UNLIKE]


def _solver_warnings(outcome: Outcome, params: ResolvedParams, tied: bool) -> list[str]:
    warnings = []
    if not outcome.converged:
        warnings.append(
            f"the solver did not converge: after {outcome.iterations} iterations the gap is {outcome.gap:.2g}, "
            f"above tol {params.tol:g}; raise max_iter or tol"
        )
    if tied and outcome.coefficients.any():
        warnings.append("the best classes fit the event equally well; their training events may be duplicates")
    elif tied:
        swallowed = outcome.removed is not None and outcome.removed.any()
        advice = [f"raise {params.model.nuisance}"] if swallowed else []
        advice += [f"lower {name}" for name in ("noise", "lambda_g") if params.used().get(name)]
        warnings.append(f"no atom was used, so all classes tie; {' or '.join(advice) or 'check the event'}")
    return warnings

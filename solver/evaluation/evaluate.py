"""Evaluate a dictionary, by cross-validation or on a test set."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from solver.classify.answers import Answer
from solver.classify.classifier import Classifier
from solver.classify.queries import prepare
from solver.common.errors import InvalidInputError, LimitError, NoSolutionError, located
from solver.common.limits import Limits
from solver.common.options import Count, Number, Options, Seed
from solver.dictionary.dictionary import Dictionary
from solver.evaluation import scores, stress
from solver.evaluation.cost import seconds_an_event
from solver.evaluation.folds import Fold, make_folds
from solver.evaluation.running import Progress, Runner, quietly, run_here
from solver.events.conforming import conform_segments
from solver.events.event import Event
from solver.events.names import aligned
from solver.learning.fitting import fit
from solver.problem.models import MODELS, SPARSE_MODELS, ModelName, Params

Decibels = Annotated[Number, Field(ge=-60, le=100)]

_TEST_CHUNK = 100
_MOST_ANSWER_WARNINGS = 10
_COMPARISON_SECONDS, _FEWEST_COMPARED, _MOST_STRESSED = 40, 30, 300
_ROUGH = Params(tol=1e-2, max_iter=400)


class EvaluateOptions(Options):
    folds: Annotated[Count, Field(ge=2, le=50)] = 5
    seed: Seed = 0
    model: ModelName | None = None
    params: Params | None = None
    compare: bool = True
    """Also try every model on each single sensor, on `sensor_sets` and on all sensors."""
    sensor_sets: Annotated[list[Annotated[list[str], Field(min_length=1)]], Field(max_length=64)] = []
    compare_events: Count | None = None
    """How many events the comparison uses. By default as many as take about a minute."""
    failed_shares: Annotated[list[Annotated[Number, Field(gt=0, le=1)]], Field(max_length=20)] = []
    """Shares of the channels to fail, with zeros and with loud noise."""
    snr_db: Annotated[list[Decibels], Field(max_length=20)] = [12, 6, 0, -6]
    """The levels at which a `background` is added."""


@dataclass(frozen=True)
class Study:
    dictionary: Dictionary
    test: Sequence[Event]
    background: Sequence[Event]
    options: EvaluateOptions
    limits: Limits
    sensor_sets: list[list[str]]
    compared_share: float


class Verdict(NamedTuple):
    event: int
    label: str | None
    status: str
    margin: float
    confidence: float | None
    warnings: list[str]


Findings = dict[tuple[Any, ...], list[Verdict]]


def plan(
    dictionary: Dictionary, options: EvaluateOptions, test: Sequence[Event], limits: Limits
) -> tuple[list[Fold], list[str]]:
    """The folds and warnings. Whatever is wrong with the request is raised here, before any long work."""
    for names in options.sensor_sets:
        dictionary.channels_of(names)
    if not test:
        return make_folds(dictionary.events, options.folds, options.seed)
    if any(event.label is None for event in test):
        raise InvalidInputError('every event of a test set needs a "label"')
    prepare(dictionary, test[:1], limits)
    order = np.random.default_rng(options.seed).permutation(len(test)).tolist()
    return [Fold([], order[first : first + _TEST_CHUNK]) for first in range(0, len(test), _TEST_CHUNK)], []


def evaluate(
    dictionary: Dictionary,
    options: EvaluateOptions,
    test: Sequence[Event] = (),
    background: Sequence[Event] = (),
    limits: Limits | None = None,
    runner: Runner = run_here,
    progress: Progress = quietly,
) -> dict[str, Any]:
    limits, events, model = limits or Limits(), test or dictionary.events, options.model or dictionary.model
    folds, warnings = plan(dictionary, options, test, limits)
    sets = _sensor_sets(dictionary, options) if options.compare or not MODELS[model].sparse else []
    compared = options.compare_events or _affordable(dictionary, sets)
    study = Study(dictionary, test, background, options, limits, sets, min(1, compared / len(events)))
    tasks = [(fold, part) for part in ("plain", "compare", "stress") for fold in folds]
    findings: Findings = defaultdict(list)
    for done, found in enumerate(runner(_examine, study, tasks), 1):
        for key, verdicts in found.items():
            findings[key] += verdicts
        progress(done / len(tasks), "evaluating")

    def accuracy(key: tuple[Any, ...]) -> float | None:
        verdicts = findings[key]
        return (
            scores.accuracy([events[v.event].label for v in verdicts], [v.label for v in verdicts])
            if verdicts
            else None
        )

    plain = sorted(findings["plain",])
    sure = [(v.confidence, v.label == events[v.event].label) for v in plain if v.confidence is not None]
    table = [{"sensors": names, "accuracy": {m: accuracy((m, i)) for m in MODELS}} for i, names in enumerate(sets)]
    on_all = {m: right for m in SPARSE_MODELS if (right := accuracy((m, len(sets) - 1))) is not None}
    best_sparse = max(on_all, key=on_all.__getitem__, default=None)
    if test:
        distinct = dict.fromkeys(warning for verdict in plain for warning in verdict.warnings)
        warnings += list(distinct)[:_MOST_ANSWER_WARNINGS]
    elif dictionary.calibration or dictionary.calibration_lapsed:
        warnings.append(
            "these events also chose the settings, so the accuracy is optimistic; measure on new events too"
        )
    return {
        "method": "test set" if test else f"{len(folds)}-fold cross-validation",
        "model": model,
        **scores.report([events[v.event].label for v in plain], [v.label for v in plain], dictionary.classes),
        "misclassified": [
            {
                "id": events[v.event].name(v.event),
                "label": events[v.event].label,
                "given": v.label,
                "margin": v.margin,
            }
            for v in plain
            if v.label != events[v.event].label
        ],
        "unknown": sum(v.status == "unknown" for v in plain),
        "calibration_error": scores.calibration_error(*zip(*sure, strict=True)) if sure else None,
        "comparison": {"events": len(findings[model, 0]), "rows": table} if sets else None,
        "best_sparse": best_sparse and {"model": best_sparse, "accuracy": on_all[best_sparse]},
        "failed_channels": [
            {"share": share, **{kind: accuracy((kind, share)) for kind in ("zero", "noise")}}
            for share in options.failed_shares
        ],
        "interference": [{"snr_db": snr, "accuracy": accuracy(("snr", snr))} for snr in options.snr_db if background],
        "warnings": warnings,
    }


def _sensor_sets(dictionary: Dictionary, options: EvaluateOptions) -> list[list[str]]:
    """All sensors come last. Where all channels are one sensor, they are told apart all the same."""
    singles = list(dictionary.sensors if len(dictionary.sensors) > 1 else dictionary.features)
    alone = [[name] for name in singles] if options.compare and len(singles) > 1 else []
    return [*alone, *options.sensor_sets, singles]


def _affordable(dictionary: Dictionary, sets: list[list[str]]) -> int:
    shape = len(dictionary.atom_event), dictionary.width, dictionary.usual_segments
    price = sum(seconds_an_event(model, min(len(s), len(dictionary.sensors)), *shape) for model in MODELS for s in sets)
    return max(_FEWEST_COMPARED, int(_COMPARISON_SECONDS / (price or 1)))


def _in_its_terms(dictionary: Dictionary, event: Event) -> Event:
    """Under the dictionary's own channel names, which simulated failures go by."""
    with located(event.place(0)):
        if event.is_raw:
            return aligned(event, dictionary.features)[0]
        return event.replace(channels=conform_segments(event, dictionary.widths, dictionary.sensors)[0])


def _verdict(event: int, answer: Answer) -> Verdict:
    confidence = max(answer.probabilities.values()) if answer.probabilities else None
    return Verdict(event, answer.label, answer.status, answer.margin, confidence, answer.warnings)


def _examine(study: Study, task: tuple[Fold, str]) -> Findings:
    (fold, part), options, dictionary = task, study.options, study.dictionary
    if (part == "compare" and not study.sensor_sets) or (
        part == "stress" and not (options.failed_shares or study.background)
    ):
        return {}
    events = study.test or dictionary.events
    if fold.training:
        dictionary = fit([events[index] for index in fold.training], dictionary.fixed_recipe(), study.limits)
    classifier = Classifier(dictionary, limits=study.limits)
    share = {"plain": 1, "compare": study.compared_share, "stress": _MOST_STRESSED / len(events)}[part]
    indices = fold.held_out[: max(1, round(share * len(fold.held_out)))]
    held_out = [events[index].replace(id=events[index].name(index)) for index in indices]

    def verdicts(answers: list[Answer]) -> list[Verdict]:
        return [_verdict(index, answer) for index, answer in zip(indices, answers, strict=True)]

    def classified(changed: list[Event]) -> list[Verdict]:
        return verdicts(classifier.classify(changed, options.model, options.params))

    if part == "plain":
        return {("plain",): classified(held_out)}
    findings: Findings = {}
    if part == "compare":
        queries = classifier.queries(held_out, options.model)
        for number, names in enumerate(study.sensor_sets):
            channels = dictionary.channels_of(names)
            for model in MODELS:
                try:
                    answers = classifier.answer(
                        [q.only(channels) for q in queries], model, (options.params or Params()).over(_ROUGH)
                    )
                except (LimitError, NoSolutionError):  # not for this model; the table shows a gap
                    continue
                findings[model, number] = verdicts(answers)
        return findings
    held_out = [_in_its_terms(dictionary, event) for event in held_out]
    random, levels = np.random.default_rng([options.seed, indices[0]]), stress.usual_levels(dictionary.events)
    for share in options.failed_shares:
        failed = [stress.choose_channels(event.channels, share, random) for event in held_out]
        kind: stress.Failure
        for kind in ("zero", "noise"):
            findings[kind, share] = classified(
                [stress.fail(e, c, kind, levels, random) for e, c in zip(held_out, failed, strict=True)]
            )
    for snr in options.snr_db if study.background else []:
        findings["snr", snr] = classified(
            [stress.interfere(event, study.background, snr, random) for event in held_out]
        )
    return findings

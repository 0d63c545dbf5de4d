"""The search: try every candidate on the same folds, and leave the starting point only for one that does better.

How much is tried follows from the budget and a cost model, never from the clock, so a seed gives the same result
anywhere. The clock only cuts a search short that runs over, and the result then says so.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from solver.common.errors import InvalidInputError
from solver.common.limits import Limits
from solver.confidence.accuracy import leads_beyond_chance
from solver.dictionary.dictionary import Dictionary
from solver.evaluation.running import Progress, Runner, ignore_progress, run_here
from solver.events.event import Event
from solver.frontend.kinds import Fused
from solver.learning.cost import seconds_an_event, seconds_to_fuse
from solver.learning.fitting import fit, learn
from solver.learning.folds import Fold, make_folds
from solver.problem.models import MODELS, Defaults
from solver.tuning.candidates import FrontEnd, Method, front_ends, starting_recipe
from solver.tuning.options import TuneOptions
from solver.tuning.trials import Study, Trial, run_trial

_FEWEST_HELD_OUT, _MOST_HELD_OUT = 40, 600
# Shares of the budget: what the trials are planned to take, and when they must end.
_PLANNED_SHARE, _TRIALS_SHARE = 0.7, 0.85
# A lead counts when luck alone would give it less often than this.
_CHANCE = 0.2
_OPTIMISTIC = "the winner was picked for its score on these events, so that score is optimistic; use a test set"


@dataclass(frozen=True)
class Tuned:
    """The result of tuning: the dictionary with the winning settings, and the report."""

    dictionary: Dictionary
    report: dict[str, Any]


class _Entry(NamedTuple):
    front_end: FrontEnd
    method: Method
    right: list[bool]

    @property
    def accuracy(self) -> float:
        return float(np.mean(self.right))


def check(dictionary: Dictionary, options: TuneOptions, limits: Limits) -> None:
    """Raise whatever is wrong with the request, before it is queued. Pins are tried by fitting with them."""
    make_folds(dictionary.events, options.folds, options.seed)
    _start(dictionary, options, limits)


def tune(
    dictionary: Dictionary,
    options: TuneOptions,
    background: Sequence[Event] = (),
    limits: Limits | None = None,
    runner: Runner = run_here,
    progress: Progress = ignore_progress,
) -> Tuned:
    """Search for better settings by cross-validation within a time budget, and fit a dictionary with the winner."""
    limits, started = limits or Limits(), time.time()
    # A kernel that is tried here is to become the dictionary's own.
    limits = limits.model_copy(update={"max_own_kernel_bytes": limits.max_matrix_bytes})
    study = Study(dictionary.events, background, options, limits)
    start = _start(dictionary, options, limits)
    all_front_ends = front_ends(start, options, background)
    folds, warnings = make_folds(study.events, options.folds, options.seed)
    folds = _affordable(folds, start, all_front_ends, study)

    ends = started + _TRIALS_SHARE * options.budget_seconds
    entries = _entries(study, all_front_ends, folds, ends, runner, progress)
    if time.time() > ends:
        warnings.append("the time ran out before everything planned was tried; raise budget_seconds")
    first, best = entries[0], max(entries, key=lambda entry: entry.accuracy)
    events = range(len(first.right))
    winner = best if leads_beyond_chance(best.right, first.right, events, _CHANCE) else first

    progress(_TRIALS_SHARE, "calibrating")
    if winner is first:
        tuned = replace(fit(study.events, start.recipe, limits), tuned=dictionary.tuned)
        warnings.append("nothing did clearly better than the settings that tuning started from, so they stay")
    else:
        tuned = replace(_fitted(study, winner), tuned=True)
    ranking = sorted(entries, key=lambda entry: (entry is not winner, -entry.accuracy))
    described = [_describe(entry, start) for entry in ranking]
    described[0]["params"] = tuned.recipe.defaults.params.model_dump(mode="json", exclude_none=True)
    report = {
        "winner": described[0],
        "best_sparse": next((entry for entry in described if MODELS[entry["model"]].sparse), None),
        "ranking": described,
        "screened": len({id(entry.front_end) for entry in entries}),
        "folds": len(folds),
        "seconds": time.time() - started,
        "warnings": [*warnings, _OPTIMISTIC],
    }
    return Tuned(tuned, report)


def _start(dictionary: Dictionary, options: TuneOptions, limits: Limits) -> Dictionary:
    recipe = starting_recipe(dictionary, options)
    if recipe == dictionary.fixed_recipe():
        return replace(dictionary, recipe=recipe)
    return learn(dictionary.events, recipe, limits).dictionary


def _affordable(folds: list[Fold], start: Dictionary, all_front_ends: list[FrontEnd], study: Study) -> list[Fold]:
    """The first folds, with as many held-out events as there is time for. Whole folds need the fewest fittings."""
    learning, seconds_each = 0.0, 0.0
    for recipe, methods, atoms_factor in all_front_ends:
        learning += atoms_factor * seconds_to_fuse(start) if isinstance(recipe.features, Fused) else 0
        seconds_each += atoms_factor**2 * sum(
            seconds_an_event(start, method.model or start.model) for method in methods
        )
    seconds_each *= 2 if study.background else 1
    seconds, events = _PLANNED_SHARE * study.options.budget_seconds, 0
    planned = []
    for fold in folds:
        seconds -= learning
        count = min(max(int(seconds / seconds_each), _FEWEST_HELD_OUT - events), _MOST_HELD_OUT - events)
        if count <= 0:
            break
        planned.append(Fold(fold.training, fold.held_out[:count]))
        events += len(planned[-1].held_out)
        seconds -= seconds_each * len(planned[-1].held_out)
    return planned


def _entries(
    study: Study, all_front_ends: list[FrontEnd], folds: list[Fold], ends: float, runner: Runner, progress: Progress
) -> list[_Entry]:
    """The candidates that answered in the first fold, on the folds in which all of those did. The start is first.

    The trials go fold by fold, so when the time runs out, the folds that are done still compare all candidates.
    """
    trials = [
        Trial(front_end, fold, ends, must_answer=fold is folds[0] and front_end is all_front_ends[0])
        for fold in folds
        for front_end in all_front_ends
    ]
    results = []
    for result in runner(run_trial, study, trials):
        results.append(result)
        progress(_TRIALS_SHARE * len(results) / len(trials), "trying settings")

    candidates = [(front_end, method) for front_end in all_front_ends for method in front_end.methods]
    by_fold = [
        list(chain(*results[first : first + len(all_front_ends)]))
        for first in range(0, len(results), len(all_front_ends))
    ]
    if by_fold[0][0] is None:
        raise InvalidInputError("the settings cannot be tried on held-out events; check the pinned model and params")
    answered = [index for index, right in enumerate(by_fold[0]) if right is not None]
    complete = [fold for fold in by_fold if all(fold[index] is not None for index in answered)]
    return [
        _Entry(*candidates[index], [right for fold in complete for right in fold[index] or []]) for index in answered
    ]


def _fitted(study: Study, winner: _Entry) -> Dictionary:
    recipe, method = winner.front_end.recipe, winner.method
    params = method.params(learn(study.events, recipe, study.limits).dictionary) if method.factors else method.given
    defaults = Defaults(model=method.model, params=params)
    return fit(study.events, recipe.model_copy(update={"defaults": defaults}), study.limits)


def _describe(entry: _Entry, start: Dictionary) -> dict[str, Any]:
    recipe = entry.front_end.recipe.model_dump(mode="json", exclude_none=True)
    return {
        **{name: recipe.get(name) for name in ("features", "scaling", "sensors")},
        "model": entry.method.model or start.model,
        "params": entry.method.given.model_dump(mode="json", exclude_none=True),
        "factors": entry.method.factors,
        "accuracy": entry.accuracy,
        "events": len(entry.right),
        # Released fields, which nothing is measured for.
        "kernel_width": None,
        "accuracy_with_failed_sensors": None,
    }

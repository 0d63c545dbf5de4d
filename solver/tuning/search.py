"""The search: screen representations, race candidates fold by fold, break near-ties, calibrate the winner.

How much is tried follows from the budget and a cost model, never from the clock, so a seed gives the same result
anywhere. The clock only cuts a search short that runs over, and the result then says so.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from solver.common.errors import InvalidInputError
from solver.common.limits import Limits
from solver.confidence.temperature import calibrate
from solver.dictionary.dictionary import Dictionary
from solver.evaluation.folds import Fold, make_folds
from solver.evaluation.running import Progress, Runner, quietly, run_here
from solver.events.event import Event
from solver.learning.fitting import fit
from solver.problem.models import MODELS, Defaults
from solver.tuning import candidates, screening, trials
from solver.tuning.candidates import TuneOptions
from solver.tuning.entrants import Entrant, Representation, entrants, is_beaten
from solver.tuning.trials import Study

_MOST_HELD_OUT = 600
_FIRST_FOLDS, _SCREENING_SLACK = 2, 0.06
_MOST_ENTRANTS, _NEAR_TIE, _MOST_TIED = 24, 0.01, 4
# The share of the budget by which each stage must end, and the share that the race plans for its solves.
_ENDS = {"screening front ends": 0.45, "comparing models": 0.75, "failing sensors": 0.87, "calibrating": 0.97}
_RACE_SHARE = 0.25


@dataclass(frozen=True)
class Tuned:
    dictionary: Dictionary
    report: dict[str, Any]


def check(dictionary: Dictionary, options: TuneOptions, limits: Limits) -> None:
    """Raise whatever is wrong with the request, before it is queued. Pins are tried by fitting with them."""
    pins = {name: getattr(options, name) for name in ("features", "scaling", "sensors") if getattr(options, name)}
    if options.features:
        pins["features"] = candidates.front_ends(dictionary, options, False)[0]
    defaults = Defaults(model=options.model, params=options.params)
    if pins or options.model or options.params.given():
        fit(dictionary.events, dictionary.fixed_recipe().model_copy(update={**pins, "defaults": defaults}), limits)
    _plan_folds(dictionary, options)


def _plan_folds(dictionary: Dictionary, options: TuneOptions) -> tuple[list[Fold], list[str]]:
    folds, warnings = make_folds(dictionary.events, options.folds, options.seed)
    return [Fold(fold.training, fold.held_out[: _MOST_HELD_OUT // len(folds)]) for fold in folds], warnings


def tune(
    dictionary: Dictionary,
    options: TuneOptions,
    background: Sequence[Event] = (),
    limits: Limits | None = None,
    runner: Runner = run_here,
    progress: Progress = quietly,
) -> Tuned:
    limits, started = limits or Limits(), time.time()
    # The kernels that are tried here are to become the dictionary's own.
    limits = limits.model_copy(update={"max_own_kernel_bytes": limits.max_matrix_bytes})
    folds, warnings = _plan_folds(dictionary, options)
    search = _Search(Study(dictionary.events, background, options, limits), folds, runner, progress, started)
    field = entrants(search.screen(dictionary), options, limits)
    finishers = search.race(field)
    winner = search.break_tie(finishers)

    tuned = fit(dictionary.events, winner.candidate.recipe, limits)
    defaults = tuned.recipe.defaults.model_copy(update={"params": winner.candidate.params(tuned)})
    tasks = [(winner.candidate, fold, search.ends("calibrating")) for fold in folds]
    observations = [seen for found in search.run("calibrating", trials.observe, tasks) for seen in found]
    calibration = calibrate(observations, list(tuned.features), options.false_alarm_rate)
    tuned = replace(tuned, recipe=tuned.recipe.model_copy(update={"defaults": defaults}), calibration=calibration)

    if calibration and 0 < options.false_alarm_rate < 1 / (len(calibration.log_distances) + 1):
        warnings.append("there are too few events to call any event unknown at this false_alarm_rate; add events")
    if search.ran_out:
        warnings.append("the time ran out before everything planned was tried; raise budget_seconds")
    warnings.append("the winner was picked for its score on these folds, so that score is optimistic; use a test set")
    tried = [entrant for entrant in field if entrant.margins]
    ranking = sorted(tried, key=lambda e: (e is winner, len(e.margins), e.merit), reverse=True)
    report = {
        "winner": _describe(winner),
        "best_sparse": next((_describe(entrant) for entrant in ranking if MODELS[entrant.model].sparse), None),
        "ranking": list(map(_describe, ranking)),
        "screened": search.screened,
        "folds": len(folds),
        "seconds": time.time() - started,
        "warnings": warnings,
    }
    return Tuned(tuned, report)


@dataclass
class _Search:
    study: Study
    folds: list[Fold]
    runner: Runner
    progress: Progress
    started: float
    screened: int = 0
    ran_out: bool = False
    done: float = 0.0

    def ends(self, stage: str) -> float:
        return self.started + _ENDS[stage] * self.study.options.budget_seconds

    def run(
        self, stage: str, function: Callable[[Study, Any], Any], tasks: list[Any], rounds_left: int = 1
    ) -> list[Any]:
        results, start, span = [], self.done, (_ENDS[stage] - self.done) / rounds_left
        for result in self.runner(function, self.study, tasks):
            results.append(result)
            self.done = start + span * len(results) / len(tasks)
            self.progress(self.done, stage)
        self.ran_out |= time.time() > self.ends(stage)
        return results

    def screen(self, dictionary: Dictionary) -> list[Representation]:
        """Every front end on the first folds; then those near the best on the rest."""
        stage, options = "screening front ends", self.study.options
        variants = list(product(candidates.scalings(options), candidates.groupings(dictionary, options)))
        base = dictionary.fixed_recipe().model_copy(update={"defaults": Defaults(model="ms-jsr")})
        recipes = [
            base.model_copy(update={"features": f})
            for f in candidates.front_ends(dictionary, options, bool(self.study.background))
        ]
        found: dict[int, list[Representation]] = {}
        alive = list(range(len(recipes)))
        for rounds_left, folds in ((2, self.folds[:_FIRST_FOLDS]), (1, self.folds[_FIRST_FOLDS:])):
            pairs = list(product(alive, folds))
            tasks = [screening.Screening(recipes[index], variants, fold, self.ends(stage)) for index, fold in pairs]
            if not found:  # one result there must be, however short the budget
                tasks[0] = tasks[0]._replace(ends=np.inf)
            for (index, _), result in zip(pairs, self.run(stage, screening.screen, tasks, rounds_left), strict=True):
                if result and index in found:
                    for one, (_, margins) in zip(found[index], result, strict=True):
                        one.margins = np.concatenate([one.margins, margins], axis=2)
                elif result:
                    found[index] = [
                        Representation(
                            recipes[index].model_copy(update={"scaling": scaling, "sensors": sensors}), *outcome
                        )
                        for (scaling, sensors), outcome in zip(variants, result, strict=True)
                    ]
            if not found:
                raise InvalidInputError(
                    "no front end could be fitted inside the folds; add events, or unpin the features"
                )
            best = {index: max(one.score for one in found[index]) for index in alive if index in found}
            slack = _SCREENING_SLACK + 0.5 / np.sqrt(sum(len(fold.held_out) for fold in self.folds[:_FIRST_FOLDS]))
            alive = [i for i in sorted(best, key=lambda i: -best[i]) if best[i] >= max(best.values()) - slack][:5]
        self.screened = len(found) * len(variants)
        # Scores on different events cannot be compared, so only those that got furthest go on.
        most = max(found[index][0].margins.shape[2] for index in alive)
        return [one for index in alive for one in found[index] if one.margins.shape[2] == most]

    def race(self, field: list[Entrant]) -> list[Entrant]:
        stage, alive = "comparing models", field
        for number, fold in enumerate(self.folds):
            # The first round gets half of what is left for solves, the second a quarter, and so on.
            allowance = _RACE_SHARE * self.study.options.budget_seconds / 2 ** min(number + 1, 3)
            alive = _affordable(alive, allowance / (len(fold.held_out) * (2 if self.study.background else 1)))
            results = self._try(stage, alive, [fold], False, len(self.folds) - number, must_finish=not number)
            if not results:
                break
            alive = [entrant for entrant in alive if entrant in results]
            for entrant in alive:
                entrant.margins += results[entrant]
            alive.sort(key=lambda entrant: entrant.merit, reverse=True)
            best_sparse = next((entrant for entrant in alive if MODELS[entrant.model].sparse), None)
            alive = [entrant for entrant in alive if entrant is best_sparse or not is_beaten(entrant, alive[0])]
        if not alive[0].margins:
            raise InvalidInputError("no candidate could be solved; check the pinned model and params")
        return alive

    def break_tie(self, finishers: list[Entrant]) -> Entrant:
        best = finishers[0]
        slack = max(_NEAR_TIE, min(0.03, 1 / len(best.right))) + 1e-9
        tied = [entrant for entrant in finishers if entrant.merit[0] >= best.merit[0] - slack][:_MOST_TIED]
        if len(tied) == 1 or len(self.study.events[0].channels) == 1:
            return best
        folds = [Fold(fold.training, fold.held_out[:48]) for fold in self.folds]
        for entrant, margins in self._try("failing sensors", tied, folds, True).items():
            entrant.with_failures = margins
        return max(tied, key=lambda entrant: (entrant.survival or 0, entrant.merit))

    def _try(
        self,
        stage: str,
        field: list[Entrant],
        folds: list[Fold],
        failing: bool,
        rounds_left: int = 1,
        must_finish: bool = False,
    ) -> dict[Entrant, list[Any]]:
        """The margins per fold of the entrants that finished them all."""
        teams = defaultdict(list)
        for entrant in field:
            teams[repr(entrant.candidate.recipe.features)].append(entrant)
        pairs = list(product(teams.values(), folds))
        if must_finish:  # again, one result there must be
            first, *others = pairs[0][0]
            pairs[:1] = [([first], folds[0]), (others, folds[0])]
        tasks = [trials.Trial([e.candidate for e in team], fold, failing, self.ends(stage)) for team, fold in pairs]
        if must_finish:
            tasks[0] = tasks[0]._replace(ends=np.inf)
        results = defaultdict[Entrant, list[Any]](list)
        for (team, _), outcomes in zip(pairs, self.run(stage, trials.margins, tasks, rounds_left), strict=True):
            for entrant, margins in zip(team, outcomes, strict=True):
                results[entrant] += [] if margins is None else [margins]
        return {entrant: margins for entrant, margins in results.items() if len(margins) == len(folds)}


def _affordable(field: list[Entrant], seconds_an_event: float) -> list[Entrant]:
    """In order while the allowance lasts; but always the first, and the first sparse one."""
    always = {field[0], next((entrant for entrant in field if MODELS[entrant.model].sparse), field[0])}
    chosen, spent = [], 0.0
    for entrant in field[:_MOST_ENTRANTS]:
        if entrant in always or not MODELS[entrant.model].sparse or spent + entrant.price <= seconds_an_event:
            chosen.append(entrant)
            spent += entrant.price
    return chosen


def _describe(entrant: Entrant) -> dict[str, Any]:
    recipe = entrant.candidate.recipe.model_dump(mode="json", exclude_none=True)
    return {
        **{name: recipe.get(name) for name in ("features", "scaling", "sensors")},
        **recipe["defaults"],
        "kernel_width": entrant.candidate.width,
        "accuracy": entrant.merit[0],
        "accuracy_with_failed_sensors": entrant.survival,
        "events": len(entrant.right),
    }

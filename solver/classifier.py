"""The one path from events to answers: extract features, scale, solve, decide."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from solver.answers import Answer, SolverReport
from solver.base import Array
from solver.decision import rebuilding_residuals, trace_residuals
from solver.dictionary import Dictionary
from solver.engines import Solution, Stopping, solve
from solver.errors import InvalidInputError, NoSolutionError, located, quote
from solver.events import Event
from solver.limits import Limits
from solver.problem.duality import Problem, unreachable_share
from solver.problem.models import MODELS, Params, Scale, resolve
from solver.problem.nuisance import LowRank, Nuisance, SparseNoise
from solver.problem.penalty import Penalty
from solver.queries import Query, prepare
from solver.space import Cache, PlainCache, Space

# Queries are solved in blocks of about this many coefficients, which keeps a block in the processor's cache.
_BLOCK_VALUES = 2**16
_WORKING_ARRAYS = 16


@dataclass(frozen=True)
class Classifier:
    """Classifies events against one dictionary, keeping what it precomputes in `cache`."""

    dictionary: Dictionary
    cache: Cache = field(default_factory=PlainCache)
    limits: Limits = field(default_factory=Limits)
    checkpoint: Callable[[], None] = lambda: None
    """Called inside the solver's loop; it raises to abandon the work."""
    threads: int = 1
    """How many blocks of a batch are solved at once."""

    def classify(self, events: Sequence[Event], model: str | None = None, params: Params | None = None) -> list[Answer]:
        """One answer per event, in order. Events of the same shape share their matrix products."""
        return self.answer(prepare(self.dictionary, events, self.limits), model, params)

    def answer(self, queries: Sequence[Query], model: str | None = None, params: Params | None = None) -> list[Answer]:
        defaults = self.dictionary.recipe.defaults
        model, params = (model or self.dictionary.model).lower(), params or Params()
        if model not in MODELS:
            raise InvalidInputError(f"unknown model {quote(model)}; choose from {', '.join(MODELS)}")
        unused = [name for name in params.given() if name not in MODELS[model].parameters]
        notes = [f"{model} does not use {', '.join(unused)}"] if unused else []

        shapes = defaultdict(list)
        for index, query in enumerate(queries):
            shapes[frozenset(query.features), query.segments].append(index)
        blocks = []
        for (channels, segments), members in shapes.items():
            count = math.ceil(len(members) / self._block_size(channels, segments))
            count = min(math.ceil(count / self.threads) * self.threads, len(members))
            blocks += [members[first::count] for first in range(count)]

        def answer_block(block: list[int]) -> list[Answer]:
            first = queries[block[0]]
            space, values = self.set_up(frozenset(first.features), first.segments, model, params.over(defaults.params))
            return self._answer_block([queries[index] for index in block], space, model, values, notes)

        if len(blocks) > 1 and self.threads > 1:
            with ThreadPoolExecutor(self.threads) as pool:
                solved = list(pool.map(answer_block, blocks))
        else:
            solved = list(map(answer_block, blocks))
        answers = dict(zip(chain(*blocks), chain(*solved), strict=True))
        return [answers[index] for index in range(len(queries))]

    def set_up(
        self, channels: frozenset[str], segments: int, model: str, params: Params
    ) -> tuple[Space, dict[str, Any]]:
        """The space and the parameter values for queries of one shape."""
        dictionary, atoms = self.dictionary, len(self.dictionary.atom_event)
        sensors = self._sensors(channels)
        scale = Scale(sensors * segments, dictionary.width, atoms, dictionary.atom_norm, dictionary.atom_distance)
        values = resolve(MODELS[model], params, scale)
        self.limits.check("max_iterations", values["max_iter"], "max_iter", "lower it")
        if "kernel" in values:
            self.limits.check_kernels(len(dictionary.sensors), atoms)
        return Space(dictionary, channels, values.get("kernel"), self.cache), values

    def problem(self, space: Space, queries: Array, values: dict[str, Any]) -> Problem:
        nuisance: Nuisance | None = None
        if "lambda_e" in values:
            nuisance = SparseNoise(values["lambda_e"])
        elif "lambda_l" in values:
            nuisance = LowRank(values["lambda_l"])
        q = math.inf if values["q"] == "inf" else values["q"]
        penalty = Penalty(q, values.get("lambda_g", 0.0), self.dictionary.class_starts, self.dictionary.atom_class)
        return Problem(space, queries, penalty, nuisance, values["noise"])

    def _sensors(self, channels: frozenset[str]) -> int:
        return sum(not channels.isdisjoint(group) for group in self.dictionary.sensors.values())

    def _block_size(self, channels: frozenset[str], segments: int) -> int:
        values = self._sensors(channels) * segments * max(len(self.dictionary.atom_event), self.dictionary.width)
        self.limits.check("max_matrix_bytes", 8 * _WORKING_ARRAYS * values, "solving this event", "send a shorter one")
        return max(1, _BLOCK_VALUES // values)

    def _answer_block(
        self, queries: list[Query], space: Space, model: str, values: dict[str, Any], notes: list[str]
    ) -> list[Answer]:
        started = time.perf_counter()
        scaled = space.scale([query.features for query in queries])
        problem = self.problem(space, space.embed(scaled), values)
        if not problem.noise and not problem.nuisance:
            _check_solvable(problem, queries, values["tol"])
        solutions = solve(problem, values["engine"], Stopping(values["tol"], values["max_iter"], self.checkpoint))
        coefficients = np.array([solution.coefficients for solution in solutions])
        if not problem.penalty.lambda_g:
            # Any split between identical atoms is optimal, and only the even one favours no class.
            for atoms in self.dictionary.twins:
                coefficients[..., atoms] = coefficients[..., atoms].mean(axis=-1, keepdims=True)
        starts = self.dictionary.class_starts
        if space.kernel and not problem.nuisance:
            powers = space.kernel.diagonal(np.vecdot(scaled, scaled)).sum(axis=2)
            residuals = trace_residuals(powers, problem.queries, coefficients, problem.atoms, starts)
        else:
            targets = problem.queries - np.array([solution.removed for solution in solutions])
            residuals = rebuilding_residuals(targets, coefficients, problem.atoms, starts)
        seconds = (time.perf_counter() - started) / len(queries)

        shown = {name: vars(value) if name == "kernel" else value for name, value in values.items()}
        answers = []
        for query, solution, totals in zip(queries, solutions, residuals.sum(axis=1), strict=True):
            tied = totals.min() >= totals.max() * (1 - 1e-12)
            report = SolverReport(
                solution.converged, solution.iterations, solution.objective, solution.gap, seconds, space.source
            )
            answers.append(
                Answer(
                    label=None if tied else self.dictionary.classes[totals.argmin()],
                    status="no_evidence" if tied else "ok",
                    residuals=dict(zip(self.dictionary.classes, totals.tolist(), strict=True)),
                    probabilities=None,
                    model=model,
                    params=shown,
                    sensors_used=list(space.sensors),
                    warnings=[*query.warnings, *notes, *_solver_warnings(solution, values, tied)],
                    solver=report,
                )
            )
        return answers


def _check_solvable(problem: Problem, queries: list[Query], tol: float) -> None:
    for query, share in zip(queries, unreachable_share(problem), strict=True):
        if share > tol:
            with located(query.place):
                raise NoSolutionError(
                    f"with noise 0 the equality has no solution: the atoms miss {share:.2%} of the event; "
                    "set noise above 0"
                )


def _solver_warnings(solution: Solution, values: dict[str, Any], tied: bool) -> list[str]:
    warnings = []
    if not solution.converged:
        warnings.append(
            f"the solver did not converge: after {solution.iterations} iterations the gap is {solution.gap:.2g}, "
            f"above tol {values['tol']:g}; raise max_iter or tol"
        )
    if tied and solution.coefficients.any():
        warnings.append("all classes rebuild the event equally well; their training events may be duplicates")
    elif tied:
        mends = [f"raise {name}" for name in ("lambda_e", "lambda_l") if name in values and solution.removed.any()]
        mends += [f"lower {name}" for name in ("noise", "lambda_g") if values.get(name)]
        warnings.append(f"no atom was used, so all classes tie; {' or '.join(mends) or 'check the event'}")
    return warnings

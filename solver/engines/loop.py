"""The loop that every engine runs in: advance, certify, and retire the queries that are done."""

from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from solver.common.arrays import Array
from solver.problem.duality import Certificate, Problem, certify


@dataclass(frozen=True)
class Stopping:
    """When to stop: at a relative duality gap of `tol`, or after `max_iter` iterations."""

    tol: float
    max_iter: int


@dataclass(frozen=True)
class Solution:
    """What an engine has found for one query, and how close to optimal that is."""

    coefficients: Array
    """(M, T, P)"""
    removed: Array
    """(M, T, N): E, L or zeros."""
    dual: Array
    """(M, T, N): the Z behind the gap, before rescaling."""
    objective: float
    gap: float
    iterations: int
    converged: bool


class Engine(Protocol):
    """An iterative method that `run` can drive. Its state is a named tuple of arrays with the queries along axis 0.

    It has `coefficients`; `iterations` so far; `dual`, or None for the remainder over `noise`; and perhaps `gave_up`.
    """

    def start(self, problem: Problem) -> Any:
        """Make the first state, with zero coefficients."""

    def advance(self, problem: Problem, state: Any, certificate: Certificate, stopping: Stopping) -> Any:
        """Iterate at least once, and up to where the next certificate is due. It may overwrite `state`."""


def take(fields: Any, queries: Array) -> Any:
    """Select some queries from every array of a named tuple."""
    return type(fields)(*(None if field is None else field[queries] for field in fields))


def run(engine: Engine, problem: Problem, stopping: Stopping) -> list[Solution]:
    """Advance an engine until each query has converged, used up its iterations or been given up."""
    solutions: dict[int, Solution] = {}
    live = np.arange(len(problem.queries))
    state = engine.start(problem)
    certificate = certify(problem, state.coefficients)
    # A = 0 would tie all classes, so it is accepted only where it is optimal, not merely within `tol`.
    done = (certificate.excess <= 1) if problem.noise else (certificate.objective + certificate.gap == 0)
    while True:
        finished = done.nonzero()[0].tolist()
        for index in finished:
            iterations, converged = int(state.iterations[index]), bool(certificate.gap[index] <= stopping.tol)
            solutions[live[index]] = solution_of(state.coefficients, certificate, index, iterations, converged)
        if len(finished) == len(live):
            return [solutions[query] for query in range(len(solutions))]
        if finished:
            live, state, certificate = live[~done], take(state, ~done), take(certificate, ~done)
            problem = replace(problem, queries=problem.queries[~done])
        state = engine.advance(problem, state, certificate, stopping)
        certificate = certify(problem, state.coefficients, state.dual)
        is_spent = state.iterations >= stopping.max_iter
        done = (certificate.gap <= stopping.tol) | is_spent | getattr(state, "gave_up", False)


def solution_of(
    coefficients: Array, certificate: Certificate, index: int, iterations: int, converged: bool
) -> Solution:
    """Copy one query's solution out of a batch."""
    return Solution(
        coefficients=coefficients[index].copy(),
        removed=certificate.removed[index].copy(),
        dual=certificate.dual[index].copy(),
        objective=float(certificate.objective[index]),
        gap=float(certificate.gap[index]),
        iterations=iterations,
        converged=converged,
    )

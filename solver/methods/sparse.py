"""The six sparse models: pose the problem, solve it, and take each class's residual."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from solver.common.arrays import Array
from solver.common.errors import NoSolutionError, located
from solver.dictionary.space import Space
from solver.engines import Stopping, solve
from solver.methods.decision import energies, trace_residuals
from solver.methods.outcome import Outcome
from solver.problem.duality import Problem, unreachable_share
from solver.problem.nuisance import LowRank, Nuisance, SparseNoise
from solver.problem.penalty import Penalty
from solver.problem.rebuilding import class_residuals


def pose(space: Space, scaled: Array, values: dict[str, Any]) -> Problem:
    nuisance: Nuisance | None = None
    if "lambda_e" in values:
        nuisance = SparseNoise(values["lambda_e"])
    elif "lambda_l" in values:
        nuisance = LowRank(values["lambda_l"])
    q = math.inf if values["q"] == "inf" else values["q"]
    penalty = Penalty(q, values.get("lambda_g", 0.0), space.dictionary.class_starts, space.dictionary.atom_class)
    return Problem(space, space.embed(scaled), penalty, nuisance, values["noise"])


def represent(
    space: Space, scaled: Array, values: dict[str, Any], checkpoint: Callable[[], None], places: list[str | None]
) -> list[Outcome]:
    """`scaled` is (B, M, T, N); `places` name its queries in errors."""
    problem, starts = pose(space, scaled, values), space.dictionary.class_starts
    if not problem.noise and not problem.nuisance:
        _check_solvable(problem, places, values["tol"])
    solutions = solve(problem, values["engine"], Stopping(values["tol"], values["max_iter"], checkpoint))
    coefficients = np.array([solution.coefficients for solution in solutions])
    if not problem.penalty.lambda_g:
        # Any split between identical atoms is optimal, and only the even one favours no class.
        for atoms in space.twins:
            coefficients[..., atoms] = coefficients[..., atoms].mean(axis=-1, keepdims=True)

    if space.kernel and not problem.nuisance:
        unexplained = space.kernel.diagonal(np.vecdot(scaled, scaled)).sum(axis=2)
        residuals = trace_residuals(unexplained, problem.queries, coefficients, problem.atoms, starts)
        targets, atoms = scaled, space.features()
    else:
        targets, atoms = problem.queries, problem.atoms
        cleaned = targets - [solution.removed for solution in solutions]
        unexplained = energies(cleaned)
        residuals = class_residuals(cleaned, coefficients, atoms, problem.penalty.class_edges)
    if not space.kernel:
        beyond = space.out_of_reach(scaled).sum(axis=2)
        unexplained, residuals = unexplained + beyond, residuals + beyond[..., None]
    return [
        Outcome(
            residuals[index],
            unexplained[index],
            coefficients[index],
            targets[index],
            atoms,
            solution.removed if problem.nuisance else None,
            solution.converged,
            solution.iterations,
            solution.objective,
            solution.gap,
        )
        for index, solution in enumerate(solutions)
    ]


def _check_solvable(problem: Problem, places: list[str | None], tol: float) -> None:
    for place, share in zip(places, unreachable_share(problem), strict=True):
        if share > tol:
            with located(place):
                raise NoSolutionError(
                    f"with noise 0 the equality has no solution: the atoms miss {share:.2%} of the event; "
                    "set noise above 0"
                )

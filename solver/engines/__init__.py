"""The engines, and the choice between them."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from solver.engines.admm import Admm
from solver.engines.fixed_step import at_a_fixed_step
from solver.engines.loop import Solution, Stopping, run
from solver.engines.newton import Newton
from solver.engines.paper import Paper
from solver.problem.duality import Problem, certify

__all__ = ["Solution", "Stopping", "solve"]

Attempt = Callable[[Problem, Stopping], list[Solution] | None]

# float32 pays only where the time goes into reading large matrices, and it stalls at small gaps.
_SINGLE_FROM_VALUES = 100_000
_SINGLE_FROM_TOL = 1e-4
_SINGLE_MOST_STEPS = 500


def solve(problem: Problem, engine: str, stopping: Stopping) -> list[Solution]:
    """Solve each query of the problem: by the paper's algorithm, or by the quickest engine that applies."""
    if engine == "paper":
        return run(Paper(), problem, stopping)
    return _in_turn([at_a_fixed_step, _without_nuisance, _newton, _single_precision_admm], problem, stopping)


def _in_turn(attempts: list[Attempt], problem: Problem, stopping: Stopping) -> list[Solution]:
    """Give each query to the quickest method that applies, and those that it leaves open to the next."""
    if not attempts:
        return run(Admm(), problem, stopping)
    solutions = attempts[0](problem, stopping)
    if solutions is None:
        return _in_turn(attempts[1:], problem, stopping)
    unfinished = [i for i, s in enumerate(solutions) if not s.converged and s.iterations < stopping.max_iter]
    if unfinished:
        spent = max(solutions[index].iterations for index in unfinished)
        rest = replace(problem, queries=problem.queries[unfinished])
        later = _in_turn(attempts[1:], rest, replace(stopping, max_iter=stopping.max_iter - spent))
        for index, solution in zip(unfinished, later, strict=True):
            best = min(solution, solutions[index], key=lambda candidate: candidate.gap)
            solutions[index] = replace(best, iterations=solutions[index].iterations + solution.iterations)
    return solutions


def _without_nuisance(problem: Problem, stopping: Stopping) -> list[Solution] | None:
    """Solve without E or L, and certify the result in the full problem.

    Where E or L is zero at the optimum, the quicker problem without it has that optimum too.
    This serves the problems on views that the fixed step does not take, such as those of kernel models.
    """
    if not (problem.nuisance and problem.noise and problem.operator.is_of_views):
        return None
    rough = _in_turn([_single_precision_admm], replace(problem, nuisance=None), stopping)
    return _certified(problem, rough, stopping.tol)


def _newton(problem: Problem, stopping: Stopping) -> list[Solution] | None:
    return run(Newton(), problem, stopping) if Newton().applies(problem) else None


def _single_precision_admm(problem: Problem, stopping: Stopping) -> list[Solution] | None:
    """Iterate in float32, then certify in float64, so that the reported gap is true."""
    if problem.atoms.size < _SINGLE_FROM_VALUES or stopping.tol < _SINGLE_FROM_TOL or not _fits_single(problem):
        return None
    single = replace(problem, queries=problem.queries.astype(np.float32))
    rough = run(Admm(), single, Stopping(0.98 * stopping.tol, min(stopping.max_iter, _SINGLE_MOST_STEPS)))
    return _certified(problem, rough, stopping.tol)


def _certified(problem: Problem, rough: list[Solution], tol: float) -> list[Solution]:
    """Solutions of an easier problem, with the gaps that they have in this one."""
    coefficients = np.array([solution.coefficients for solution in rough], np.float64)
    duals = np.array([solution.dual for solution in rough], np.float64)
    objectives, gaps, removed, *_ = certify(problem, coefficients, duals)
    return [
        Solution(coefficients[i], removed[i], duals[i], float(objectives[i]), gap, solution.iterations, gap <= tol)
        for i, (solution, gap) in enumerate(zip(rough, gaps.tolist(), strict=True))
    ]


def _fits_single(problem: Problem) -> bool:
    weights = [problem.noise or 1, problem.penalty.lambda_g or 1, problem.nuisance.weight if problem.nuisance else 1]
    sizes = np.array([*weights, problem.operator.level, *np.abs(problem.queries).max(axis=(1, 2, 3))])
    return bool(((sizes > 1e-4) & (sizes < 1e4)).all())

"""From queries to each class's residual: by one of the six sparse models, or by kernel ridge regression."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.common.arrays import Array, ratio
from solver.common.errors import NoSolutionError, located
from solver.confidence.evidence import Evidence
from solver.dictionary.query import Query
from solver.dictionary.space import Space
from solver.engines import Stopping, solve
from solver.problem.duality import Problem, unreachable_share
from solver.problem.models import ResolvedParams
from solver.problem.nuisance import LowRank, Nuisance, SparseNoise
from solver.problem.operator import multiply
from solver.problem.penalty import Penalty
from solver.problem.rebuilding import class_residuals

# Residuals that differ by less than this share are equal.
_TIE = 1e-12


@dataclass(frozen=True)
class Outcome:
    """What a model finds for one query."""

    residuals: Array
    """(M, C). They sum over sensors to each class's residual."""
    unexplained: Array
    """(M,) the residuals of a class that gets no weight."""
    coefficients: Array
    """(M, T, P)"""
    target: Array
    """(M, T, N): the query, in the space in which it is explained."""
    atoms: Array
    """(M, P, N), in that space."""
    removed: Array | None = None
    """(M, T, N): E or L."""
    converged: bool = True
    iterations: int = 0
    objective: float = 0.0
    gap: float = 0.0


@dataclass(frozen=True)
class Solved:
    """A query with its outcome: the residuals that decide, and the evidence for how sure that is."""

    query: Query
    space: Space
    params: ResolvedParams
    scaled: Array
    """(M, T, N)"""
    outcome: Outcome
    seconds: float

    @cached_property
    def residuals(self) -> Array:
        """(M, C) the residuals that decide."""
        return self.space.deciding_residuals(self.outcome.residuals, self.outcome.unexplained)

    @cached_property
    def totals(self) -> Array:
        """(C,) each class's residual."""
        return np.asarray(np.maximum(self.residuals.sum(axis=0), 0))

    @cached_property
    def leaders(self) -> list[int]:
        """The two classes with the smallest residuals, or the only one."""
        return list(self.totals.argsort(kind="stable")[:2].tolist())

    @cached_property
    def winner(self) -> int | None:
        """The class with the smallest residual, or None in a tie."""
        return self.leaders[0] if self.margin > _TIE else None

    @property
    def margin(self) -> float:
        """1 - the smallest residual over the next. A lone class has 1."""
        if len(self.leaders) == 1:
            return 1.0
        best, second = self.totals[self.leaders]
        return float(1 - best / second) if second else 0.0

    def evidence(self) -> Evidence:
        """Gather what a calibration judges the answer by."""
        best, query = self.leaders[0], self.query
        left_over = np.maximum(self.outcome.residuals[:, best].sum(), 0)
        unexplained = self.outcome.unexplained.sum()
        return Evidence(
            residuals=self.totals,
            unexplained=float(unexplained / self.space.residual_unit),
            misfit=float(ratio(left_over, unexplained)),
            distances=self.space.distances(query, self.scaled, self.space.training.of_class(best)),
            present=self.space.present,
            noisy=query.noisy,
            snr_db=query.snr_db,
            is_mere_hiss=query.is_mere_hiss,
            features=query.features,
            turned=bool(query.turned),
        )

    def distances_to_others(self) -> Array:
        """Measure as `evidence` does, but to the atoms of all classes except the best. Without any, it is infinite."""
        training = self.space.training
        own = training.of_class(self.leaders[0])
        sides = [side for side in (range(own.start), range(own.stop, len(training))) if side]
        distances = [self.space.distances(self.query, self.scaled, side) for side in sides]
        return np.asarray(np.min(distances, axis=0, initial=np.inf))


def solve_together(queries: Sequence[Query], space: Space, params: ResolvedParams) -> list[Solved]:
    """Solve queries of one shape side by side, so that they share their matrix products."""
    started = time.perf_counter()
    scaled = space.scale(queries)
    if params.model.sparse:
        outcomes = _represent(space, scaled, params, [query.place for query in queries])
    else:
        outcomes = _regress(space, scaled, params.ridge)
    seconds_each = (time.perf_counter() - started) / len(queries)
    return [
        Solved(query, space, params, own, outcome, seconds_each)
        for query, own, outcome in zip(queries, scaled, outcomes, strict=True)
    ]


def pose(space: Space, scaled: Array, params: ResolvedParams) -> Problem:
    """State a sparse model's convex problem for the scaled queries (B, M, T, N)."""
    nuisance: Nuisance | None = None
    if params.model.nuisance == "lambda_e":
        nuisance = SparseNoise(params.lambda_e)
    elif params.model.nuisance == "lambda_l":
        nuisance = LowRank(params.lambda_l)
    q = math.inf if params.q == "inf" else params.q
    penalty = Penalty(q, params.lambda_g, space.training.class_starts, space.training.classes)
    return Problem(space, space.embed(scaled), penalty, nuisance, params.noise)


def _represent(space: Space, scaled: Array, params: ResolvedParams, places: list[str | None]) -> list[Outcome]:
    """Solve a sparse model. `scaled` is (B, M, T, N), and `places` name its queries in errors."""
    problem, starts = pose(space, scaled, params), space.training.class_starts
    if not problem.noise and not problem.nuisance:
        _check_solvable(problem, places, params.tol)
    solutions = solve(problem, params.engine, Stopping(params.tol, params.max_iter))
    coefficients = np.array([solution.coefficients for solution in solutions])
    if not problem.penalty.lambda_g:
        # Any split between identical atoms is optimal, and only the even one favours no class.
        for atoms in space.twins:
            coefficients[..., atoms] = coefficients[..., atoms].mean(axis=-1, keepdims=True)

    if space.kernel and not problem.nuisance:
        unexplained = space.kernel.diagonal(np.vecdot(scaled, scaled)).sum(axis=2)
        residuals = _trace_residuals(unexplained, problem.queries, coefficients, problem.atoms, starts)
        targets, atoms = scaled, space.features()
    else:
        targets, atoms = problem.queries, problem.atoms
        cleaned = targets - [solution.removed for solution in solutions]
        unexplained = _per_sensor(cleaned, cleaned)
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


def _trace_residuals(powers: Array, k_dy: Array, coefficients: Array, k_dd: Array, class_starts: Array) -> Array:
    """trace(K_YY - 2 A_c' K_cY + A_c' K_cc A_c) as (B, M, C), with `powers` (B, M) holding trace(K_YY)."""
    residuals = np.repeat(powers[..., None], len(class_starts), axis=2)
    for index, own in _class_slices(class_starts, coefficients).items():
        part = coefficients[..., own]
        residuals[..., index] += _per_sensor(part, multiply(part, k_dd[:, own, own]) - 2 * k_dy[..., own])
    np.maximum(residuals, 0, out=residuals)
    return residuals


def _class_slices(class_starts: Array, coefficients: Array) -> dict[int, slice]:
    """The atoms of each class that has a coefficient in any query."""
    used = np.logical_or.reduceat(coefficients.any(axis=(0, 1, 2)), class_starts)
    edges = [*class_starts, coefficients.shape[-1]]
    return {int(index): slice(edges[index], edges[index + 1]) for index in np.flatnonzero(used)}


def _per_sensor(left: Array, right: Array) -> Array:
    products: Array = np.vecdot(left, right).sum(axis=2)
    return products


def _regress(space: Space, scaled: Array, ridge: float) -> list[Outcome]:
    """Kernel ridge regression on the mean of the sensors' kernel matrices. It is not sparse, and not from the paper.

    alpha = (K + ridge I)^-1 k(y),   scores = prior + mean_t alpha' (classes - prior),   residual_c = ||e_c - scores||^2
    """
    one_hot = np.eye(len(space.training.class_sizes))[space.training.classes]
    prior = one_hot.mean(axis=0)
    targets = one_hot - prior
    kernels, inverse = space.embed(scaled), space.ridge_inverse(ridge)
    alphas = kernels.mean(axis=1) @ inverse
    by_sensor = kernels.mean(axis=2) @ (inverse @ targets) + prior
    scores = by_sensor.mean(axis=1, keepdims=True)
    # (e_c - scores) . (e_c - sensor's scores) / M: each sensor's part of the residual.
    residuals = (1 - scores - by_sensor + np.vecdot(scores, by_sensor)[..., None]) / scaled.shape[1]
    unexplained = (1 + np.vecdot(scores, by_sensor)) / scaled.shape[1]
    coefficients = np.broadcast_to(alphas[:, None], kernels.shape)
    return [
        Outcome(residuals[index], unexplained[index], coefficients[index], scaled[index], space.features())
        for index in range(len(scaled))
    ]

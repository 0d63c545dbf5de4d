"""Solvers under one interface: given an effort, return (seconds, coefficients, dual point or None).

Building each outside solver's input, and compiling it, is not timed.
"""

import time
import warnings
from collections.abc import Callable

import numpy as np
from scipy import sparse

from benchmarks.judge import Instance
from solver.engines import Stopping, solve
from solver.problem.duality import Problem

Contender = Callable[[float], tuple[float, np.ndarray, np.ndarray | None]]


def ours(problem: Problem) -> Contender:
    def attempt(tol: float) -> tuple[float, np.ndarray, np.ndarray]:
        started = time.perf_counter()
        (found,) = solve(problem, "auto", Stopping(tol, 10**6))
        return time.perf_counter() - started, found.coefficients.swapaxes(1, 2), found.dual.swapaxes(1, 2)

    return attempt


def multi_task_lasso(case: Instance) -> Contender:
    from sklearn.linear_model import MultiTaskLasso

    d, y = np.asfortranarray(case.d[0]), case.y[0]

    def attempt(tol: float) -> tuple[float, np.ndarray, None]:
        # It stops when its duality gap is under tol ||Y||^2; its objective is `noise` times ours.
        model = MultiTaskLasso(case.noise / len(d), fit_intercept=False, tol=tol * case.noise, max_iter=10**5)
        return _timed(model, d, y), model.coef_.T[None], None

    return attempt


def group_lasso(case: Instance, dense: bool = True) -> Contender:
    from skglm import GroupLasso

    (sensors, _, atoms), segments = case.d.shape, case.y.shape[2]
    columns = sensors * segments
    design = sparse.block_diag([sparse.csc_matrix(d) for d in case.d for _ in range(segments)], format="csc")
    design = design[:, np.arange(columns * atoms).reshape(columns, atoms).T.ravel()]
    design = design.toarray(order="F") if dense and design.shape[0] * design.shape[1] < 10**6 else design
    target = case.y.swapaxes(1, 2).ravel()

    def attempt(tol: float) -> tuple[float, np.ndarray, None]:
        alpha = case.noise / len(target)
        model = GroupLasso(columns, alpha, fit_intercept=False, tol=tol * alpha, max_iter=200, max_epochs=1000)
        return _timed(model, design, target), model.coef_.reshape(atoms, sensors, segments).swapaxes(0, 1), None

    return attempt


def scs(case: Instance) -> Contender:
    import cvxpy as cp

    (sensors, features, atoms), segments = case.d.shape, case.y.shape[2]
    a = cp.Variable((atoms, sensors * segments))
    misfit = np.hstack(case.y) - cp.hstack([d @ a[:, m * segments : (m + 1) * segments] for m, d in enumerate(case.d)])
    cost = cp.sum(cp.norm(a, 2, axis=1))
    if case.lambda_g:
        cost += case.lambda_g * sum(cp.norm(a[case.classes == c], "fro") for c in np.unique(case.classes))
    if case.lambda_e or case.lambda_l:
        removed = cp.Variable((features, sensors * segments))
        misfit -= removed
        cost += case.lambda_e * cp.sum(cp.abs(removed)) if case.lambda_e else case.lambda_l * cp.normNuc(removed)
    problem = cp.Problem(cp.Minimize(cost + cp.sum_squares(misfit) / (2 * case.noise)))

    def attempt(tol: float) -> tuple[float, np.ndarray, None]:
        problem.solve(cp.SCS, eps=tol, warm_start=False)
        stats = problem.solver_stats
        return stats.solve_time + stats.setup_time, np.stack(np.hsplit(a.value, sensors)), None

    return attempt


def _timed(model, design, target) -> float:
    with warnings.catch_warnings(action="ignore"):
        started = time.perf_counter()
        model.fit(design, target)
        return time.perf_counter() - started

"""Exact ADMM: Douglas-Rachford between the two proximal maps and the projection onto DA + S = Y.

S is everything that the atoms leave: the nuisance and the noise. The projection comes from one SVD per
sensor for any step sizes, so the steps (1 / rho) of A and S adapt freely, for each query on its own.
"""

import numpy as np

from solver.common.arrays import inner
from solver.common.cancellation import check_cancelled
from solver.engines.admm_steps import State, Stepper
from solver.engines.loop import Stopping
from solver.problem.duality import Certificate, Problem
from solver.problem.nuisance import per_query

# Iterations between certificates. It grows by as much again every so many iterations.
_STRIDE = 4
_STRIDE_GROWS_EVERY = 50
# Hardly a query is solved sooner.
_FIRST_STRIDE = 14
# The first step of A as a share of its balanced size, and that of S as a share of the step of A.
_FIRST_STEP_SHARE = 0.6
_FIRST_SLACK_SHARE = 0.3
# Measured: kernel problems, whose idle atoms all sit near the threshold, do best with half the step.
_KERNEL_BALANCE, _LINEAR_BALANCE = 0.7, 1.5
# Ever rarer changes of step leave the long stretches of fixed steps that convergence needs.
_ADAPT_AT = frozenset(round(4 * 1.5**power) for power in range(40))


class Admm:
    """The general `Engine`: exact ADMM with adaptive steps, which takes every problem."""

    def start(self, problem: Problem) -> State:
        """Start at A = 0, with step sizes that suit each query's size."""
        queries = problem.queries
        singular = problem.operator.factors(queries.dtype.type).singular
        power = float(np.vdot(singular, singular)) / len(singular) or 1.0
        size = np.sqrt(inner(queries, queries) / power)
        step = _FIRST_STEP_SHARE * _balance(problem) * size / (1 + problem.penalty.lambda_g)
        step[step == 0] = 1
        slack_step = problem.filled(problem.noise)
        if problem.nuisance:
            slack_step += _FIRST_SLACK_SHARE * step * problem.operator.level**2
        coefficients, point = problem.zero_coefficients(), problem.zero_coefficients()
        slack, slack_point, dual = np.zeros((3, *queries.shape), queries.dtype)
        return State(coefficients, point, step, slack, slack_point, slack_step, dual, np.zeros(len(queries), np.int64))

    def advance(self, problem: Problem, state: State, certificate: Certificate, stopping: Stopping) -> State:
        """Iterate up to the next certificate, adapting the step sizes ever more rarely."""
        done = int(state.iterations[0])
        if not done:
            _start_from(certificate, problem, state)
        stride = _STRIDE * (1 + done // _STRIDE_GROWS_EVERY) if done else _FIRST_STRIDE
        due = range(done + 1, min(done + stride, stopping.max_iter) + 1)
        # The compiled steps shrink by 2-norms. With another q, that part is done again after each.
        at_once = _STRIDE if problem.penalty.q == 2 else 1
        stepper = Stepper(problem, _balance(problem))
        for first in range(0, len(due), at_once):
            check_cancelled()
            stepper.iterate(state, adapting=[iteration in _ADAPT_AT for iteration in due[first : first + at_once]])
            if problem.penalty.q != 2:
                state.coefficients[...] = problem.penalty.shrink(state.point, state.step)
        return state


def _balance(problem: Problem) -> float:
    return _KERNEL_BALANCE if problem.operator.is_kernel else _LINEAR_BALANCE


def _start_from(certificate: Certificate, problem: Problem, state: State) -> None:
    """Warm-start from the feasible dual point of A = 0. From zero, Z would have to creep up."""
    excess = per_query(certificate.excess)
    state.point[...] = per_query(state.step) / excess * certificate.correlations
    if problem.nuisance:
        state.slack[...] = problem.noise / excess * certificate.dual
        state.slack_point[...] = state.slack + per_query(state.slack_step) / excess * certificate.dual

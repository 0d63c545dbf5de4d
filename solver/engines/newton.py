"""Newton's method on row weights, for q = 2 without class groups.

Since ||a|| = min over h > 0 of (||a||^2 / h + h) / 2, the problem is smooth and convex in P weights h >= 0:

    F(h) = 1/2 sum_p h_p + 1/2 sum_m <Y^m, (noise I + D^m diag(h) D^m')^-1 Y^m>

With C^m = D^m' (...)^-1 Y^m and Q^m = D^m' (...)^-1 D^m, the gradient is (1 - ||C_p||^2) / 2, the Hessian is
sum_m Q^m o (C^m C^m'), and A = diag(h) C. Few weights are above zero, so each step works on the Gram matrix of a
working set: those atoms, and the ones that most want to join. A nuisance is handled around this, by fitting
Y - E or Y - L with Nesterov's momentum.

In a batch, working sets are padded to one size K with slots of weight zero. Small arrays are (M, B, K, ...).
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri, dtrtrs
from scipy.optimize import nnls

from solver.common.arrays import Array, inner
from solver.problem.duality import Certificate, Problem
from solver.problem.norms import row_norms
from solver.problem.nuisance import per_query
from solver.problem.penalty import as_rows

_MOST_STEPS = 80
_MOST_HALVINGS = 8
# Past K^3 = this times the size of one sensor's factors and query, ADMM is the cheaper engine.
_BREAK_EVEN = 30
# Whatever that says, a support of the first size is cheap enough, and one past the second is not.
_ALWAYS_CHEAP_SUPPORT, _LARGEST_SUPPORT = 40, 600
# A third of the largest support may join in one step, within these bounds.
_STEPS_TO_FILL = 3
_FEWEST_NEWCOMERS, _MOST_NEWCOMERS = 32, 96
# Momentum after k steps is k / (k + this).
_MOMENTUM_LAG = 4
# A rise of F by this share is rounding.
_VALUE_SLACK = 1e-12
_LEAST_SQUARED_PULL = 1e-6
# As a share of the Hessian's largest entry. It lets duplicate atoms through the Cholesky factorisation.
_HESSIAN_RIDGE = 1e-9
_NNLS_STEPS_A_SLOT = 30


class State(NamedTuple):
    coefficients: Array
    support: Array
    """(B, S) the atoms with a weight, then padding."""
    weights: Array
    """(B, S)"""
    whitener: Array
    """(B, M, S, S): W with W'W = (G + noise / h)^-1 on the support."""
    removed: Array
    """The nuisance one step ago."""
    target: Array
    """What the coefficients were fitted to."""
    momentum_steps: Array
    gave_up: Array
    dual: None = None


class Newton:
    def applies(self, problem: Problem) -> bool:
        is_smooth = problem.noise > 0 and problem.penalty.q == 2 and not problem.penalty.lambda_g
        return is_smooth and not problem.operator.is_of_views

    def stride(self, iteration: int) -> int:
        return 1

    def start(self, problem: Problem) -> State:
        queries, sensors = problem.queries.shape[:2]
        return State(
            coefficients=problem.zero_coefficients(),
            support=np.zeros((queries, 0), int),
            weights=np.zeros((queries, 0)),
            whitener=np.zeros((queries, sensors, 0, 0)),
            removed=np.zeros_like(problem.queries),
            target=problem.queries,
            momentum_steps=np.zeros(queries),
            gave_up=np.zeros(queries, bool),
        )

    def step(self, problem: Problem, state: State, certificate: Certificate, iteration: int) -> State:
        if problem.nuisance and iteration > 1:
            state = _retargeted(problem, state, certificate.removed)
        largest = _largest_support(problem)
        newcomers = int(np.clip(largest / _STEPS_TO_FILL, _FEWEST_NEWCOMERS, _MOST_NEWCOMERS))
        slots, weights, valid = _working_set(state, certificate, newcomers)
        rows = problem.atoms.take(slots, axis=1)
        gram = problem.operator.gram(slots, rows)
        products = rows @ state.target.transpose(1, 0, 3, 2)

        if iteration == 1:
            proposal, value = _equal_weights(state.target, gram, valid), np.full(len(slots), np.inf)
        else:
            proposal, value = _newton_point(problem.noise, gram, products, weights, valid, state.whitener)

        for _ in range(_MOST_HALVINGS):
            fit = _fit(problem.noise, gram, products, proposal)
            worse = ~(fit.value <= value + _VALUE_SLACK * np.abs(value))
            if not worse.any():
                break
            proposal = np.where(worse[:, None], (proposal + weights) / 2, proposal)

        support = slots[np.arange(len(slots))[:, None], fit.order]
        query, slot = np.nonzero(fit.weights)
        coefficients = problem.zero_coefficients()
        coefficients[query, :, :, support[query, slot]] = fit.coefficients[:, query, slot].swapaxes(0, 1)
        too_large = np.count_nonzero(fit.weights, axis=1) > largest
        return state._replace(
            coefficients=coefficients,
            support=support,
            weights=fit.weights,
            whitener=fit.whitener.swapaxes(0, 1),
            gave_up=worse | too_large | (iteration >= _MOST_STEPS),
        )


def _largest_support(problem: Problem) -> float:
    """The K past which a query is left to ADMM."""
    _, _, segments, features = problem.queries.shape
    atoms = len(problem.penalty.atom_class)
    break_even: float = (_BREAK_EVEN * atoms * min(atoms, features) * segments) ** (1 / 3)
    return min(max(_ALWAYS_CHEAP_SUPPORT, break_even), _LARGEST_SUPPORT)


def _equal_weights(target: Array, gram: Array, valid: Array) -> Array:
    """Newton's steps are poor at h = 0, so they start from equal weights (B, K) of about the right total."""
    largest_atom = np.einsum("mbkk->bk", gram).max(axis=1)
    total = np.sqrt(inner(target, target) / largest_atom * len(gram))
    return np.asarray(valid * (total / valid.sum(axis=1))[:, None])


def _retargeted(problem: Problem, state: State, removed: Array) -> State:
    """Extrapolate the nuisance, and start the momentum afresh where it has overshot."""
    change = removed - state.removed
    overshot = inner(problem.queries - state.target - removed, change) > 0
    steps = np.where(overshot, 0, state.momentum_steps)
    momentum = steps / (steps + _MOMENTUM_LAG)
    target = problem.queries - removed - per_query(momentum) * change
    return state._replace(removed=removed, target=target, momentum_steps=steps + 1)


def _working_set(state: State, certificate: Certificate, newcomers: int) -> tuple[Array, Array, Array]:
    """The support, then the atoms that most violate ||C_p|| <= 1: their indices, weights and validity (B, K)."""
    pulls = row_norms(as_rows(certificate.correlations), 2)
    query, slot = np.nonzero(state.weights)
    pulls[query, state.support[query, slot]] = 0
    counts = np.minimum(np.count_nonzero(pulls > 1, axis=1), newcomers)
    most = counts.max()
    return (
        np.concatenate([state.support, np.argsort(-pulls, axis=1)[:, :most]], axis=1),
        np.concatenate([state.weights, np.zeros((len(pulls), most))], axis=1),
        np.concatenate([state.weights > 0, np.arange(most) < counts[:, None]], axis=1),
    )


def _newton_point(
    noise: float, gram: Array, products: Array, weights: Array, valid: Array, whitener: Array
) -> tuple[Array, Array]:
    """The h >= 0 that minimises the quadratic model of F, and F at `weights` up to a constant."""
    whitener, size = whitener.swapaxes(0, 1), whitener.shape[-1]
    white_gram, white_products = whitener @ gram[:, :, :size], whitener @ products[:, :, :size]
    # These two are noise Q and noise C.
    curvature = gram - white_gram.swapaxes(2, 3) @ white_gram
    pulls = products - white_gram.swapaxes(2, 3) @ white_products
    overlaps = pulls @ pulls.swapaxes(2, 3)
    squares = np.einsum("mbkk->bk", overlaps) / noise**2
    # F falls like 1 / h, where plain steps creep. This scaling makes the step exact for orthogonal atoms.
    scale = np.sqrt((np.sqrt(squares) + 1) / (2 * noise**3 * np.maximum(squares, _LEAST_SQUARED_PULL)))
    hessians = np.einsum("mbjk,mbjk->bjk", curvature, overlaps) * scale[:, :, None] * scale[:, None]
    diagonals = np.einsum("bkk->bk", hessians)
    diagonals += _HESSIAN_RIDGE * (diagonals * valid).max(axis=1, keepdims=True)
    linear = (hessians @ weights[:, :, None])[:, :, 0] + (squares - 1) / 2

    proposal = np.zeros_like(weights)
    for query, slots in enumerate(map(np.flatnonzero, valid)):
        if len(slots):
            proposal[query, slots] = _nonnegative_minimum(hessians[query][slots][:, slots], linear[query, slots])
    return proposal, _value(noise, weights, white_products)


def _nonnegative_minimum(hessian: Array, linear: Array) -> Array:
    """argmin over x >= 0 of x'Hx / 2 - <linear, x>, as a least-squares problem."""
    upper, failed = dpotrf(hessian.T)
    if failed:
        raise np.linalg.LinAlgError
    target = dtrtrs(upper, linear, trans=1)[0]
    minimum: Array = nnls(upper, target, maxiter=_NNLS_STEPS_A_SLOT * len(linear))[0]
    return minimum


class _Fit(NamedTuple):
    order: Array
    """(B, S) the slots of the support."""
    weights: Array
    whitener: Array
    coefficients: Array
    """(M, B, S, T)"""
    value: Array


def _fit(noise: float, gram: Array, products: Array, weights: Array) -> _Fit:
    """A = (G + noise / h)^-1 D'Y on the slots that have a weight."""
    queries, slots = weights.shape
    size = max(1, np.count_nonzero(weights, axis=1).max())
    query, order = np.arange(queries)[:, None], np.argsort(weights == 0, axis=1, kind="stable")[:, :size]
    weights = weights[query, order]
    roots, rows = np.sqrt(weights), query * slots + order
    system = gram.reshape(len(gram), -1).take(rows[:, :, None] * slots + order[:, None], axis=1)
    system *= roots[:, :, None] * roots[:, None]
    np.einsum("mbkk->mbk", system)[...] += noise
    whitener = np.linalg.cholesky(system)
    for lower in whitener.reshape(-1, size, size):
        dtrtri(lower.T, overwrite_c=True)
    whitener *= roots[:, None]
    white_products = whitener @ products[:, query, order]
    value = _value(noise, weights, white_products)
    return _Fit(order, weights, whitener, whitener.swapaxes(2, 3) @ white_products, value)


def _value(noise: float, weights: Array, white_products: Array) -> Array:
    value: Array = (weights.sum(axis=1) - np.einsum("mbkt,mbkt->b", white_products, white_products) / noise) / 2
    return value

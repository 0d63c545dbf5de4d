import cvxpy as cp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.problem.norms import dual_exponent, shrink_rows
from solver.problem.penalty import Penalty

EXPONENTS = st.sampled_from([1.001, 1.1, 1.5, 2, 3, 10, 500, np.inf])
SEEDS = st.integers(0, 10**6)


def norm(vector, q):
    largest = np.abs(vector).max()
    return largest and largest * np.linalg.norm(vector / largest, q)


@given(SEEDS, EXPONENTS, st.floats(0.01, 5), st.integers(-8, 8))
def test_row_shrinkage_meets_the_conditions_of_a_proximal_map(seed, q, step, magnitude):
    random, size = np.random.default_rng(seed), 10.0**magnitude
    rows = random.normal(size=(1, 6, 5)) * (random.random((1, 6, 5)) < 0.8)
    shrunk = shrink_rows(rows * size, np.array([step * size]), q) / size
    for before, after in zip(rows[0].T, shrunk[0].T, strict=True):
        subgradient = (before - after) / step
        assert norm(subgradient, dual_exponent(q)) <= 1 + 1e-7
        assert subgradient @ after == pytest.approx(norm(after, q), abs=1e-7)


@pytest.mark.parametrize("q", [1.5, 2, np.inf])
@pytest.mark.parametrize("lambda_g", [0, 0.01, 1, 20])
def test_the_dual_bound_is_never_below_the_dual_norm_and_tight_near_one(q, lambda_g):
    values = np.random.default_rng(0).normal(size=(5, 4))
    x = cp.Variable(values.shape)
    cost = sum(cp.norm(row, q) for row in x) + lambda_g * (cp.norm(x[:2], "fro") + cp.norm(x[2:], "fro"))
    exact = cp.Problem(cp.Maximize(cp.sum(cp.multiply(values, x))), [cost <= 1]).solve(cp.CLARABEL)
    penalty = Penalty(q, lambda_g, np.array([0, 2]), np.array([0, 0, 1, 1, 1]))
    bounds = {size: penalty.dual_bound((values.T * size / exact)[None, None])[0] for size in (1.001, 1.5, 30)}
    assert all(bound >= size * (1 - 1e-6) for size, bound in bounds.items())
    assert bounds[1.001] < 1.0012

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.problem.nuisance import LowRank, SparseNoise

SHAPES = st.tuples(st.just(2), st.integers(1, 3), st.integers(1, 4), st.integers(1, 9))
STEPS = st.sampled_from([0, 0.1, 1, 3, 100])
PRECISIONS = pytest.mark.parametrize(("precision", "error"), [(np.float64, 1e-7), (np.float32, 3e-3)])


@PRECISIONS
@given(shape=SHAPES, step=STEPS, seed=st.integers(0, 99))
def test_low_rank_shrinks_singular_values(precision, error, shape, step, seed):
    values, steps = np.random.default_rng(seed).normal(size=shape), np.array([step, 0.5])
    shrunk, costs = LowRank(0.7).shrink(values.astype(precision), steps.astype(precision))
    left, singular, right = np.linalg.svd(values.reshape(2, -1, shape[3]), full_matrices=False)
    kept = np.maximum(singular - 0.7 * steps[:, None], 0)
    assert shrunk == pytest.approx((left * kept[:, None] @ right).reshape(shape), abs=error)
    assert costs == pytest.approx(0.7 * kept.sum(axis=1), abs=error)


@PRECISIONS
@given(shape=SHAPES, step=STEPS, seed=st.integers(0, 99))
def test_sparse_noise_shrinks_entries(precision, error, shape, step, seed):
    values = np.random.default_rng(seed).normal(size=shape)
    shrunk, costs = SparseNoise(0.7).shrink(values.astype(precision), np.full(2, step, precision))
    kept = np.maximum(np.abs(values) - 0.7 * step, 0)
    assert shrunk == pytest.approx(np.sign(values) * kept, abs=error)
    assert costs == pytest.approx(0.7 * kept.sum(axis=(1, 2, 3)), abs=error)

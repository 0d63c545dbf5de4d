import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import nnls

from solver.engines.nonnegative import nonnegative_minimum


@given(size=st.integers(1, 14), rank=st.integers(1, 14), likeness=st.sampled_from([0, 3]), seed=st.integers(0, 999))
def test_it_finds_the_minimum_that_scipy_does(size, rank, likeness, seed):
    random = np.random.default_rng(seed)
    design = np.vstack([random.normal(size=(rank, size)) + likeness, 1e-3 * np.eye(size)])
    target = design @ random.normal(0.3, 1, size)
    x = np.empty(size)
    room = np.empty((size, size)), np.empty(size, int), np.empty(size)
    nonnegative_minimum(design.T @ design, design.T @ target, x, *room)
    assert x.min() >= 0
    assert np.linalg.norm(design @ x - target) == pytest.approx(nnls(design, target)[1], abs=1e-6)

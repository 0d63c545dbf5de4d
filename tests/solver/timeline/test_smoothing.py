from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver.timeline.states import Smoother


def smoothed(logs, price, lag):
    smoother = Smoother(logs.shape[1], price, lag)
    return [state for row in logs for state in smoother.step(row)] + smoother.undecided()


def worth(path, logs, price):
    return logs[np.arange(len(path)), list(path)].sum() - price * sum(a != b for a, b in pairwise(path))


@given(st.integers(0, 2**31), st.integers(1, 6), st.floats(0, 4))
def test_with_a_long_lag_it_finds_the_best_of_all_paths(seed, steps, price):
    logs = np.random.default_rng(seed).normal(size=(steps, 3))
    best = max(worth(path, logs, price) for path in product(range(3), repeat=steps))
    assert worth(smoothed(logs, price, lag=steps), logs, price) == pytest.approx(best)


def test_a_blip_goes_and_a_change_stays():
    winners = [0, 0, 1, 0, 0, 1, 1, 1]
    assert smoothed(np.log(0.1 + 0.8 * np.eye(2)[winners]), price=3, lag=1) == [0, 0, 0, 0, 0, 1, 1, 1]

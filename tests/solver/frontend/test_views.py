"""Checks that every view must pass, and the numerical ones against independent implementations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm
from scipy.signal import hilbert
from scipy.spatial.distance import cdist

from solver import Classifier, Recipe, fit
from solver.frontend import spectra
from solver.frontend.viewer import Viewer
from solver.frontend.views import VIEWS
from solver.frontend.views.view import View
from tests.support.data import share_right, signal_events

every_view = pytest.mark.parametrize("name", VIEWS)


def segments(count=10, length=100, seed=0):
    random = np.random.default_rng(seed)
    return {channel: random.normal(size=(count, length)).cumsum(axis=1) for channel in "abc"}


@every_view
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_features_do_not_depend_on_a_channels_unit(name, unit):
    plain = segments()
    _, features = Viewer.fit(name, plain)
    _, rescaled = Viewer.fit(name, plain | {"b": plain["b"] * unit})
    assert np.mean((features - rescaled) ** 2) < 1e-3 * np.mean(features**2)


@every_view
def test_a_segment_looks_the_same_alone_and_each_channel_has_a_variance_of_one(name):
    training = segments()
    viewer, features = Viewer.fit(name, training)
    alone = viewer.look({channel: rows[3:4] for channel, rows in training.items()})
    assert alone[0] == pytest.approx(features[3], abs=1e-5)
    for columns in viewer.per_channel(features):
        assert 0.3 < columns.var(axis=0).sum() < 1.001


@every_view
@given(longest=st.integers(0, 40), other=st.integers(1, 20), level=st.sampled_from([0.0, 1.0, 1e30]))
def test_constant_and_tiny_channels_give_finite_features(name, longest, other, level):
    length = VIEWS[name].fewest_samples + longest
    other = other if VIEWS[name].suits([length, other]) else length
    training = {"a": segments(4, length)["a"], "b": np.full((4, other), level)}
    viewer, features = Viewer.fit(name, training)
    wild = viewer.look({channel: 1e30 * np.ones_like(rows) for channel, rows in training.items()})
    assert np.isfinite(VIEWS[name].distances(wild, features)).all()


def test_warping_is_dynamic_time_warping_within_a_band():
    def warped(one, other):
        costs, best = cdist(one.T, other.T, "sqeuclidean"), np.full((33, 33), np.inf)
        best[0, 0] = 0
        for i, j in np.argwhere(abs(np.subtract.outer(range(32), range(32))) <= 8):
            best[i + 1, j + 1] = costs[i, j] + min(best[i, j], best[i + 1, j], best[i, j + 1])
        return best[-1, -1]

    left, right = np.random.default_rng(0).normal(size=(2, 3, 2, 32)).cumsum(axis=3)
    expected = [[warped(one, other) for other in right] for one in left]
    assert VIEWS["warping"].distances(left.reshape(3, -1), right.reshape(3, -1)) == pytest.approx(np.array(expected))


def test_covariance_is_a_matrix_logarithm_of_the_channels_that_are_there():
    fitted, given = {channel: {"level": 1.0} for channel in "abc"}, segments(1)
    rows = VIEWS["covariance"].describe_all({channel: given[channel] for channel in "ca"}, fitted)
    matrix = np.cov([given["a"][0], given["c"][0]], bias=True)
    logarithm = np.array([rows["a"][0], rows["c"][0]])
    assert expm(logarithm[:, [0, 2]]) == pytest.approx(matrix + 0.01 * np.trace(matrix) / 2 * np.eye(2))
    assert not logarithm[:, 1].any()


def test_the_envelope_is_hilberts():
    signals = np.random.default_rng(0).normal(size=(2, 301))
    envelope = abs(hilbert(signals - signals.mean(axis=1, keepdims=True)))
    power = spectra.power(envelope / envelope.mean(axis=1, keepdims=True) - 1)
    expected = np.log10(spectra.pool(power, 48, axis=1, logarithmic=True))
    assert VIEWS["envelope"].describe(signals, {}) == pytest.approx(expected, abs=1e-4)


def test_adding_a_view_takes_one_small_class(monkeypatch):
    class Crossings(View):
        def describe(self, segments, fitted):
            return np.count_nonzero(np.diff(np.sign(segments)), axis=1)[:, None] * 1.0

    monkeypatch.setitem(VIEWS, "crossings", Crossings())
    dictionary = fit(signal_events(), Recipe(features={"kind": "fused", "views": ["crossings", "shape"]}))
    assert dictionary.fusion.weights["crossings"] > 0.8
    assert share_right(Classifier(dictionary), signal_events(seed=1)) == 1

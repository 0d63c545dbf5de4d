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
from solver.frontend.fitted_view import FittedView
from solver.frontend.stacks import stacked
from solver.frontend.views import VIEWS
from solver.frontend.views.view import View
from tests.support.data import share_right, signal_events

every_view = pytest.mark.parametrize("name", VIEWS)


def fitted_viewer(name, training):
    return FittedView.fit(name, stacked(training), list(training))


def segments(count=10, length=100, seed=0):
    random = np.random.default_rng(seed)
    return {channel: random.normal(size=(count, length)).cumsum(axis=1) for channel in "abc"}


@every_view
@pytest.mark.parametrize("unit", [1e-9, 1e9])
def test_features_do_not_depend_on_a_channels_unit(name, unit):
    plain = segments()
    _, features = fitted_viewer(name, plain)
    _, rescaled = fitted_viewer(name, plain | {"b": plain["b"] * unit})
    assert np.mean((features - rescaled) ** 2) < 1e-3 * np.mean(features**2)


@every_view
def test_a_segment_looks_the_same_alone_and_each_channel_has_a_variance_of_one(name):
    training = segments()
    viewer, features = fitted_viewer(name, training)
    alone = viewer.transform(stacked({channel: rows[3:4] for channel, rows in training.items()}))
    assert alone[0] == pytest.approx(features[3], abs=1e-5)
    for columns in viewer.per_channel(features):
        assert 0.3 < columns.var(axis=0).sum() < 1.001


@every_view
@given(longest=st.integers(0, 40), other=st.integers(1, 20), level=st.sampled_from([0.0, 1.0, 1e30]))
def test_constant_and_tiny_channels_give_finite_features(name, longest, other, level):
    length = VIEWS[name].fewest_samples + longest
    other = other if VIEWS[name].suits([length, other]) else length
    training = {"a": segments(4, length)["a"], "b": np.full((4, other), level)}
    viewer, features = fitted_viewer(name, training)
    wild = viewer.transform(stacked({channel: 1e30 * np.ones_like(rows) for channel, rows in training.items()}))
    assert np.isfinite(viewer.metric(features).distances(wild)).all()


def test_warping_is_dynamic_time_warping_within_a_band():
    def warped(one, other):
        costs, best = cdist(one.T, other.T, "sqeuclidean"), np.full((33, 33), np.inf)
        best[0, 0] = 0
        for i, j in np.argwhere(abs(np.subtract.outer(range(32), range(32))) <= 8):
            best[i + 1, j + 1] = costs[i, j] + min(best[i, j], best[i + 1, j], best[i, j + 1])
        return best[-1, -1]

    random = np.random.default_rng(0)
    left, right = (random.normal(size=(count, 3, 32)).cumsum(axis=2) for count in (2, 70))
    metric = VIEWS["warping"].metric(right.reshape(70, -1), [32] * 3)
    for present in ([True] * 3, [True, False, True]):
        expected = [[warped(one[present], other[present]) for other in right] for one in left]
        measured = metric.distances(left.reshape(2, -1), np.repeat(present, 32))
        assert measured == pytest.approx(np.array(expected), rel=1e-5)


@pytest.mark.parametrize("name", ["spectrum", "covariance"])
def test_distances_on_some_channels_are_those_of_their_features_alone(name):
    viewer, features = fitted_viewer(name, segments() | {"d": segments(seed=1)["a"]})
    known = VIEWS[name].known_features(np.array([True, False, True, True]), viewer.widths)
    for mask in (known, ~known):
        expected = cdist(features[:3, mask], features[:, mask], "sqeuclidean")
        assert viewer.metric(features).distances(features[:3], mask) == pytest.approx(expected, abs=1e-6)


@every_view
def test_a_channel_looks_the_same_whichever_others_are_there(name):
    training = segments() | (
        {} if name == "covariance" else {"b": segments(length=40)["b"], "d": segments(seed=1)["a"]}
    )
    viewer, features = fitted_viewer(name, training)
    whole = dict(zip(training, viewer.per_channel(features), strict=True))
    some = dict(zip(training, viewer.per_channel(viewer.transform(stacked({"c": training["c"]}))), strict=True))
    assert not some["a"].any()
    assert (some["c"] == pytest.approx(whole["c"], abs=1e-5)) == (name != "covariance")


@given(length=st.integers(1, 90))
def test_quantiles_are_taken_from_each_interval_of_the_signal_and_its_steps(length):
    (signal,) = segments(1, length)["a"]
    expected = []
    for series in (signal, np.diff(signal) if length > 1 else np.zeros(1)):
        for interval in (
            part for count in (1, 2, 4, 8) if count <= len(series) for part in np.array_split(series, count)
        ):
            count = min(8, (len(interval) + 3) // 4)
            ranks = np.linspace(0, len(interval) - 1, count).astype(int) if count > 1 else [len(interval) // 2]
            expected += np.sort(interval)[ranks].tolist()
    assert VIEWS["quantiles"].describe(signal[None, None], {}).ravel().tolist() == expected


def test_covariance_is_a_matrix_logarithm_of_the_channels_that_are_there():
    given, names = segments(1), ("a", "c")
    stacks = stacked({name: given[name] for name in names})
    logarithm = VIEWS["covariance"].describe_all(stacks, {names: {"level": np.ones(2)}}, list("abc"))[names][:, 0]
    matrix = np.cov([given["a"][0], given["c"][0]], bias=True)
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
            return np.count_nonzero(np.diff(np.sign(segments)), axis=-1)[..., None] * 1.0

    monkeypatch.setitem(VIEWS, "crossings", Crossings())
    dictionary = fit(signal_events(), Recipe(features={"kind": "fused", "views": ["crossings", "shape"]}))
    assert dictionary.fusion.weights["crossings"] > 0.8
    assert share_right(Classifier(dictionary), signal_events(seed=1)) == 1

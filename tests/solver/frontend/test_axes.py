import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from solver.frontend.axes import Device, frames_of, levellings_of
from solver.frontend.fitted_view import fit_all
from solver.frontend.stacks import stacked
from solver.frontend.views import INVARIANT_VIEWS
from solver.frontend.views.sources import sources_for
from tests.support.wearables import ACCELERATION, AXES, GESTURES, ROTATION, gesture, rotated

SOURCES = sources_for((Device((ACCELERATION, ROTATION), (0, 0, 1)),), None, {})


def stacks_of(events):
    return stacked(dict(zip(AXES, np.swapaxes(events, 0, 1), strict=True)))


@pytest.fixture(scope="module")
def views():
    random = np.random.default_rng(0)
    training = stacks_of([gesture(label, random) for label in GESTURES * 4])
    return [view for view, _ in fit_all(INVARIANT_VIEWS, training, list(AXES), SOURCES)]


@given(seed=st.integers(0, 10**6), label=st.sampled_from(GESTURES), has_gravity=st.booleans())
def test_no_turn_changes_an_invariant_view(views, seed, label, has_gravity):
    event = gesture(label, np.random.default_rng(seed))
    event -= 0 if has_gravity else event.mean(axis=1, keepdims=True)
    both = stacks_of([event, rotated(event, Rotation.random(rng=seed))])
    for view in views:
        before, after = view.transform(both)
        assert np.sum((before - after) ** 2) < 1e-3 * np.sum(before**2), view.name


@given(seed=st.integers(0, 10**6), moving_axes=st.integers(0, 3), gravity=st.sampled_from([0, 1, 1e20]))
def test_a_frame_is_a_rotation_whatever_moves(seed, moving_axes, gravity):
    vectors = np.zeros((1, 3, 16))
    vectors[0, :moving_axes] = np.random.default_rng(seed).normal(size=(moving_axes, 16))
    vectors[0, 0] += gravity
    (frame,) = frames_of(vectors)
    assert frame @ frame.T == pytest.approx(np.eye(3), abs=1e-6)
    assert np.linalg.det(frame) == pytest.approx(1)


@given(heading=st.floats(0, 6.3), tilt=st.floats(0, 3))
def test_levelling_undoes_a_tilt(heading, tilt):
    rotation = Rotation.from_rotvec(tilt * np.array([np.cos(heading), np.sin(heading), 0])).as_matrix()
    (levelling,) = levellings_of(np.tile(9.81 * rotation[:, 2:], (1, 1, 8)), np.array([0, 0, 1.0]))
    assert levelling @ rotation == pytest.approx(np.eye(3), abs=1e-9)


def test_down_is_gravity_and_forward_the_main_movement():
    vectors = np.array([[np.r_[np.full(15, -0.01), 0.15], np.full(16, -9.81), np.zeros(16)]])
    assert frames_of(vectors)[0] == pytest.approx(np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]]), abs=1e-2)


@pytest.mark.parametrize(("absent", "known"), [("gyro_y", ACCELERATION), ("acc_z", ())])
def test_a_missing_axis_makes_its_triple_unknown_and_one_of_acceleration_the_whole_device(views, absent, known):
    view = views[0]
    marks = view.per_channel(view.known_features(np.array(AXES) != absent))
    assert tuple(name for name, own in zip(AXES, marks, strict=True) if own.any()) == known

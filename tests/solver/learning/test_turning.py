from dataclasses import replace

import numpy as np
import pytest

from models_store.dictionary_file import DictionaryFile
from solver import Classifier, Event, InvalidInputError, Recipe, fit
from solver.common.limits import Limits
from solver.events import stress
from solver.frontend.fitted_view import FittedView
from solver.frontend.stacks import stacked
from solver.frontend.views import INVARIANT_VIEWS
from solver.learning.devices import find_devices
from solver.learning.extension import extend
from solver.learning.extraction import extract
from solver.learning.pieces import pieces_of
from solver.learning.weighting import score_view, scores_of_copies
from tests.support.data import mapped, share_right, signal_events
from tests.support.wearables import ACCELERATION, AXES, GESTURES, ROTATION, SWIPES, gestures


def oriented(orientation, **options):
    return Recipe(features={"kind": "fused", "orientation": orientation}, **options)


def devices_in(events, recipe=None):
    recipe = recipe or Recipe()
    return tuple(device.triples for device in find_devices(extract(events, recipe, Limits(), []), recipe))


def turned_share(answers):
    return np.mean([bool(answer.sensors_turned) for answer in answers])


def without_gravity(events):
    return [event.replace(channels={name: x - x.mean() for name, x in event.channels.items()}) for event in events]


@pytest.fixture(scope="module")
def default():
    return Classifier(fit(gestures()))


@pytest.fixture(scope="module")
def fixed():
    return Classifier(fit(gestures(), oriented("fixed")))


@pytest.mark.parametrize(
    "channels",
    [
        AXES,
        ("ax", "ay", "az", "gx", "gy", "gz"),
        ("xAccel", "yAccel", "zAccel", "xGyro", "yGyro", "zGyro"),
        tuple(f"{kind} {axis}" for kind in ("Linear Acceleration", "Gyroscope") for axis in "XYZ"),
    ],
)
def test_axes_are_known_by_their_names(channels):
    assert devices_in(without_gravity(gestures(2, channels=channels))) == ((channels[:3], channels[3:]),)


def test_the_order_of_named_axes_does_not_matter():
    events = [event.replace(channels=dict(reversed(event.channels.items()))) for event in gestures(2)]
    assert devices_in(events) == ((ACCELERATION, ROTATION),)


@pytest.mark.parametrize("gravity", [1, 9.81, 1000])
def test_unnamed_axes_are_known_by_gravity(gravity):
    events = gestures(channels="abcdef")
    scaled = [event.replace(channels={name: gravity * x for name, x in event.channels.items()}) for event in events]
    assert devices_in(scaled) == ((tuple("abc"), tuple("def")),)


def test_unnamed_axes_may_follow_another_channel():
    events = [
        event.replace(channels={"t": np.full(48, 21.0)} | event.channels, rates={})
        for event in gestures(channels="abcdef")
    ]
    assert devices_in(events) == ((tuple("abc"), tuple("def")),)


def test_axes_are_known_by_sensors_unless_they_are_as_fast_as_sound():
    events, sensors = without_gravity(gestures(2, channels="abcdef")), {"wrist": list("def")}
    assert devices_in(events) == ()
    assert devices_in(events, Recipe(sensors=sensors)) == ((tuple("def"),),)
    assert devices_in([e.replace(rates=dict.fromkeys("abcdef", 16000)) for e in events], Recipe(sensors=sensors)) == ()


def test_other_channels_are_no_axes():
    positions = without_gravity(gestures(2, channels=("image_x", "image_y", "image_z")))
    assert devices_in(positions) == devices_in(signal_events()) == devices_in(gestures(2), oriented("fixed")) == ()
    with pytest.raises(InvalidInputError, match="needs three axes"):
        fit(gestures(2, channels="ab"), oriented("any"))


def test_each_gyroscope_joins_its_own_accelerometer_and_only_the_turned_device_is_named():
    def two_devices(left, right):
        names = [(side, axis) for triple in (ACCELERATION, ROTATION) for side in (0, 1) for axis in triple]
        return [
            Event(
                signals={f"{('left', 'right')[side]} {axis}": pair[side].channels[axis] for side, axis in names},
                label=pair[0].label,
            )
            for pair in zip(left, right, strict=True)
        ]

    dictionary = fit(two_devices(gestures(5), gestures(5, seed=1)))
    (answer,) = Classifier(dictionary).classify(two_devices(gestures(1, seed=2), gestures(1, seed=3, degrees=90))[:1])
    assert (answer.label, answer.sensors_turned) == ("lift", [f"right {axis}" for axis in AXES])


def test_as_worn_in_training_both_kinds_of_view_answer_and_nothing_looks_turned(default):
    queries = gestures(seed=1)
    answers = default.classify(queries, explain=True)
    assert [(answer.label, answer.sensors_turned) for answer in answers] == [(query.label, []) for query in queries]
    assert answers[0].explanation.views.keys() > default.dictionary.fusion.weights.keys()


def test_without_an_axis_it_answers_as_a_fixed_dictionary_does(default, fixed):
    ours, theirs = (classifier.classify(gestures(3, seed=1), omit=["gyro_z"]) for classifier in (default, fixed))
    assert [answer.residuals for answer in ours] == [answer.residuals for answer in theirs]


@pytest.mark.parametrize("degrees", [90, 120])
def test_a_turned_sensor_is_named_rightly_and_said_to_be_turned(default, fixed, degrees):
    queries = gestures(seed=1, degrees=degrees)
    assert share_right(default, queries) > 0.9
    assert share_right(fixed, queries) < 0.7
    turned = [answer for answer in default.classify(queries, explain=True) if answer.sensors_turned]
    assert sum(answer.status == "ok" for answer in turned) > 0.8 * len(queries)
    for answer in turned:
        assert (answer.sensors_turned, answer.sensors_dropped) == (list(AXES), {})
        assert "looks turned" in answer.warnings[0]
        assert answer.explanation.views.keys() & INVARIANT_VIEWS


@pytest.mark.parametrize("labels", [SWIPES, SWIPES + GESTURES])
def test_left_and_right_stay_apart_under_a_tilt(labels):
    classifier = Classifier(fit(gestures(12, labels)))
    assert share_right(classifier, gestures(15, SWIPES, seed=1)) == 1
    assert share_right(classifier, gestures(15, SWIPES, seed=1, degrees=30)) == 1


def test_a_failed_axis_or_a_new_gesture_is_no_turn(default, fixed):
    events, random = gestures(seed=1), np.random.default_rng(0)
    levels = stress.usual_levels(events)
    failed = [stress.fail(event, [AXES[index % 6]], "noise", levels, random) for index, event in enumerate(events)]
    answers = default.classify(failed)
    assert turned_share(answers) == 0
    assert [answer.sensors_dropped for answer in answers] == [
        answer.sensors_dropped for answer in fixed.classify(failed)
    ]
    violent = [mapped(event, lambda signal: 9 * signal) for event in gestures(2, degrees=90)]
    assert turned_share(default.classify(violent)) == 0


def test_with_any_orientation_a_turn_changes_nothing():
    classifier = Classifier(fit(gestures(), oriented("any")))
    assert classifier.dictionary.fusion.views.keys() <= INVARIANT_VIEWS.keys()
    upright, turned = (classifier.classify(gestures(3, seed=1, degrees=degrees)) for degrees in (0, 120))
    for one, other in zip(upright, turned, strict=True):
        assert other.residuals == pytest.approx(one.residuals, rel=0.02, abs=0.01)
        assert other.warnings == []
    assert share_right(classifier, gestures(5, seed=1, degrees=90), omit=ROTATION) == 1
    event = gestures(1, seed=1)[:1]
    assert classifier.classify(event, omit=["gyro_x"])[0].sensors_used == list(ACCELERATION)
    assert classifier.classify(event, omit=["acc_x"])[0].status == "no_evidence"


@pytest.mark.parametrize(("orientation", "status"), [(None, "unknown"), ("any", "ok")])
def test_a_tilted_machine_is_healthy_only_if_it_may_lie_any_way(orientation, status):
    classifier = Classifier(fit(gestures(30, ["shake"]), oriented(orientation)))
    answers = classifier.classify(gestures(5, ["shake"], seed=1, degrees=60))
    assert {answer.status for answer in answers} == {status}
    assert any("goes by its direction" in warning for warning in answers[0].warnings) == (orientation is None)


def test_with_any_orientation_a_fault_shows_without_the_gyroscope_too():
    classifier = Classifier(fit(gestures(20, ["shake"]), oriented("any")))
    violent = [mapped(event, lambda x: x.mean() + 6 * (x - x.mean())) for event in gestures(4, ["shake"], seed=1)]
    assert {answer.status for answer in classifier.classify(violent, omit=ROTATION)} == {"unknown"}


def test_any_orientation_refuses_views_that_go_by_direction():
    with pytest.raises(InvalidInputError, match="takes the views aligned_"):
        fit(gestures(2), Recipe(features={"kind": "fused", "orientation": "any", "views": {"quantiles": 1}}))


@pytest.mark.slow
def test_long_recordings_are_learned_in_windows_with_an_orientation_as_without():
    def recording(label, seed):
        parts = gestures(125, [label], seed, channels=ACCELERATION)
        return parts[0].replace(
            channels={name: np.concatenate([own.channels[name] for own in parts]) for name in ACCELERATION}
        )

    events = [recording(label, seed) for label in ("lift", "shake") for seed in range(2)]
    assert pieces_of(events, oriented("fixed"), Limits()).are_windows
    assert pieces_of(events, Recipe(), Limits()).recipe.features.orientation == "auto"


def test_a_list_of_views_is_kept_to_unless_an_orientation_is_given():
    listed = fit(gestures(3), Recipe(features={"kind": "fused", "views": ["quantiles"]})).fusion
    assert (list(listed.views), listed.when_turned) == (["quantiles"], None)
    both = fit(gestures(3), Recipe(features={"kind": "fused", "views": ["quantiles"], "orientation": "auto"})).fusion
    assert "aligned_quantiles" in both.when_turned.views


def test_one_event_a_class_is_enough():
    assert share_right(Classifier(fit(gestures(1))), gestures(4, seed=1, degrees=90)) > 0.8


def test_an_added_event_that_was_turned_makes_its_like_usual_also_in_a_file(default):
    query = gestures(1, seed=1, degrees=90)[0]
    grown = extend(replace(default.dictionary, changes_left=2), [query], Limits())
    assert grown.changes_left == 1
    loaded = DictionaryFile.from_bytes(DictionaryFile.new("grown", grown).to_bytes(), Limits()).dictionary
    queries = [query, *gestures(1, seed=2, degrees=180)]
    before, after = (Classifier(dictionary).classify(queries) for dictionary in (grown, loaded))
    assert [bool(answer.sensors_turned) for answer in before] == [False, True, True, True]
    assert [replace(answer, solver=None) for answer in after] == [replace(answer, solver=None) for answer in before]


def test_scores_of_copies_are_those_of_refitting_without_each_group():
    random, classes, groups = np.random.default_rng(0), np.arange(18) % 3, np.arange(18) // 4
    view, features = FittedView.fit("shape", stacked({"a": random.normal(size=(18, 8)) + classes[:, None]}), ["a"])
    scored, copies = score_view(view, features, classes, groups), features + random.normal(0, 0.2, features.shape)
    kernel, scores = scored.kernel, scores_of_copies(scored, copies.astype(np.float32), classes, groups)
    for group in np.unique(groups):
        kept = groups != group
        ridged = kernel.similarities[kept][:, kept] + (kernel.jitter + scored.ridge) * np.eye(kept.sum())
        expected = kernel.similarities_of(copies)[~kept][:, kept] @ np.linalg.solve(ridged, np.eye(3)[classes[kept]])
        assert scores[~kept] == pytest.approx(expected, abs=1e-3)

"""Dictionaries of what is normal."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Classifier, Event, InvalidInputError, Params, Recipe, fit
from solver.common.limits import Limits
from solver.common.sampling import latest_and_sample
from solver.curation.correction import Correction, corrected
from solver.dictionary import neighbours
from solver.events.recording import Recording, Span
from solver.learning.extension import extend
from solver.learning.folds import folds_in_time
from tests.support.data import knock_events
from tests.support.machines import RATE, WHINE_HZ, as_event, clips, fan


@pytest.fixture(scope="module")
def normal():
    return fit(clips(80))


def unknown_share(dictionary, events, **options):
    return np.mean([answer.status == "unknown" for answer in Classifier(dictionary).classify(events, **options)])


def with_channel(event, change):
    return event.replace(channels=event.channels | {"z": change(event.channels["z"])})


def test_events_without_labels_are_taken_as_healthy(normal):
    assert (normal.classes, normal.normal_label) == (["normal"], "normal")
    assert [warning[:20] for warning in normal.warnings] == ["no event has a label"]
    answers = Classifier(normal).classify(clips(100, seed=1))
    assert sum(answer.status != "ok" for answer in answers) <= 3
    assert {(answer.label, answer.probabilities) for answer in answers} == {("normal", None)}
    expected = normal.calibration.expected_false_alarms
    assert (expected.events, normal.calibration.expected_accuracy) == (80, None)
    assert expected.interval[0] <= expected.rate <= 0.04


def test_the_deviation_keeps_growing_and_unknown_begins_at_one(normal):
    by_whine = [Classifier(normal).classify(clips(8, seed=2, whine=whine)) for whine in (0, 0.2, 0.5, 2, 10, 100)]
    usual = [np.median([answer.deviation for answer in answers]) for answers in by_whine]
    assert usual[0] < 1 < usual[2]
    assert np.all(np.diff(usual) > 0)
    assert usual[-1] > 1.5 * usual[-2] > 3
    assert all((one.status == "unknown") == (one.deviation > 1) for answers in by_whine for one in answers)


def test_a_requests_rate_of_false_alarms_moves_the_status_and_not_the_deviation(normal):
    healthy = clips(100, seed=3)
    usual, eager = (Classifier(normal).classify(healthy, false_alarm_rate=rate) for rate in (None, 0.5))
    assert [answer.deviation for answer in usual] == [answer.deviation for answer in eager]
    assert 20 < sum(answer.status == "unknown" for answer in eager) < 65


@pytest.mark.parametrize("omit", [(), ("x",)])
def test_it_says_on_which_channel_and_in_which_band(normal, omit):
    (answer,) = Classifier(normal).classify(clips(1, seed=4, whine=1.0), explain=True, omit=omit)
    found = answer.explanation.deviations
    assert (answer.status, answer.sensors_dropped) == ("unknown", {})
    assert next(iter(found.channels)) == found.band.channel == "y"
    assert found.channels["y"] > 1.3 * found.channels["z"]
    assert found.channels.keys().isdisjoint(omit)
    assert WHINE_HZ - 25 < found.band.low < WHINE_HZ < found.band.high < WHINE_HZ + 25
    assert (found.band.unit, found.band.change_db > 10) == ("Hz", True)
    assert found.band.frequencies[np.argmax(np.subtract(found.band.query_db, found.band.nearest_db))] == pytest.approx(
        WHINE_HZ, abs=8
    )


def test_the_nearest_event_of_a_training_event_is_itself(normal):
    (answer,) = Classifier(normal).classify([normal.events[17]], explain=True)
    assert answer.explanation.deviations.nearest.index == 17
    assert answer.deviation < 0.3


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda signal: 0 * signal, "flat"),
        (lambda signal: signal.clip(-0.4, 0.4), "clipped"),
        (lambda signal: np.r_[signal[:50], np.full(206, signal[50])], "stuck"),
        (lambda signal: np.random.default_rng(0).normal(0, 3, len(signal)), None),
        (lambda signal: 5 * signal, None),
    ],
)
def test_a_failed_channel_is_left_out_and_a_strange_one_is_evidence(normal, change, fault):
    answers = Classifier(normal).classify([with_channel(event, change) for event in clips(5, seed=5)])
    expected = ("ok", {"z": fault}) if fault else ("unknown", {})
    assert [(answer.status, answer.sensors_dropped) for answer in answers] == [expected] * 5


def test_a_classifier_warns_first_of_a_strange_channel_that_it_ignores():
    dictionary = fit([*clips(15, label="slow"), *clips(15, label="fast", speed=70)])
    event = with_channel(clips(1, seed=6)[0], lambda signal: 30 * signal)
    screened, whole = (Classifier(dictionary).classify([event], screen=screen)[0] for screen in (True, False))
    assert screened.sensors_dropped == {"z": "unlike the dictionary"}
    assert screened.warnings[0].startswith("the answer ignores a strange channel")
    assert whole.status == "unknown"


def test_a_new_speed_is_normal_once_it_is_added_and_faults_are_still_caught(normal):
    assert unknown_share(normal, clips(10, seed=7, speed=55)) == 1
    told = extend(normal, clips(10, seed=8, speed=55), Limits())
    assert told.classes == ["normal"]
    assert unknown_share(told, clips(20, seed=7, speed=55)) <= 0.1
    assert unknown_share(told, clips(10, seed=9, whine=0.6)) == 1


def test_local_scales_raise_the_deviation_of_no_query(monkeypatch):
    events, queries = [*clips(70), *clips(8, seed=8, speed=55)], [*clips(20, seed=1), *clips(10, seed=7, speed=55)]

    def deviations():
        return np.array([answer.deviation for answer in Classifier(fit(events)).classify(queries)])

    with_scales = deviations()
    monkeypatch.setattr(neighbours, "_LARGEST_LOCAL_SCALE", 1)
    ratios = with_scales / deviations()
    assert ratios.max() < 1.001
    assert ratios.min() < 0.95


def test_a_single_event_that_is_added_counts_at_once_and_moves_no_threshold(normal):
    added = clips(1, seed=8, speed=55)
    told = extend(normal, added, Limits())
    assert (unknown_share(normal, added), unknown_share(told, added)) == (1, 0)
    assert told.calibration.novelty == normal.calibration.novelty


@pytest.mark.parametrize("count", [1, 4])
def test_a_first_fault_makes_a_classifier_that_still_knows_what_is_unlike_both(normal, count):
    dictionary = extend(normal, clips(count, seed=10, label="whine", whine=3.0), Limits())

    def verdicts(**state):
        answers = Classifier(dictionary).classify(clips(10, seed=11, **state))
        return {answer.label if answer.status == "ok" else answer.status for answer in answers}

    assert dictionary.normal_label == "normal"
    assert (verdicts(), verdicts(whine=3.0)) == ({"normal"}, {"whine"})
    assert verdicts(speed=55) == {"unknown"}
    assert "normal" not in verdicts(whine=0.5)
    assert unknown_share(dictionary, [with_channel(event, lambda z: 5 * z) for event in clips(3, seed=12)]) == 1

    renamed = corrected(dictionary, Correction(rename={"normal": "fine"}, remove=list(range(80, 80 + count))), Limits())
    assert (renamed.classes, renamed.normal_label) == (["fine"], "fine")


@pytest.mark.parametrize(("seconds", "window", "is_too_little"), [(70, 1000, False), (9, 300, True)])
def test_one_recording_is_cut_into_windows(seconds, window, is_too_little):
    random = np.random.default_rng(0)
    dictionary = fit([as_event(fan(seconds, random))])
    assert (dictionary.mode, dictionary.extractor.lengths["x"]) == ("states", window)
    assert any(f"too little time, only {seconds} s" in warning for warning in dictionary.warnings) == is_too_little
    assert not any("drifts" in warning for warning in dictionary.warnings)
    answers = Classifier(dictionary).classify([as_event(fan(2, random, whine=whine)) for whine in (0, 0.5)])
    assert [answer.status for answer in answers] == ["ok", "unknown"]


def test_a_short_addition_to_a_long_recording_keeps_its_windows():
    random = np.random.default_rng(0)
    long, short = (as_event(fan(seconds, random)[:, ::4]).replace(rates={}) for seconds in (400, 8))
    dictionary = fit([long, short], Recipe(features={"kind": "fused", "segment_length": 128}))
    assert np.count_nonzero(dictionary.atoms.events == 1) == 30


def test_drift_is_warned_of():
    random = np.random.default_rng(0)
    warming = [as_event(fan(0.256, random, speed=speed)) for speed in np.linspace(40, 70, 80)]
    assert any("drifts" in warning for warning in fit(warming).warnings)
    random.shuffle(warming)
    assert not any("drifts" in warning for warning in fit(warming).warnings)


def test_each_speed_of_a_few_groups_is_held_out_by_time_so_the_threshold_stays_low():
    speeds = (30, 45, 60, 75, 90)
    events = [event.replace(group=str(speed)) for speed in speeds for event in clips(16, seed=speed, speed=speed)]
    assert unknown_share(fit(events), clips(10, seed=1, speed=45, whine=0.6)) == 1


def test_ready_features_are_learned_too():
    random = np.random.default_rng(0)
    dictionary = fit([Event(segments={"gauge": row}) for row in random.normal(size=(60, 6))])
    answers = Classifier(dictionary).classify([Event(segments={"gauge": np.full(6, far)}) for far in (0.1, 5, 500)])
    assert [answer.status for answer in answers] == ["ok", "unknown", "unknown"]
    assert answers[2].deviation > 10 * answers[1].deviation


def test_of_several_bursts_in_a_query_the_odd_one_is_answered():
    random = np.random.default_rng(0)
    dictionary = fit([event for event in knock_events(30) if event.label == "hum"])
    usual, odd = (next(event for event in knock_events(1, seed=1) if event.label == own) for own in ("hum", "whine"))
    pause = {name: random.normal(0, 0.003, 1500) for name in usual.channels}
    signals = {
        name: np.concatenate([pause[name], usual.channels[name], pause[name], 0.7 * odd.channels[name], pause[name]])
        for name in pause
    }
    (answer,) = Classifier(dictionary).classify([usual.replace(channels=signals)])
    assert (dictionary.mode, answer.status) == ("bursts", "unknown")
    assert answer.location.start > 3000


def test_a_recording_with_one_label_throughout_is_healthy_and_marks_need_to_be_told_so():
    event = as_event(fan(12, np.random.default_rng(0)))

    def learned(spans, **options):
        recording = Recording(event, tuple(Span(start * RATE, stop * RATE, "fine") for start, stop in spans))
        marks = [recording.cut_as_mark(span) for span in recording.spans]
        return fit(marks, Recipe(**options), recordings=[recording])

    assert learned([(0, 12)]).normal_label == "fine"
    with pytest.raises(InvalidInputError, match='if it means healthy, give "normal_label"'):
        learned([(0, 4), (6, 11)])
    told = learned([(0, 4), (6, 11)], normal_label="fine")
    assert (told.classes, told.detector) == (["fine"], None)


def test_what_could_only_be_answered_ok_is_refused(normal):
    classifier = Classifier(normal)
    ready = Event(segments=classifier.queries(clips(1))[0].features)
    for arguments in ([clips(1), "ms-jsr"], [clips(1), None, Params(noise=0.5)], [[ready]]):
        with pytest.raises(InvalidInputError, match="only tells unknown events"):
            classifier.classify(*arguments)
    with pytest.raises(InvalidInputError, match="it takes 3 events"):
        fit(clips(2))
    with pytest.raises(InvalidInputError, match="both healthy and background"):
        fit(clips(5, label="idle"), Recipe(background_label="idle"))


@given(st.lists(st.tuples(st.sampled_from("ab"), st.sampled_from([None, "p", "q", "r"])), min_size=1, max_size=80))
def test_folds_in_time_hold_every_event_out_once_and_in_order_within_its_group(kinds):
    events = [Event(segments={"gauge": [1.0]}, label=label, group=group) for label, group in kinds]
    folds = folds_in_time(events, 5)
    assert sorted(index for fold in folds for index in fold.held_out) == list(range(len(events)))
    fold_of = {index: number for number, fold in enumerate(folds) for index in fold.held_out}
    for kind in set(kinds):
        own = [fold_of[index] for index, other in enumerate(kinds) if other == kind]
        assert own == sorted(own)


@given(st.lists(st.integers(0, 2), min_size=1, max_size=400), st.integers(30, 100))
def test_a_sample_keeps_the_latest_rows_and_every_class(classes, most):
    classes = np.array(classes)
    chosen = latest_and_sample(classes, most)
    assert len(set(chosen)) == len(chosen) <= most
    assert set(range(len(classes))[-(most // 3) + 1 :]) <= set(chosen)
    assert set(classes[chosen]) == set(classes)

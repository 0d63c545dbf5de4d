import numpy as np
import pytest
from scipy.stats import binomtest

from solver import Classifier, Event, Params, Recipe, fit
from solver.common.limits import Limits
from solver.confidence.accuracy import leads_beyond_chance
from solver.evaluation.scores import calibration_error
from solver.learning.extension import extend
from tests.support.data import CHANNELS, feature_events, knock_events, mapped, share_right, signal_events


@pytest.fixture(scope="module")
def calibrated():
    return fit(feature_events(60, spread=2.6), Recipe(defaults={"model": "kernel-ridge"}, false_alarm_rate=0.05))


def share_unknown(answers):
    return np.mean([answer.status == "unknown" for answer in answers])


@pytest.mark.parametrize("channels", [CHANNELS, ["left", "floor"], ["right"]])
def test_probabilities_and_false_alarms_hold_on_any_channels(calibrated, channels):
    events = [e.replace(channels={c: e.channels[c] for c in channels}) for e in feature_events(300, seed=1, spread=2.6)]
    answers = Classifier(calibrated).classify(events)
    right = [answer.label == event.label for answer, event in zip(answers, events, strict=True)]
    assert 0.4 < np.mean(right) < 0.97, "the task must leave room for doubt"
    assert calibration_error([answer.probabilities[answer.label] for answer in answers], right) < 0.08
    assert all(max(answer.probabilities, key=answer.probabilities.get) == answer.label for answer in answers)
    assert share_unknown(answers) < 0.1


@pytest.mark.parametrize("rate", [0.05, 0.3])
def test_the_false_alarm_rate_is_the_share_of_known_events_that_are_unknown(calibrated, rate):
    answers = Classifier(calibrated).classify(feature_events(300, seed=1, spread=2.6), false_alarm_rate=rate)
    assert rate / 5 < share_unknown(answers) < 1.5 * rate
    assert all((answer.status == "unknown") == (answer.novelty > 1 - rate) for answer in answers)


@pytest.mark.parametrize("make", [feature_events, signal_events, knock_events])
def test_a_dozen_events_tell_a_new_kind_of_event_which_keeps_its_nearest_label(make):
    classifier = Classifier(fit([event for event in make(6) if event.label != "whine"]))
    test = make(20, seed=1)
    new, known = (classifier.classify([e for e in test if (e.label == "whine") == is_new]) for is_new in (True, False))
    assert share_unknown(new) >= 0.9
    assert share_unknown(known) <= 0.05
    assert {answer.label for answer in new} <= {"hum", "buzz"}


def test_a_known_event_that_drifted_a_little_is_not_unknown():
    """Held-out events of one run lie very close to each other; the next run's do not."""
    classifier = Classifier(fit(feature_events(16, spread=0.02)))
    drifted = [mapped(event, lambda rows: rows + 0.15) for event in feature_events(4, seed=1, spread=0.02)]
    assert [answer.status for answer in classifier.classify(drifted)] == ["ok"] * 12


def test_white_noise_is_unknown_unless_training_events_are_white_noise():
    random = np.random.default_rng(0)

    def hiss(level, label=None):
        return Event(signals={name: level * random.normal(size=256) for name in CHANNELS}, label=label)

    (answer,) = Classifier(fit(signal_events())).classify([hiss(0.3)])
    assert (answer.status, answer.novelty) == ("unknown", 1)
    assert "white noise" in answer.warnings[0]
    quarter_rate = Event(
        signals={name: 0.4 * np.sin(1.57 * np.arange(256)) + hiss(0.3).channels[name] for name in CHANNELS}
    )
    assert "white noise" not in " ".join(Classifier(fit(signal_events())).classify([quarter_rate])[0].warnings)
    with_pauses = fit([*signal_events(), *(hiss(0.3, "pause") for _ in range(4))])
    (answer,) = Classifier(with_pauses).classify([hiss(0.3)])
    assert (answer.label, answer.status) == ("pause", "ok")


def test_additions_stay_calibrated_and_other_weights_say_that_they_are_not(calibrated):
    classifier, events = Classifier(calibrated), feature_events(1, spread=2.6)[:1]
    (answer,) = classifier.classify(events)
    assert classifier.classify(events, answer.model, Params(**answer.params))[0].probabilities == answer.probabilities
    assert Classifier(extend(calibrated, events, Limits())).classify(events)[0].probabilities
    for (other,) in (classifier.classify(events, "ms-jsr"), classifier.classify(events, params=Params(ridge=7))):
        assert (other.probabilities, other.novelty, other.status) == (None, None, "ok")
        assert "no longer apply" in other.warnings[-1]


def test_the_expected_accuracy_is_what_new_events_get(calibrated):
    low, high = calibrated.calibration.expected_accuracy.interval
    assert low < share_right(Classifier(calibrated), feature_events(300, seed=1, spread=2.6)) < high < low + 0.15


def test_choosing_views_and_channels_does_not_flatter_random_labels():
    random, accuracies = np.random.default_rng(0), []
    for _ in range(4):
        noise = random.normal(size=(24, 8, 32))
        events = [Event(signals=dict(zip("abcdefgh", x, strict=True)), label=i % 2) for i, x in enumerate(noise)]
        accuracies.append(fit(events).calibration.expected_accuracy.accuracy)
    assert np.mean(accuracies) < 0.62


def test_groups_make_the_expected_accuracy_honest():
    random = np.random.default_rng(0)
    runs = random.normal(size=(40, 40))
    events = [
        Event(signals={"x": run + 0.05 * random.normal(size=40)}, label=number % 2, group=number)
        for number, run in enumerate(runs)
        for _ in range(3)
    ]
    honest = fit(events).calibration.expected_accuracy
    flattered = fit([event.replace(group=None) for event in events]).calibration.expected_accuracy
    one_run_a_class = fit([event.replace(group=event.label) for event in events]).calibration.expected_accuracy
    assert honest.accuracy < 0.7 < 0.95 < flattered.accuracy
    assert [one.optimistic for one in (honest, flattered, one_run_a_class)] == [False, True, True]


@pytest.mark.parametrize("make", [feature_events, signal_events])
def test_one_event_a_class_gives_probabilities_but_no_expected_accuracy(make):
    dictionary = fit(make(1))
    assert dictionary.calibration.expected_accuracy is None
    assert "unknowable" in dictionary.warnings[-1]
    for event, answer in zip(make(2, seed=1), Classifier(dictionary).classify(make(2, seed=1)), strict=True):
        assert (answer.label, answer.status) == (event.label, "ok")
        assert 0.5 < answer.probabilities[event.label] < 0.999


@pytest.mark.parametrize(("wins", "losses"), [(0, 0), (4, 0), (5, 0), (8, 2), (9, 2), (2, 9), (40, 25), (40, 26)])
def test_a_lead_beyond_chance_is_a_sign_test(wins, losses):
    right, others = [1] * wins + [0] * losses + [1, 0], [0] * wins + [1] * losses + [1, 0]
    expected = bool(wins) and binomtest(wins, wins + losses, alternative="greater").pvalue < 0.05
    assert leads_beyond_chance(right, others, range(len(right)), 0.05) == expected
    assert not leads_beyond_chance(right, others, [0] * len(right), 0.05), "one group is one piece of evidence"

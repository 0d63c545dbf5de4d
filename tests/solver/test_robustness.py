import numpy as np
import pytest

from solver import Classifier, Event, Params, Recipe, fit
from solver.common.limits import Limits
from solver.evaluation.scores import calibration_error
from solver.learning.extension import extend
from solver.problem.models import MODELS
from solver.tuning.candidates import TuneOptions
from solver.tuning.search import tune
from tests.support.data import CHANNELS, feature_events, mapped, signal_events

NOISE = np.random.default_rng(0).normal(size=256)
FAULTS = {
    "flat": lambda x: np.full_like(x, 0.7),
    "stuck": lambda x: np.where(np.arange(256) < 90, x, x[90]),
    "clipped": lambda x: np.clip(4 * x, -0.5, 0.5),
    "unlike the dictionary": lambda x: NOISE,
}


def broken(event, change, channel="right"):
    return event.replace(channels=event.channels | {channel: change(event.channels[channel])})


def without(event, channel="right"):
    return event.replace(
        channels={name: values for name, values in event.channels.items() if name != channel}, rates={}
    )


@pytest.mark.parametrize("sensors", [None, {"all": CHANNELS}])
@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_channel_is_named_and_the_answer_is_as_without_it(fault, sensors):
    classifier, event = Classifier(fit(signal_events(10), Recipe(sensors=sensors))), signal_events(seed=1)[1]
    failed, absent = classifier.classify([broken(event, FAULTS[fault]), without(event)])
    assert (failed.label, failed.sensors_dropped) == ("buzz", {"right": fault})
    assert failed.residuals == pytest.approx(absent.residuals)
    assert '"right"' in failed.warnings[0]
    assert not classifier.classify([broken(event, FAULTS[fault])], screen=False)[0].sensors_dropped


def test_clean_events_and_shared_noise_lose_no_channel():
    classifier, events = Classifier(fit(signal_events(10))), signal_events(20, seed=1)
    assert not any(answer.sensors_dropped for answer in classifier.classify(events))
    assert not any(a.sensors_dropped for a in classifier.classify([mapped(e, lambda x: x + NOISE) for e in events]))


def test_far_out_features_are_dropped_unless_the_model_can_absorb_them():
    classifier, event = (
        Classifier(fit(feature_events(8))),
        broken(feature_events(seed=1)[0], lambda x: x + 30 * np.eye(2, 8)),
    )
    assert classifier.classify([event], "ms-jsr")[0].sensors_used == ["left", "floor"]
    assert classifier.classify([event], "ms-jsr+e")[0].sensors_used == CHANNELS


def test_with_no_usable_sensor_there_is_no_evidence():
    (answer,) = Classifier(fit(signal_events())).classify([mapped(signal_events()[0], np.zeros_like)], explain=True)
    assert (answer.label, answer.status, answer.sensors_used) == (None, "no_evidence", [])


def test_dead_training_channels_are_reported_and_do_no_harm():
    events, queries = signal_events(8), signal_events(3, seed=1)
    damaged = fit([broken(e, np.zeros_like) if index in (0, 3, 4) else e for index, e in enumerate(events)])
    assert 'channel "right" is dead in "#0", "#3", "#4"' in damaged.warnings[0]
    for ours, clean in zip(
        Classifier(damaged).classify(queries), Classifier(fit(events)).classify(queries), strict=True
    ):
        assert (ours.label, ours.margin) == (clean.label, pytest.approx(clean.margin, abs=0.1))


def test_silence_that_marks_a_class_is_a_signal():
    events = [mapped(e, np.zeros_like) if e.label == "hum" else e for e in signal_events(6)]
    assert Classifier(fit(events)).classify(events[:1])[0].label == "hum"


@pytest.fixture(scope="module")
def calibrated():
    return tune(fit(feature_events(60, spread=2.6)), TuneOptions(model="kernel-ridge", budget_seconds=600)).dictionary


@pytest.mark.parametrize("channels", [CHANNELS, ["left", "floor"], ["right"]])
def test_probabilities_and_false_alarms_hold_on_any_channels(calibrated, channels):
    events = [e.replace(channels={c: e.channels[c] for c in channels}) for e in feature_events(300, seed=1, spread=2.6)]
    answers = Classifier(calibrated).classify(events)
    right = [answer.label == event.label for answer, event in zip(answers, events, strict=True)]
    assert 0.4 < np.mean(right) < 0.97, "the task must leave room for doubt"
    assert calibration_error([answer.probabilities[answer.label] for answer in answers], right) < 0.08
    assert 0.01 < np.mean([answer.status == "unknown" for answer in answers]) < 0.1
    looser = Classifier(calibrated).classify(events, false_alarm_rate=0.3)
    assert 0.15 < np.mean([answer.status == "unknown" for answer in looser]) < 0.4


def test_a_new_kind_of_event_is_unknown_but_keeps_its_nearest_label():
    dictionary = tune(
        fit([e for e in feature_events(15) if e.label != "whine"]), TuneOptions(model="ms-jsr")
    ).dictionary
    answers = Classifier(dictionary).classify([e for e in feature_events(5, seed=1) if e.label == "whine"])
    assert {answer.status for answer in answers} == {"unknown"}
    assert {answer.label for answer in answers} <= {"hum", "buzz"}


def test_a_calibration_that_no_longer_applies_says_so(calibrated):
    classifier, events = Classifier(calibrated), feature_events(1, spread=2.6)[:1]
    (answer,) = classifier.classify(events)
    assert classifier.classify(events, answer.model, Params(**answer.params))[0].probabilities == answer.probabilities
    for (stale,) in (
        classifier.classify(events, "ms-jsr"),
        classifier.classify(events, params=Params(ridge=7)),
        Classifier(extend(calibrated, events, Limits())).classify(events),
    ):
        assert (stale.probabilities, stale.status) == (None, "ok")
        assert "no longer apply" in stale.warnings[-1]


@pytest.mark.parametrize("model", MODELS)
def test_an_explanation_adds_up_and_points_to_the_event_that_was_copied(model):
    events = [event.replace(id=f"e{index}") for index, event in enumerate(feature_events(4, (8, 5, 12), spread=1))]
    (answer,) = Classifier(fit(events)).classify([events[4]], model, explain=True)
    why = answer.explanation
    assert (why.events[0].id, why.events[0].label) == ("e4", answer.label)
    assert answer.concentration >= why.events[0].weight > 0.4
    assert {c: sum(row[c] for row in why.residuals.values()) for c in answer.residuals} == pytest.approx(
        answer.residuals
    )
    for sensor, split in why.split.items():
        assert np.allclose(np.sum([split.reconstruction, split.interference, split.remainder], axis=0), split.query)
        if model not in ("ms-kerjsr", "kernel-ridge"):
            assert np.sum(np.square(split.remainder)) == pytest.approx(why.residuals[sensor][answer.label])


def test_the_explanation_finds_the_interference_that_was_added():
    events, random = feature_events(4, (60, 60, 60), spread=0.05), np.random.default_rng(0)
    classifier, hum = Classifier(fit(events[1:], Recipe(scaling="none"))), 3 * random.normal(size=60)
    why = classifier.classify([mapped(events[0], lambda x: x + hum)], "ms-jsr+l", explain=True)[0].explanation
    assert why.removed.rank == 1
    assert np.corrcoef(why.split["left"].interference[0], hum)[0, 1] > 0.9
    spiked = Event(segments={name: rows + 20 * np.eye(2, 60) for name, rows in events[0].channels.items()})
    assert classifier.classify([spiked], "ms-jsr+e", explain=True)[0].explanation.removed.nonzero == 6

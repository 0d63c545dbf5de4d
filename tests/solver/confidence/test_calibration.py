import numpy as np
import pytest

from solver import Classifier, Params, fit
from solver.common.limits import Limits
from solver.evaluation.scores import calibration_error
from solver.learning.extension import extend
from solver.tuning.candidates import TuneOptions
from solver.tuning.search import tune
from tests.support.data import CHANNELS, feature_events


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

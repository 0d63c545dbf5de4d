import numpy as np
import pytest

from solver import Classifier, Event, Recipe, fit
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


def test_a_few_ties_in_a_very_short_signal_are_not_clipping():
    def rising(label, seed):
        signals = np.random.default_rng(seed).random((2, 8)) + label * np.arange(8) / 8
        return Event(signals=dict(zip(CHANNELS, signals, strict=False)), label=label)

    classifier = Classifier(fit([rising(seed % 2, seed) for seed in range(40)]))
    tied, clipped = (broken(rising(0, 99), lambda x, n=n: np.minimum(x, np.sort(x)[-n])) for n in (2, 6))
    dropped = [answer.sensors_dropped for answer in classifier.classify([tied, clipped])]
    assert [list(own) for own in dropped] == [[], ["right"]]

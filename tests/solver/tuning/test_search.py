import numpy as np
import pytest

from solver import Classifier, Event, Recipe, fit
from solver.common.limits import Limits
from solver.evaluation.evaluate import evaluate
from solver.evaluation.options import EvaluateOptions
from solver.events import stress
from solver.learning.extension import extend
from solver.tuning.options import TuneOptions
from solver.tuning.search import tune
from tests.support.data import feature_events, mapped, share_right, signal_events

QUICK = EvaluateOptions(compare=False)


def test_tuning_mends_a_bad_front_end_and_repeats_with_its_seed():
    random = np.random.default_rng(0)

    def knock(label):
        """The two classes have one spectrum, and differ in when the knock comes."""
        burst = np.roll(np.pad(3 * random.normal(size=16), (0, 80)), {"early": 10, "late": 70}[label])
        return Event(signals={"x": burst + 0.3 * random.normal(size=96)}, label=label)

    training, test = ([knock(label) for label in ["early", "late"] * 15] for _ in range(2))
    untuned = fit(training, Recipe(features="cepstrum"))
    first, second = (tune(untuned, TuneOptions(seed=3, budget_seconds=600)) for _ in range(2))
    assert evaluate(untuned, QUICK, test)["accuracy"] < 0.8
    assert evaluate(first.dictionary, QUICK, test)["accuracy"] > 0.95
    assert first.report["ranking"] == second.report["ranking"]
    assert first.report["best_sparse"]["model"].startswith("ms-")
    assert "optimistic" in first.report["warnings"][-1]


def test_pins_hold_even_on_the_shortest_budget():
    pins = {"features": "cepstrum", "scaling": "unit", "sensors": {}, "model": "ms-jsr+l", "params": {"lambda_l": 2}}
    tuned = tune(fit(signal_events()), TuneOptions(**pins, budget_seconds=1))
    for entry in tuned.report["ranking"]:
        assert (entry["features"]["kind"], entry["scaling"], entry["sensors"]) == ("cepstrum", "unit", None)
        assert (entry["model"], entry["params"]["lambda_l"]) == ("ms-jsr+l", 2)
    assert tuned.dictionary.model == "ms-jsr+l"


def test_tuning_keeps_what_it_started_from_unless_something_does_better():
    start = fit(signal_events(6))
    tuned = tune(start, TuneOptions(false_alarm_rate=0.05))
    assert len(tuned.report["ranking"]) > 3
    assert "so they stay" in tuned.report["warnings"][0]
    assert (tuned.dictionary.model, tuned.dictionary.fusion.weights) == (start.model, start.fusion.weights)
    assert tuned.dictionary.calibration.false_alarm_rate == 0.05
    assert extend(tuned.dictionary, signal_events(1, seed=1), Limits()).calibration.false_alarm_rate == 0.05


def test_tuning_mends_bad_weights():
    start = fit(feature_events(12, spread=1), Recipe(defaults={"model": "ms-jsr", "params": {"noise": 50}}))
    tuned = tune(start, TuneOptions(budget_seconds=600))
    test = feature_events(20, seed=1, spread=1)
    assert share_right(Classifier(start), test) < 0.5 < 0.9 < share_right(Classifier(tuned.dictionary), test)
    assert "optimistic" in evaluate(tuned.dictionary, QUICK)["warnings"][0]


def test_tuning_learns_a_background_and_the_recipe_keeps_it():
    random = np.random.default_rng(0)

    def motor(label):
        """Steady, so that noise cannot be told from its pauses."""
        pitch = {"low": 0.8, "high": 1.6}[label]
        wave = np.sin(pitch * np.arange(256) + 6 * random.random())
        return Event(signals={"x": wave + 0.3 * random.normal(size=256)}, label=label)

    # A hum at the pitch of the low class.
    hum = [Event(signals={"n": np.sin(0.8 * np.arange(8000)) + 0.05 * random.normal(size=8000)})]
    training, test = ([motor(label) for label in ["low", "high"] * 16] for _ in range(2))
    noisy = [stress.interfere(event, hum, -12, random) for event in test]
    added = noisy[0].channels["x"] - test[0].channels["x"]
    assert added.var() / test[0].channels["x"].var() == pytest.approx(10**1.2)
    plain = fit(training)
    tuned = tune(plain, TuneOptions(snr_db=[-12], budget_seconds=600), hum).dictionary
    assert share_right(Classifier(plain), noisy) < 0.75
    for dictionary in (tuned, extend(tuned, test[:2], Limits())):
        assert share_right(Classifier(dictionary), [*test, *noisy]) > 0.9


def test_pinning_a_scaling_means_a_single_front_end_as_in_an_upload():
    tuned = tune(fit(signal_events()), TuneOptions(scaling="unit", model="ms-jsr")).dictionary
    assert (tuned.fusion, tuned.extractor.features.kind, tuned.scaling) == (None, "spectrum", "unit")


def test_pinning_a_kind_keeps_the_segments():
    dictionary = fit(signal_events(), Recipe(features={"kind": "spectrum", "segment_length": 128}))
    tuned = tune(dictionary, TuneOptions(features="cepstrum", model="kernel-ridge")).dictionary
    assert (tuned.extractor.features.kind, tuned.extractor.lengths["left"]) == ("cepstrum", 128)


def test_tuning_copes_with_large_offsets_and_with_kernels_that_fit_only_a_fold():
    events = [mapped(event, lambda x: x + 1e8) for event in feature_events(10)]
    limits = Limits(max_matrix_bytes=32 * 3 * 55**2)
    tuned = tune(fit(events, limits=limits), TuneOptions(sensors={}, budget_seconds=10), limits=limits)
    assert tuned.report["winner"]["accuracy"] == 1
    assert "ker" not in tuned.dictionary.model

import numpy as np
import pytest

from solver import Event, Recipe, fit
from solver.common.limits import Limits
from solver.evaluation import stress
from solver.evaluation.evaluate import evaluate
from solver.evaluation.options import EvaluateOptions
from solver.tuning.candidates import TuneOptions
from solver.tuning.search import tune
from tests.support.data import feature_events, mapped, signal_events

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
        assert (entry["model"], entry["params"]) == ("ms-jsr+l", {"lambda_l": 2})
    assert tuned.dictionary.model == "ms-jsr+l"


def test_a_near_tie_goes_to_the_candidate_that_survives_a_failed_sensor():
    ranking = tune(fit(feature_events(10, spread=0.9)), TuneOptions(budget_seconds=600)).report["ranking"]
    survivals = [entry["accuracy_with_failed_sensors"] for entry in ranking if entry["accuracy_with_failed_sensors"]]
    assert len(survivals) > 1
    assert ranking[0]["accuracy_with_failed_sensors"] == max(survivals)


def test_tuning_with_a_background_picks_what_holds_up_under_it():
    random = np.random.default_rng(0)

    def beep(label):
        time = np.arange(512)
        wave = np.sin({"low": 0.8, "high": 1.0}[label] * time) * (np.abs(time - 256) < 60)
        return Event(signals={"x": wave + 0.02 * random.normal(size=512)}, label=label)

    # Steady noise whose slope makes a low beep's bands the louder ones.
    hum = [Event(signals={"n": np.convolve(random.normal(size=8000), np.sinc(0.29 * np.arange(-40, 41)), "valid")})]
    training, test = ([beep(label) for label in ["low", "high"] * 12] for _ in range(2))
    noisy = [stress.interfere(event, hum, -6, random) for event in test]
    assert np.var(noisy[0].channels["x"] - test[0].channels["x"]) / test[0].channels["x"].var() == pytest.approx(
        10**0.6
    )
    plain = fit(training)
    tuned = tune(plain, TuneOptions(snr_db=[-6], budget_seconds=600), hum).dictionary
    assert evaluate(plain, QUICK, noisy)["accuracy"] < 0.75 < 0.9 < evaluate(tuned, QUICK, noisy)["accuracy"]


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

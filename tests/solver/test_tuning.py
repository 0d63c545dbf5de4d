import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn.base import clone
from sklearn.kernel_ridge import KernelRidge
from sklearn.metrics import confusion_matrix, precision_score
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from solver import Classifier, Event, InvalidInputError, Params, Recipe, SparseFuseClassifier, fit
from solver.common.limits import Limits
from solver.evaluation import scores, stress
from solver.evaluation.evaluate import evaluate
from solver.evaluation.folds import make_folds
from solver.evaluation.options import EvaluateOptions
from solver.tuning.candidates import TuneOptions
from solver.tuning.search import tune
from tests.support.data import CHANNELS, feature_events, mapped, signal_events

QUICK = EvaluateOptions(compare=False)


def coloured_noise(random, samples=512):
    """Noise with a spectrum of its own, so that its segments resemble each other and nothing else."""
    return np.convolve(random.normal(size=samples + 15), random.normal(size=16), "valid")


@given(
    st.lists(st.tuples(st.sampled_from("abc"), st.sampled_from([None, *"uvwxyz"])), min_size=1, max_size=40),
    st.integers(2, 6),
)
def test_folds_keep_groups_together_and_hold_no_event_out_twice(rows, count):
    rows = [("a", None), ("a", None), ("b", None), ("b", None), *rows]
    events = [Event(segments={"x": [1]}, label=label, group=group) for label, group in rows]
    folds, _ = make_folds(events, count, 0)
    held = [index for fold in folds for index in fold.held_out]
    assert len(held) == len(set(held)) >= 4
    for fold in folds:
        assert sorted(fold.training + fold.held_out) == list(range(len(events)))
        assert not {rows[i][1] for i in fold.training} & {rows[i][1] for i in fold.held_out} - {None}


def test_random_labels_on_overlapping_segments_score_chance():
    random = np.random.default_rng(0)
    events = [Event(signals={"x": coloured_noise(random)}, label="ab"[index % 2]) for index in range(80)]
    features = {"kind": "spectrum", "bands": 16, "segment_length": 256, "overlap": 0.75}
    dictionary = fit(events, Recipe(features=features))
    seen_before = [
        a.label == e.label for a, e in zip(Classifier(dictionary).classify(events[:20]), events, strict=False)
    ]
    assert all(seen_before), "a leak would show"
    assert 0.3 < evaluate(dictionary, QUICK)["accuracy"] < 0.7
    assert tune(dictionary, TuneOptions(features=features, model="kernel-ridge")).report["winner"]["accuracy"] < 0.7


def test_groups_stop_a_run_from_vouching_for_itself():
    random = np.random.default_rng(1)
    runs = [coloured_noise(random, 2048).reshape(4, -1) for _ in range(40)]
    events = [Event(signals={"x": part}, label="ab"[n % 2], group=n) for n, run in enumerate(runs) for part in run]
    assert evaluate(fit([event.replace(group=None) for event in events]), QUICK)["accuracy"] > 0.9
    assert evaluate(fit(events), QUICK)["accuracy"] < 0.7
    with pytest.raises(InvalidInputError, match="finer groups"):
        evaluate(fit([event.replace(group=event.label) for event in events]), QUICK)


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


def test_the_report_agrees_with_scikit_learn_and_scipy():
    random = np.random.default_rng(0)
    true, given_labels = (random.choice(list("abc"), 50).tolist() for _ in range(2))
    report = scores.report(true, given_labels, list("abc"))
    assert [row[:3] for row in report["confusion"]["counts"]] == confusion_matrix(true, given_labels).tolist()
    assert [c["precision"] for c in report["classes"].values()] == pytest.approx(
        precision_score(true, given_labels, average=None)
    )
    wilson = binomtest(round(50 * report["accuracy"]), 50).proportion_ci(method="wilson")
    assert report["interval"] == pytest.approx(list(wilson))


def test_the_comparison_shows_which_sensor_knows_the_answer():
    random = np.random.default_rng(0)
    events = [e.replace(channels=e.channels | {"floor": random.normal(size=(2, 8))}) for e in feature_events(8)]
    result = evaluate(
        fit(events), EvaluateOptions(model="kernel-ridge", sensor_sets=[["left", "floor"]], failed_shares=[1])
    )
    rows = {",".join(row["sensors"]): row["accuracy"] for row in result["comparison"]["rows"]}
    assert list(rows) == [*CHANNELS, "left,floor", ",".join(CHANNELS)]
    assert max(rows["floor"].values()) < 0.7 < 0.9 < min(rows["left"].values())
    assert result["best_sparse"]["accuracy"] == 1
    assert result["failed_channels"][0]["zero"] == 0


def test_kernel_ridge_is_scikit_learns():
    events, query = feature_events(4, widths=(8,), segments=1), feature_events(1, widths=(8,), segments=1, seed=1)[0]
    params = Params(ridge=0.2, kernel={"kind": "rbf", "eta": 3})
    (answer,) = Classifier(fit(events, Recipe(scaling="none"))).classify([query], "kernel-ridge", params)
    targets = np.tile(np.eye(3), (4, 1)) - 1 / 3
    model = KernelRidge(alpha=0.2, kernel="rbf", gamma=1 / 9).fit(
        np.vstack([e.channels["left"] for e in events]), targets
    )
    expected = ((np.eye(3) - 1 / 3 - model.predict(query.channels["left"])) ** 2).sum(axis=1)
    assert list(answer.residuals.values()) == pytest.approx(expected)


def test_the_estimator_works_in_pipelines_and_grid_searches():
    events = signal_events(6)
    x, y = np.array([list(e.channels.values()) for e in events]), np.tile([30, 10, 20], 6)
    pipeline = make_pipeline(FunctionTransformer(np.negative), clone(SparseFuseClassifier(sensors={"pair": [0, 1]})))
    grid = {"sparsefuseclassifier__features": ["raw", "spectrum"], "sparsefuseclassifier__noise": np.array([0.05, 0.2])}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(x[:15], y[:15])
    assert search.predict(x[15:]).tolist() == [30, 10, 20]
    assert search.decision_function(x[15:]).argmax(axis=1).tolist() == [2, 0, 1]
    with pytest.raises(ValueError, match="features"):
        search.predict(x[:, :2])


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


def test_evaluation_goes_by_the_dictionarys_names_and_skips_models_that_cannot_run():
    events = [mapped(event, lambda x: 1000 * x) for event in feature_events(1, segments=1)]
    shouted = [event.replace(channels={n.upper(): v for n, v in event.channels.items()}) for event in events]
    options = EvaluateOptions(model="ms-jsr+e", params={"noise": 0}, failed_shares=[0.4])
    plain, loud = (evaluate(fit(feature_events(1, segments=1, seed=1)), options, test) for test in (events, shouted))
    assert plain == loud
    assert plain["comparison"]["rows"][-1]["accuracy"]["ms-jsr"] is None
    with pytest.raises(InvalidInputError, match='event "#3"'):
        evaluate(fit(events), QUICK, [*events, feature_events(1, widths=(5,))[0]])

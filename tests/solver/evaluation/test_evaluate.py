import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binomtest
from sklearn.metrics import confusion_matrix, precision_score

from solver import Classifier, Event, InvalidInputError, Recipe, fit
from solver.evaluation import scores
from solver.evaluation.evaluate import evaluate
from solver.evaluation.options import EvaluateOptions
from solver.learning.folds import make_folds
from solver.tuning.options import TuneOptions
from solver.tuning.search import tune
from tests.support.data import CHANNELS, feature_events, mapped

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


@pytest.mark.slow
def test_groups_keep_a_run_on_one_side_of_the_split():
    random = np.random.default_rng(1)
    runs = [coloured_noise(random, 2048).reshape(4, -1) for _ in range(40)]
    events = [Event(signals={"x": part}, label="ab"[n % 2], group=n) for n, run in enumerate(runs) for part in run]
    recipe = Recipe(features="spectrum", defaults={"model": "kernel-ridge"})
    assert evaluate(fit([event.replace(group=None) for event in events], recipe), QUICK)["accuracy"] > 0.9
    assert evaluate(fit(events, recipe), QUICK)["accuracy"] < 0.7
    with pytest.raises(InvalidInputError, match="finer groups"):
        evaluate(fit([event.replace(group=event.label) for event in events], recipe), QUICK)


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


def test_evaluation_goes_by_the_dictionarys_names_and_skips_models_that_cannot_run():
    events = [mapped(event, lambda x: 1000 * x) for event in feature_events(1, segments=1)]
    shouted = [event.replace(channels={n.upper(): v for n, v in event.channels.items()}) for event in events]
    options = EvaluateOptions(model="ms-jsr+e", params={"noise": 0}, failed_shares=[0.4])
    plain, loud = (evaluate(fit(feature_events(1, segments=1, seed=1)), options, test) for test in (events, shouted))
    assert plain == loud
    assert plain["comparison"]["rows"][-1]["accuracy"]["ms-jsr"] is None
    with pytest.raises(InvalidInputError, match='event "#3"'):
        evaluate(fit(events), QUICK, [*events, feature_events(1, widths=(5,))[0]])


def test_test_events_that_the_dictionary_has_are_warned_of():
    training = feature_events()
    result = evaluate(fit(training), EvaluateOptions(compare=False), [*training[:2], *feature_events(1, seed=1)])
    assert result["warnings"] == ["the dictionary has 2 of the 5 test events, so the accuracy is too high"]


def test_a_test_set_is_told_of_classes_that_the_dictionary_lacks_and_its_mistakes_have_their_places():
    pause, *test = feature_events(2, seed=1)
    test = [pause.replace(label="rest", is_span=True), *test[:2], test[2].replace(label="Hum")]
    report = evaluate(fit(feature_events()), QUICK.model_copy(update={"background_label": "rest"}), test)
    assert [(mistake["index"], mistake["label"]) for mistake in report["misclassified"]] == [(3, "Hum")]
    assert report["warnings"][0].startswith("1 of the 3 test events count as wrong")

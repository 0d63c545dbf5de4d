"""What an upload of ready features chooses. The features are simulated."""

import numpy as np
import pytest

from models_store import Store
from solver import Classifier, Event, Params, Recipe, fit
from solver.evaluation.evaluate import evaluate
from solver.evaluation.options import EvaluateOptions
from solver.problem.models import MODELS
from solver.tuning.options import TuneOptions
from solver.tuning.search import tune
from tests.support.data import feature_events, share_right


def one_sensor_in_six(seed):
    """Only "left" tells the classes apart."""
    random = np.random.default_rng(seed + 10)
    return [
        Event(segments=event.channels | {name: random.normal(size=8) for name in "abcde"}, label=event.label)
        for event in feature_events(12, widths=(8,), segments=1, seed=seed, spread=0.7)
    ]


TRAINING, TEST = one_sensor_in_six(1), one_sensor_in_six(2)


@pytest.fixture(scope="module")
def chosen():
    return Classifier(fit(TRAINING))


@pytest.fixture(scope="module")
def named():
    return Classifier(fit(TRAINING, Recipe(scaling="standard")))


def test_the_sensor_that_tells_the_classes_apart_gets_the_weight(chosen, named):
    assert chosen.dictionary.fusion.channel_weights[0] > 0.6
    assert share_right(chosen, TEST) > share_right(named, TEST) + 0.08
    (answer,) = chosen.classify(TEST[:1], explain=True)
    assert max(answer.explanation.channels, key=answer.explanation.channels.get) == "left"
    assert (answer.warnings, sum(answer.probabilities.values())) == ([], pytest.approx(1))


@pytest.mark.parametrize("asked", [*({"model": model} for model in MODELS), {"params": Params(noise=0.2)}], ids=str)
def test_a_request_that_names_its_model_or_a_weight_gets_the_plain_problem(chosen, named, asked):
    for answer, expected in zip(chosen.classify(TEST[:3], **asked), named.classify(TEST[:3], **asked), strict=True):
        assert (answer.model, answer.params, answer.residuals) == (expected.model, expected.params, expected.residuals)
        assert expected.probabilities in (None, answer.probabilities)


def test_a_tolerance_does_not_change_the_method(chosen):
    usual, exact = (chosen.classify(TEST[:1], params=Params(tol=tol))[0] for tol in (None, 1e-4))
    assert exact.residuals == pytest.approx(usual.residuals, rel=0.05)


@pytest.mark.parametrize(
    "options", [{"scaling": "standard"}, {"defaults": {"model": "ms-kerjsr"}}, {"defaults": {"params": {"noise": 0.1}}}]
)
def test_an_upload_that_names_its_method_chooses_nothing(options):
    dictionary = fit(TRAINING, Recipe(**options))
    assert (dictionary.fusion, dictionary.model, dictionary.chose_its_method) == (None, "ms-kerjsr", False)


def test_a_stored_version_keeps_both_its_choice_and_the_plain_problem(chosen, tmp_path):
    Store(tmp_path).put("d", chosen.dictionary)
    loaded = Classifier(Store(tmp_path).get("d").dictionary)
    for model in (None, "ms-kerjsr", "ms-jsr"):
        before, after = (own.classify(TEST[:1], model)[0] for own in (chosen, loaded))
        assert before.probabilities is not None
        assert (after.residuals, after.probabilities) == (before.residuals, before.probabilities)


@pytest.mark.slow
def test_evaluating_and_tuning_start_from_the_chosen_method(chosen):
    accuracy = share_right(chosen, TEST)
    assert evaluate(chosen.dictionary, EvaluateOptions(compare=False), TEST)["accuracy"] == accuracy
    assert evaluate(chosen.dictionary, EvaluateOptions(compare=False))["accuracy"] > accuracy - 0.1
    tuned = tune(chosen.dictionary, TuneOptions(budget_seconds=20))
    assert share_right(Classifier(tuned.dictionary), TEST) >= accuracy - 0.03

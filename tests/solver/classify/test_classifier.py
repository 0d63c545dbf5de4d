import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Classifier, Event, InvalidInputError, LimitError, Params, Recipe, fit
from solver.common.limits import Limits
from solver.problem.models import MODELS
from tests.support.data import feature_events, mapped, signal_events

SCALINGS = ["none", "unit", "centered", "standard"]
every_model = pytest.mark.parametrize("model", MODELS)


def labels(items):
    return [item.label for item in items]


@every_model
@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("size", [1e-8, 1, 1e8])
def test_defaults_are_right_at_any_magnitude(model, scaling, size):
    training, queries = ([mapped(e, lambda x: x * size) for e in feature_events(seed=seed)] for seed in (0, 1))
    answers = Classifier(fit(training, Recipe(scaling=scaling))).classify(queries[:3], model)
    assert labels(answers) == labels(queries[:3])
    assert all(answer.solver.converged for answer in answers)


@every_model
@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("engine", ["auto", "paper"])
def test_zero_duplicate_and_constant_atoms_do_no_harm(model, scaling, engine):
    events = feature_events()
    events += [mapped(events[0], np.zeros_like), mapped(events[1], np.ones_like), events[2], events[2]]
    queries = feature_events(1, seed=1)
    answers = Classifier(fit(events, Recipe(scaling=scaling))).classify(queries, model, Params(engine=engine))
    assert labels(answers) == labels(queries)


@every_model
@pytest.mark.parametrize("scaling", SCALINGS)
def test_a_dictionary_of_zeros_has_no_evidence(model, scaling):
    events = [mapped(event, np.zeros_like) for event in feature_events()]
    (answer,) = Classifier(fit(events, Recipe(scaling=scaling))).classify(events[:1], model)
    assert (answer.label, answer.status) == (None, "no_evidence")
    assert np.isfinite([*answer.residuals.values(), answer.solver.gap]).all()


@given(st.sampled_from(list(MODELS)), st.sampled_from(SCALINGS), st.integers(-8, 8), st.integers(-8, 8))
def test_a_query_of_another_magnitude_gets_a_finite_answer(model, scaling, atoms, query):
    events = [mapped(event, lambda x: x * 10.0**atoms) for event in feature_events()]
    event = mapped(feature_events(seed=1)[0], lambda x: x * 10.0**query)
    (answer,) = Classifier(fit(events, Recipe(scaling=scaling))).classify([event], model, Params(max_iter=200))
    assert np.isfinite([*answer.residuals.values(), answer.solver.gap, answer.solver.objective]).all()


@given(st.sampled_from(list(MODELS)), st.integers(0, 1000))
def test_an_event_gets_the_same_answer_alone_and_in_a_batch(model, seed):
    classifier = Classifier(fit(feature_events(6, spread=1)))
    events = feature_events(2, seed=seed, spread=1) + feature_events(1, segments=3, seed=seed)
    events.insert(2, Event(segments={"right": events[0].channels["right"]}))
    for event, together in zip(events, classifier.classify(events, model), strict=True):
        (alone,) = classifier.classify([event], model)
        assert alone.label == together.label
        assert alone.residuals == pytest.approx(together.residuals, rel=1e-6)


def test_int16_strided_and_read_only_signals_match_plain_ones():
    def awkward(values):
        array = np.repeat(values, 2)[::2].astype(">i2")
        array.flags.writeable = False
        return array[::-1][::-1]

    plain = [mapped(event, lambda x: np.round(x * 40_000)) for event in signal_events()]
    odd = [mapped(event, awkward) for event in plain]
    expected, got = (Classifier(fit(events[3:])).classify(events[:3]) for events in (plain, odd))
    assert [a.residuals for a in got] == [a.residuals for a in expected]
    assert labels(got) == labels(plain[:3])


@pytest.mark.parametrize("engine", ["auto", "paper"])
def test_running_out_of_iterations_is_reported(engine):
    params = Params(engine=engine, max_iter=2, tol=1e-12)
    (answer,) = Classifier(fit(feature_events())).classify(feature_events(seed=1)[:1], "ms-gjsr+l", params)
    assert (answer.solver.converged, answer.solver.iterations) == (False, 2)
    assert "raise max_iter" in answer.warnings[0]


@pytest.mark.parametrize(
    ("model", "params", "mend"),
    [
        ("ms-jsr", {"noise": 1e4}, "lower noise"),
        ("ms-jsr+l", {"lambda_l": 0.05}, "raise lambda_l"),
        ("ms-jsr+l", {"lambda_l": 0.05, "noise": 0}, "raise lambda_l"),
        ("ms-jsr+l", {"lambda_l": 1e-4}, "raise lambda_l"),
        ("ms-jsr+e", {"lambda_e": 1e-4}, "raise lambda_e"),
    ],
)
def test_no_atom_used_is_no_evidence_and_names_the_weight(model, params, mend):
    (answer,) = Classifier(fit(feature_events())).classify(feature_events(seed=1)[:1], model, Params(**params))
    assert (answer.label, answer.status) == (None, "no_evidence")
    assert mend in answer.warnings[0]


def test_an_equality_without_a_solution_says_so():
    classifier = Classifier(fit(feature_events(1, segments=1)))
    with pytest.raises(InvalidInputError, match="equality has no solution"):
        classifier.classify(feature_events(seed=1)[:1], "ms-jsr", Params(noise=0))


def test_the_request_overrides_the_dictionarys_defaults_value_by_value():
    recipe = Recipe(defaults={"model": "MS-JSR+L", "params": {"noise": 0.2, "lambda_l": 2}})
    (answer,) = Classifier(fit(feature_events(), recipe)).classify(feature_events()[:1], params=Params(lambda_l=4))
    assert (answer.model, answer.params["noise"], answer.params["lambda_l"]) == ("ms-jsr+l", 0.2, 4)


def test_grouped_channels_equal_one_sensor_with_their_features_end_to_end():
    events = feature_events(4)
    joined = [Event(segments={"all": np.hstack(list(e.channels.values()))}, label=e.label) for e in events]
    grouped = Classifier(fit(events[1:], Recipe(scaling="unit", sensors={"all": ["left", "right", "floor"]})))
    (expected,) = Classifier(fit(joined[1:], Recipe(scaling="unit"))).classify(joined[:1])
    for answer in grouped.classify([events[0], joined[0]]):
        assert answer.sensors_used == ["all"]
        assert answer.residuals == pytest.approx(expected.residuals)


def test_kernels_that_cannot_fit_are_refused_and_linear_models_still_run():
    events, limits = feature_events(30), Limits(max_matrix_bytes=500_000)
    dictionary = fit(events, limits=limits)
    assert "kernel models do not fit" in dictionary.warnings[0]
    classifier = Classifier(dictionary, limits=limits)
    assert classifier.classify(events[:1])[0].model == "ms-jsr"
    with pytest.raises(LimitError, match=r"3,110,400 bytes.*use a linear model"):
        classifier.classify(events[:1], "ms-kerjsr")
    assert all(array.shape[1:] != (180, 180) for entry in classifier.cache.values() for array in entry.values())
    with pytest.raises(LimitError):
        fit(events, Recipe(defaults={"model": "ms-kerjsr"}), limits)


def test_two_classes_that_tie_for_best_are_no_evidence():
    events = feature_events(2)
    (answer,) = Classifier(fit([*events, *(e.replace(label="copy") for e in events[::3])])).classify(events[:1])
    assert (answer.label, answer.status) == (None, "no_evidence")


@pytest.mark.parametrize("model", ["ms-kerjsr", "kernel-ridge"])
def test_a_large_offset_does_not_move_an_rbf_model(model):
    def residuals(offset):
        events = [mapped(event, lambda x: x + offset) for event in feature_events()]
        return Classifier(fit(events[1:], Recipe(scaling="none"))).classify(events[:1], model)[0].residuals

    assert residuals(1e8) == pytest.approx(residuals(0), rel=1e-4)

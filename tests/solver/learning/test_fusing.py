"""What a default upload of signals learns. All data here is simulated."""

import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform
from sklearn.kernel_ridge import KernelRidge

from solver import Classifier, Event, InvalidInputError, Params, Recipe, fit
from solver.classify.queries import prepare
from solver.common.limits import Limits
from solver.events import stress
from solver.learning import weighting
from solver.problem.models import MODELS
from tests.support.data import CLASSES, feature_events, mapped, share_right, signal_events


@pytest.fixture(scope="module")
def tones():
    return Classifier(fit(signal_events(6), Recipe(sensors={"pair": ["left", "right"]})))


def test_held_out_scores_are_those_of_refitting_without_each_group(monkeypatch):
    monkeypatch.setattr(weighting, "_RIDGES", (0.1,))
    random = np.random.default_rng(0)
    kernel = np.exp(-(squareform(pdist(random.normal(size=(20, 3)))) ** 2))
    targets, groups = np.eye(3)[random.integers(3, size=20)], random.integers(9, size=20)
    scores = weighting.held_out_scores(*np.linalg.eigh(kernel), targets, groups)
    for group in set(groups):
        held, rest = groups == group, groups != group
        model = KernelRidge(alpha=0.1, kernel="precomputed").fit(kernel[rest][:, rest], targets[rest])
        assert scores[held] == pytest.approx(model.predict(kernel[held][:, rest]))


def test_views_and_channels_that_tell_the_classes_apart_get_the_weight():
    random = np.random.default_rng(0)

    def event(label):
        """The classes are each other's negative, so their spectra are the same. One channel in six carries them."""
        signals = {name: random.normal(size=64) for name in "abcdef"}
        signals["c"] += {"up": 1, "down": -1}[label] * np.hanning(64)
        return Event(signals=signals, label=label)

    training, test = ([event(label) for label in ["up", "down"] * 15] for _ in range(2))
    dictionary = fit(training)
    assert sum(dictionary.fusion.weights.get(name, 0) for name in ("shape", "warping", "quantiles", "pattern")) > 0.7
    assert dictionary.fusion.channel_weights[2] > 0.6
    assert share_right(Classifier(fit(training, Recipe(features="spectrum"))), test) < 0.75
    assert share_right(Classifier(dictionary), test) > 0.95
    (answer,) = Classifier(dictionary).classify(test[:1], explain=True)
    assert max(answer.explanation.channels, key=answer.explanation.channels.get) == "c"


def test_exact_negatives_are_no_duplicates():
    wave = signal_events(1)[0]
    events = [wave.replace(label="up"), mapped(wave, np.negative).replace(label="down")]
    assert [answer.label for answer in Classifier(fit(events)).classify(events, "ms-jsr")] == ["up", "down"]


def test_rare_classes_are_found_and_other_dictionaries_warn_of_them():
    random = np.random.default_rng(0)

    def machine(label):
        whine = (label == "fault") * 0.33 * np.sin(1.1 * np.arange(512) + 6 * random.random())
        return Event(signals={"x": whine + random.normal(size=512)}, label=label)

    training = [machine(label) for label in ["healthy"] * 60 + ["fault"] * 3]
    faults, healthy = ([machine(label) for _ in range(40)] for label in ("fault", "healthy"))
    fused, pinned = fit(training), fit(training, Recipe(features="spectrum"))
    assert share_right(Classifier(pinned), faults) < 0.4 < 0.6 < share_right(Classifier(fused), faults)
    assert share_right(Classifier(fused), healthy) > 0.8
    assert 'uneven: "healthy" has 60 events and "fault" has 3' in pinned.warnings[0]
    assert not fused.warnings


@pytest.mark.parametrize("model", MODELS)
def test_every_model_answers_and_explains_by_the_users_sensors(tones, model):
    events = signal_events(1, seed=1)
    for event, answer in zip(events, tones.classify(events, model, explain=True, omit=["right"]), strict=True):
        explanation = answer.explanation
        assert (answer.label, answer.sensors_used) == (event.label, ["pair", "floor"])
        assert list(explanation.residuals) == list(explanation.split) == ["pair", "floor"]
        summed = {label: sum(row[label] for row in explanation.residuals.values()) for label in CLASSES}
        assert summed == pytest.approx(answer.residuals)
        assert explanation.events[0].label == event.label
        assert list(explanation.views) == list(tones.dictionary.fusion.weights)
        assert list(explanation.channels) == ["left", "floor"]
        assert [sum(explanation.views.values()), sum(explanation.channels.values())] == pytest.approx([1, 1])


@pytest.mark.parametrize("params", [{"noise": 0}, {"noise": 0.05, "q": "inf"}, {"engine": "paper"}], ids=str)
def test_params_work_on_views(tones, params):
    assert share_right(tones, signal_events(1, seed=1), model="ms-jsr", params=Params(**params)) == 1


def test_params_that_were_chosen_for_sensors_mean_about_as_much_on_views(tones):
    events = signal_events(2, seed=1)
    (usual, *_), (with_kernel, *_) = (tones.classify(events, params=Params(kernel=k)) for k in (None, {"kind": "rbf"}))
    assert usual.params["noise"] == pytest.approx(0.03 * np.sqrt(len(tones.dictionary.fusion.weights)))
    assert share_right(tones, events, params=Params(noise=0.5)) == 1
    assert with_kernel.model == "ms-kerjsr"


def test_ready_default_spectra_are_answered_without_the_views(tones):
    events = signal_events(1, seed=1)
    spectra = prepare(fit(signal_events(6), Recipe(features="spectrum")), events, Limits())
    answers = tones.classify([*events, *(Event(segments=query.features) for query in spectra)])
    assert [answer.label for answer in answers] == CLASSES * 2
    assert [answer.probabilities is None for answer in answers] == [False] * 3 + [True] * 3
    assert 'send "signals"' in answers[-1].warnings[0]


@pytest.mark.parametrize("kind", ["zero", "noise"])
@pytest.mark.parametrize("views", [None, {"covariance": 1, "warping": 1, "spectrum": 8}])
def test_a_failed_channel_has_no_say_and_needs_no_new_matrices(kind, views):
    training, test = signal_events(6), signal_events(2, seed=1)
    classifier = Classifier(fit(training, Recipe(features={"kind": "fused", "views": views})))
    classifier.classify(test)
    random, levels = np.random.default_rng(0), stress.usual_levels(training)
    failed = classifier.classify([stress.fail(event, ["right"], kind, levels, random) for event in test])
    for event, answer, omitted in zip(test, failed, classifier.classify(test, omit=["right"]), strict=True):
        assert (answer.label, list(answer.sensors_dropped), answer.solver.cache) == (event.label, ["right"], "memory")
        assert answer.residuals == pytest.approx(omitted.residuals, rel=1e-3)


def test_a_channel_that_is_dead_in_a_training_event_does_not_set_it_apart():
    training = signal_events(5)
    training[0] = training[0].replace(channels=training[0].channels | {"left": np.zeros(256)})
    kernel = fit(training, Recipe(features={"kind": "fused", "views": ["spectrum"]})).fusion.kernels["spectrum"]
    assert kernel.similarities[0, 1:5].min() > kernel.similarities[0, 5:].max()


def test_more_atoms_than_landmarks(monkeypatch):
    monkeypatch.setattr("solver.common.sampling.MOST_LANDMARKS", 9)
    monkeypatch.setattr("solver.learning.fusing._MOST_ATOMS_REWEIGHTED", 9)
    events = [event for index, event in enumerate(signal_events(8)) if event.label != "hum" or index < 6]
    dictionary = fit(events, Recipe(features={"kind": "fused", "segment_length": 128}))
    assert np.bincount(dictionary.atom_class[dictionary.fusion.landmark_atoms]).tolist() == [3, 3, 3]
    assert (len(dictionary.atoms), dictionary.calibration.expected_accuracy.accuracy) == (54, 1)
    assert share_right(Classifier(dictionary), signal_events(2, seed=1), explain=True) == 1


def test_a_named_front_end_or_scaling_is_not_fused_nor_are_features_that_gain_nothing():
    assert fit(signal_events()).model == "ms-gjsr+l"
    for events, recipe in [
        (feature_events(), Recipe()),
        (signal_events(), Recipe(scaling="unit")),
        (signal_events(), Recipe(features="cepstrum")),
    ]:
        dictionary = fit(events, recipe)
        assert (dictionary.fusion, dictionary.model) == (None, "ms-kerjsr")
        assert dictionary.calibration.expected_accuracy.accuracy > 0.9


def test_a_view_that_cannot_be_used_is_refused():
    single = [Event(signals={"x": event.channels["left"]}, label=event.label) for event in signal_events()]
    with pytest.raises(InvalidInputError, match='"covariance" cannot view these signals'):
        fit(single, Recipe(features={"kind": "fused", "views": ["covariance"]}))
    with pytest.raises(ValueError, match='there is no view "colour"'):
        Recipe(features={"kind": "fused", "views": ["colour"]})


@pytest.mark.parametrize("level", [3.3, 9.81])
def test_a_channel_that_is_constant_throughout_does_no_harm(level):
    def with_supply(events):
        return [Event(signals=one.channels | {"supply": np.full(64, level)}, label=one.label) for one in events]

    assert (
        share_right(
            Classifier(fit(with_supply(signal_events(samples=64)))), with_supply(signal_events(samples=64, seed=1))
        )
        == 1
    )

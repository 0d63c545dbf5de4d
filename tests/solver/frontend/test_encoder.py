"""The pretrained encoder and its views. The tests that take `whisper` run the real model."""

import json
from pathlib import Path

import numpy as np
import pytest
from huggingface_hub import hf_hub_download
from safetensors import safe_open
from scipy.signal import ShortTimeFFT
from sklearn.base import clone

import sparsefuse
from solver import Classifier, InvalidInputError, Recipe, fit
from solver.common.limits import Limits
from solver.curation.replacement import losses
from solver.frontend.encoder import Encoder, log_mel
from solver.frontend.views import PRETRAINED_VIEWS
from solver.learning.extension import extend
from solver.tuning.candidates import starting_recipe
from solver.tuning.options import TuneOptions
from tests.support.data import mapped, share_right, signal_events
from tests.support.encoders import PRETRAINED, RATE, small_encoder, whistles

SMALL = small_encoder()


def pretrained(encoder, **options):
    return Recipe(features=PRETRAINED | options).with_encoder(encoder)


def thirty_seconds():
    time = np.arange(480_000) / 16000
    return 0.1 * np.sin(900 * time**2) * np.sin(5 * time) + np.random.default_rng(0).normal(0, 0.003, len(time))


@pytest.mark.slow
def test_the_spectrogram_is_that_of_scipy_under_the_models_own_filters(whisper):
    filters = json.loads(Path(hf_hub_download(whisper.name, "preprocessor_config.json")).read_text())["mel_filters"]
    sound = thirty_seconds()[:16000]
    powers = ShortTimeFFT.from_window("hann", 16000, 400, 240).spectrogram(sound, p0=0, p1=100, padding="even")
    logs = np.log10(np.maximum(filters @ powers, 1e-10)).T
    assert log_mel(sound, 80) == pytest.approx((np.maximum(logs, logs.max() - 8) + 4) / 4, abs=1e-4)


@pytest.mark.slow
def test_the_last_state_is_that_of_onnx_runtime(whisper):
    runtime = pytest.importorskip("onnxruntime")
    session = runtime.InferenceSession(hf_hub_download("Xenova/whisper-tiny", "onnx/encoder_model.onnx"))
    sound = thirty_seconds()
    ((expected,),) = session.run(["last_hidden_state"], {"input_features": log_mel(sound, 80).T[None]})
    with safe_open(hf_hub_download(whisper.name, "model.safetensors"), "numpy") as file:
        gain, bias = (file.get_tensor(f"model.encoder.layer_norm.{part}") for part in ("weight", "bias"))
    state = whisper.states(sound)[-1]
    normed = (state - state.mean(axis=1, keepdims=True)) / state.std(axis=1, keepdims=True) * gain + bias
    assert np.linalg.norm(normed - expected) < 0.01 * np.linalg.norm(expected)


@pytest.mark.slow
def test_the_real_model_names_whistles_from_one_example_each(whisper):
    dictionary = fit(whistles(1), pretrained(whisper, views=["spectrum"]))
    assert dictionary.fusion.weights.keys() > PRETRAINED_VIEWS.keys()
    assert share_right(Classifier(dictionary), whistles(6, seed=1)) > 0.85


@pytest.mark.slow
def test_loudness_still_counts_where_no_event_can_choose_the_views(whisper):
    def louder(events):
        return [mapped(event, lambda sound: 3 * sound).replace(label="loud") for event in events]

    steady, others = whistles(20, labels=("steady",)), whistles(6, seed=1, labels=("steady",))
    healthy = Classifier(fit(steady, pretrained(whisper)))
    assert {answer.status for answer in healthy.classify(louder(others))} == {"unknown"}
    of_one_each = Classifier(fit([steady[0], *louder(steady[:1])], pretrained(whisper)))
    assert share_right(of_one_each, others + louder(others)) > 0.9


def test_tuning_keeps_the_switch_that_it_is_not_given_and_a_new_upload_says_that_it_drops_one():
    dictionary = fit(whistles(2), pretrained(SMALL, views=["shape", "pretrained_2"]))
    assert list(dictionary.fusion.neighbours) == ["shape", "pretrained_2"]
    recipe = starting_recipe(dictionary, TuneOptions(features={"kind": "fused", "orientation": "fixed"}))
    assert (recipe.encoder, recipe.features.orientation, recipe.features.views) == (
        SMALL,
        "fixed",
        ["shape", "pretrained_2"],
    )
    assert losses(dictionary, fit(whistles(2))) == ["its settings (pretrained)"]


@pytest.mark.parametrize("samples", [1, 399, 1000, 480_001])
def test_any_length_is_summarised_whatever_its_loudness(samples):
    sound = np.random.default_rng(0).normal(size=samples) * (samples > 1)
    quiet, loud = SMALL.embed(1e-6 * sound), SMALL.embed(1e6 * sound)
    assert quiet.shape == (2, 128)
    assert quiet == pytest.approx(loud, abs=1e-3)


@pytest.mark.parametrize(
    "change",
    [
        {"conv1.weight": np.ones(3)},
        {"conv2.bias": np.full(64, np.nan)},
        {"conv2.bias": np.ones(64, int)},
        {"x": np.ones(1)},
    ],
)
def test_other_weights_are_refused(change):
    with pytest.raises(InvalidInputError, match=r"not those of a Whisper encoder|out of range"):
        Encoder.checked("other", SMALL.weights | change)


def test_the_views_compete_and_an_answer_does_not_depend_on_its_batch():
    dictionary = fit(whistles(), pretrained(SMALL))
    assert dictionary.fusion.weights.keys() - PRETRAINED_VIEWS.keys()
    assert "pretrained_2" in dictionary.fusion.neighbours
    classifier, queries = Classifier(extend(dictionary, whistles(1, seed=2), Limits())), whistles(1, seed=1)
    assert classifier.dictionary.recipe.encoder is SMALL
    alone, among_others = classifier.classify(queries[:1])[0], classifier.classify(queries)[0]
    assert alone.residuals == pytest.approx(among_others.residuals)


def test_a_slow_channel_beside_the_sound_is_not_encoded_and_answers_alone():
    def with_a_level(events):
        levels = {"rising": 1, "falling": 2, "steady": 3}
        wobble = np.random.default_rng(0).normal(0, 0.1, (len(events), 15))
        return [
            event.replace(
                channels=event.channels | {"level": levels[event.label] + own}, rates=event.rates | {"level": 100}
            )
            for event, own in zip(events, wobble, strict=True)
        ]

    dictionary = fit(with_a_level(whistles()), pretrained(SMALL, views={"pretrained_2": 1, "shape": 1}))
    assert dictionary.fusion.views["pretrained_2"].widths == [128, 1]
    assert share_right(Classifier(dictionary), with_a_level(whistles(seed=1)), omit=["mic"]) == 1


def test_it_needs_sound_and_an_encoder():
    with pytest.raises(InvalidInputError, match="need sound at 2,000 Hz or more"):
        fit(signal_events(), pretrained(SMALL))
    with pytest.raises(InvalidInputError, match=r"sparsefuse\.load_encoder"):
        fit(whistles(), Recipe(features=PRETRAINED))


def test_they_are_suggested_for_few_events_of_sound_that_are_named_poorly():
    def suggests(events, recipe=None):
        return any('"pretrained"' in warning for warning in fit(events, recipe).warnings)

    guesswork = [event.replace(label=str(index // 3 % 2)) for index, event in enumerate(whistles(samples=300))]
    assert suggests(guesswork)
    assert not suggests(whistles(6, samples=300))
    assert not suggests([event.replace(rates={"mic": 500}) for event in guesswork])
    assert not suggests(guesswork, pretrained(SMALL, views=["shape"]))


def test_the_estimators_take_an_encoder_and_keep_it_in_their_files(tmp_path):
    def samples_of(events):
        return np.array([[event.channels["mic"]] for event in events])

    detector = clone(sparsefuse.SparseFuseOutlierDetector(sample_rate=RATE, encoder=SMALL))
    detector.fit(samples_of(whistles(20, labels=("rising",))))
    assert detector.dictionary_.fusion.weights["pretrained_2"] == pytest.approx(0.5)
    sparsefuse.save_estimator(detector, tmp_path / "rising.sparsefuse")
    loaded = sparsefuse.load_estimator(tmp_path / "rising.sparsefuse")
    assert loaded.encoder == SMALL
    assert loaded.predict(samples_of(whistles(1, seed=1))).tolist() == [1, -1, -1]

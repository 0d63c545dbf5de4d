import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Classifier, Event, Recipe, fit
from solver.frontend.features import Cepstrum, Convolution, PowerCepstrum, Raw, Spectrogram, Spectrum
from solver.frontend.segments import cut
from tests.support.data import mapped, signal_events

LEVEL = {"level": np.array(1.0)}
KINDS = ["cepstrum", "power_cepstrum", "spectrum", "spectrogram", "convolution"]


def test_the_cepstrum_of_an_echo_is_its_known_series():
    # log(1 + a z^-d) = a z^-d - a^2/2 z^-2d + ..., so the cepstrum peaks at multiples of the delay.
    signal = np.zeros((1, 1024))
    signal[0, [0, 7]] = 1, 0.3
    cepstrum = Cepstrum().extract(signal, LEVEL)[0] * np.log(10)
    assert cepstrum[[6, 13, 20]] == pytest.approx([0.3, -0.045, 0.009], rel=1e-4)
    assert np.abs(cepstrum[:6]).max() < 1e-6
    assert PowerCepstrum().extract(signal, LEVEL)[0, 13] == pytest.approx((0.045 / np.log(10)) ** 2, rel=1e-3)


def test_the_spectrum_is_flat_for_white_noise_and_peaks_at_a_tone():
    noise = 10 * np.random.default_rng(0).normal(size=(1, 2**16))
    for spacing in ("linear", "log"):
        assert Spectrum(bands=16, spacing=spacing).extract(noise, LEVEL)[0] == pytest.approx(np.full(16, 2), abs=0.15)
    tone = np.sin(2 * np.pi * 0.275 * np.arange(4096))[None]
    assert Spectrum(bands=10).extract(tone, LEVEL).argmax() == 5


def test_removing_the_background_leaves_what_changes():
    time = np.arange(4096)
    hum, chirp = np.sin(0.3 * time), np.sin(2 * time) * (time > 3500)
    both, alone = Spectrogram(remove_background=True).extract(np.array([3 * hum + chirp, chirp]), LEVEL)
    assert np.corrcoef(both, alone)[0, 1] > 0.95


def test_convolution_features_match_a_direct_convolution():
    segments = np.random.default_rng(0).normal(size=(5, 60))
    features = Convolution(kernels=12)
    fitted = features.fit(segments)
    expected = []
    for dilation, bank, thresholds in zip(fitted["dilations"], fitted["weights"], fitted["thresholds"], strict=True):
        for weights, levels in zip(bank, thresholds, strict=True):
            kernel = np.zeros(8 * dilation + 1)
            kernel[::dilation] = weights
            outputs = np.correlate(segments[2] / fitted["level"], kernel, "same")
            expected += [np.mean(outputs > level) for level in levels]
    assert features.extract(segments, fitted)[2] == pytest.approx(expected)


def test_segments_overlap_as_asked():
    signal = np.arange(20)
    offsets = Raw(overlap=0.75).offsets({"x": signal}, {"x": 8})
    assert cut(signal, 8, offsets).tolist() == [list(range(start, start + 8)) for start in (0, 2, 4, 6, 8, 10, 12)]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("size", [1e-8, 1, 1e8])
def test_each_front_end_tells_tones_apart_despite_a_silent_training_event(kind, size):
    training, queries = ([mapped(e, lambda x: x * size) for e in signal_events(6, seed=seed)] for seed in (0, 1))
    classifier = Classifier(fit([*training, mapped(training[0], np.zeros_like)], Recipe(features={"kind": kind})))
    assert [answer.label for answer in classifier.classify(queries[:3])] == [event.label for event in queries[:3]]
    (silent,) = classifier.classify([mapped(queries[0], np.zeros_like)])
    assert np.isfinite(list(silent.residuals.values())).all()


@given(st.sampled_from(["raw", *KINDS]), st.integers(1, 70))
def test_signals_of_any_length_work(kind, samples):
    events = signal_events(2, samples)
    (answer,) = Classifier(fit(events, Recipe(features={"kind": kind}))).classify(events[:1])
    assert np.isfinite(list(answer.residuals.values())).all()


def test_a_longer_query_is_cut_into_segments():
    classifier = Classifier(fit(signal_events()))
    assert classifier.classify(signal_events(1, 1000, seed=1)[1:2])[0].label == "buzz"


def test_channels_may_have_lengths_of_their_own():
    events = [
        Event(signals={"a": e.channels["left"], "b": e.channels["right"][:64]}, label=e.label) for e in signal_events()
    ]
    dictionary = fit(events, Recipe(features={"kind": "raw", "segment_length": 128}))
    assert dictionary.widths == {"a": 128, "b": 32}
    assert len(dictionary.atoms) == 3 * len(events)

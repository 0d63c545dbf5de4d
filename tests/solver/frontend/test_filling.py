import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from solver import Classifier, Event, InvalidInputError, Recipe, fit
from solver.common.limits import Limits
from solver.events.recording import Recording
from solver.learning.extension import extend
from solver.timeline.scanning import scan
from tests.support.data import CLASSES, knock_events, mapped, share_right, signal_events, tone


def cut(events, samples):
    return [mapped(event, lambda signal: signal[:samples]) for event in events]


@pytest.fixture(scope="module")
def knocks():
    return Classifier(fit(knock_events(5)))


@pytest.mark.parametrize("recipe", [Recipe(), Recipe(features="spectrum")], ids=["fused", "pinned"])
@pytest.mark.parametrize(("make", "fill"), [(knock_events, "rest"), (signal_events, "mirror")])
def test_a_short_clip_is_filled_as_the_training_events_suggest(recipe, make, fill):
    classifier = Classifier(fit(make(5), recipe))
    clips = cut(make(4, seed=1), 170)
    assert classifier.dictionary.filler.fill == fill
    assert share_right(classifier, clips) == 1
    assert not [warning for answer in classifier.classify(clips) for warning in answer.warnings]


def test_a_clip_without_its_padding_gets_the_padded_answer():
    def padded(events):
        return [mapped(event, lambda signal: np.pad(signal, (0, 300))) for event in cut(events, 212)]

    classifier, test = Classifier(fit(padded(knock_events(5)))), knock_events(1, seed=1)
    for whole, short in zip(classifier.classify(padded(test)), classifier.classify(cut(test, 212)), strict=True):
        assert short.residuals == pytest.approx(whole.residuals)


@given(st.integers(1, 127))
def test_a_very_short_clip_gets_an_answer_and_a_warning(knocks, samples):
    (answer,) = knocks.classify(cut(knock_events(1, seed=1)[:1], samples))
    assert answer.label in CLASSES
    assert f"has {samples} samples, and a usual training event 512" in answer.warnings[0]


def test_a_short_event_can_be_added(knocks):
    grown = extend(knocks.dictionary, cut(knock_events(1, seed=1), 50), Limits())
    assert (len(grown.atoms), grown.extractor.lengths["left"]) == (18, 512)
    assert grown.widths == knocks.dictionary.widths
    assert 'far shorter than the other events, and filled up: "#15", "#16", "#17"' in grown.warnings


def test_a_short_recording_can_be_scanned(knocks):
    (stretch,) = scan(knocks, Recording(cut(knock_events(1, seed=1), 200)[1])).events
    assert (stretch.start, stretch.label) == (0, "buzz")


def test_gestures_at_any_speed_are_stretched():
    random = np.random.default_rng(0)

    def gesture(label, lengths=(30, 100)):
        progress = np.linspace(0, 1, random.integers(*lengths))
        bump = np.exp(-(((progress - 0.4 - 0.1 * CLASSES.index(label)) / 0.1) ** 2))
        return Event(signals={"x": bump + 0.1 * random.normal(size=len(bump))}, label=label)

    training, test = ([gesture(label) for label in CLASSES * 8] for _ in range(2))
    dictionary = fit(training)
    assert dictionary.fusion.options.fill == "stretch"
    assert share_right(Classifier(dictionary), test) > 0.9
    assert share_right(Classifier(dictionary), [gesture(label, (110, 200)) for label in CLASSES * 4]) > 0.9


def test_the_length_of_steady_recordings_is_no_cue():
    random = np.random.default_rng(0)

    def recording(label, samples):
        return Event(signals={"x": tone(label, random, samples)[0]}, label=label)

    dictionary = fit([recording(label, samples) for label, samples in [("hum", 2000), ("buzz", 5000)] * 4])
    assert dictionary.fusion.options.fill is None
    assert share_right(Classifier(dictionary), [recording("buzz", 2000), recording("hum", 5000)]) == 1


def test_a_segment_that_no_event_fills_is_refused():
    with pytest.raises(InvalidInputError, match="one segment needs 100000"):
        fit(signal_events(), Recipe(features={"kind": "fused", "segment_length": 100_000}))

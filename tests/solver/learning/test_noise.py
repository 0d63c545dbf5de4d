"""What a default dictionary does under noise. The events are simulated, and so is a noise that it has not learned."""

from dataclasses import replace

import numpy as np
import pytest

from models_store import Store
from solver import Classifier, Event, Recipe, fit
from solver.common.limits import Limits
from solver.learning.extension import extend
from tests.support.data import CLASSES, disturbed, interference, knock_events, mapped, share_right, signal_events
from tests.support.scenes import as_event


def first_channel(events):
    return [event.replace(channels={"left": event.channels["left"]}) for event in events]


KINDS = {
    "bursts": knock_events,
    "steady": signal_events,
    "short": lambda count, seed: signal_events(count, samples=48, seed=seed),
    "one channel": lambda count, seed: first_channel(knock_events(count, seed=seed)),
}


@pytest.fixture(scope="module")
def learned():
    """By kind, a classifier and its test events."""
    return {kind: (Classifier(fit(events(10, seed=0))), events(10, seed=1)) for kind, events in KINDS.items()}


def without_denoising(classifier):
    dictionary = classifier.dictionary
    return Classifier(replace(dictionary, fusion=replace(dictionary.fusion, under_noise=None)))


def share_warned(answers, word):
    return np.mean([word in " ".join(answer.warnings) for answer in answers])


def sureness(answers):
    return np.mean([max(answer.probabilities.values()) for answer in answers])


@pytest.mark.parametrize("kind", KINDS)
def test_clean_events_are_answered_as_if_there_were_no_denoising(learned, kind):
    classifier, test = learned[kind]
    answers, plain = classifier.classify(test, explain=True), without_denoising(classifier).classify(test)
    pairs = zip(answers, plain, strict=True)
    unchanged = [own for own, other in pairs if own.residuals == pytest.approx(other.residuals, rel=1e-3)]
    assert len(unchanged) >= 0.95 * len(test)
    assert all(answer.snr_db > 15 for answer in answers)
    assert {(answer.removed_share, answer.explanation.signals, *answer.warnings) for answer in unchanged} == {(0, None)}


@pytest.mark.parametrize("kind", ["bursts", "steady"])
def test_events_are_named_under_a_source_far_louder_than_they_are(learned, kind):
    classifier, test = learned[kind]
    noisy = disturbed(test, -12)
    assert share_right(classifier, noisy) > max(0.85, share_right(without_denoising(classifier), noisy) + 0.1)
    answers = classifier.classify(noisy)
    assert np.median([answer.removed_share for answer in answers]) > 0.55
    assert share_warned(answers, "noise") > 0.8


@pytest.mark.parametrize("kind", KINDS)
def test_the_estimated_snr_follows_the_true_one_and_the_answers_grow_less_sure(learned, kind):
    classifier, test = learned[kind]
    levels = [10, 0, -10]
    answers = [classifier.classify(disturbed(test, snr_db)) for snr_db in levels]
    assert [np.median([answer.snr_db for answer in own]) for own in answers] == pytest.approx(levels, abs=7)
    mild, equal, loud = map(sureness, answers)
    assert min(sureness(classifier.classify(test)), mild) > equal > loud


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("model", [None, "ms-jsr"])
def test_a_drowned_event_is_not_ok(learned, kind, model):
    classifier, test = learned[kind]
    answers = classifier.classify(disturbed(test, -30), model)
    drowned = [answer for answer in answers if "drowned in noise" in " ".join(answer.warnings)]
    assert len(drowned) >= 0.9 * len(answers)
    assert "ok" not in {answer.status for answer in drowned}


@pytest.mark.parametrize("missing", ["absent", "empty", "flat"])
def test_interference_is_taken_out_of_the_channels_that_are_left(learned, missing):
    classifier, test = learned["steady"]
    noisy = disturbed(test, -9)
    floor = {"absent": {}, "empty": {"floor": np.full(256, np.nan)}, "flat": {"floor": np.zeros(256)}}[missing]
    lacking = [Event(signals={"left": e.channels["left"], "right": e.channels["right"], **floor}) for e in noisy]
    answers, omitted = classifier.classify(lacking), classifier.classify(noisy, omit=["floor"])
    assert [answer.residuals for answer in answers] == [pytest.approx(answer.residuals) for answer in omitted]
    assert np.median([answer.removed_share for answer in answers]) > 0.5
    assert share_right(classifier, noisy, omit=["floor"]) > 0.8


def test_an_explanation_parts_the_samples_into_the_event_and_the_interference(learned):
    classifier, (event, *_) = learned["bursts"]
    (noisy,) = disturbed([event], -10)
    parts = classifier.classify([noisy], explain=True)[0].explanation.signals
    for name, samples in noisy.channels.items():
        assert np.add(parts.cleaned[name], parts.interference[name]) == pytest.approx(samples)
        assert np.corrcoef(parts.interference[name], samples - event.channels[name])[0, 1] > 0.9
        assert np.corrcoef(parts.cleaned[name], event.channels[name])[0, 1] > 0.6


def test_a_batch_of_clean_and_noisy_events_gets_the_answers_that_each_gets_alone(learned):
    classifier, test = learned["bursts"]
    mixed = [test[0], *disturbed(test[1:3], -6), test[3]]
    for event, answer in zip(mixed, classifier.classify(mixed), strict=True):
        (alone,) = classifier.classify([event])
        assert (answer.label, answer.snr_db, answer.removed_share) == (alone.label, alone.snr_db, alone.removed_share)


def test_a_stored_version_answers_alike_under_noise(learned, tmp_path):
    classifier, test = learned["bursts"]
    Store(tmp_path).put("d", classifier.dictionary)
    noisy = [*disturbed(test[:3], -6), *disturbed(test[:3], -30)]
    before, after = (
        [(a.status, a.probabilities, a.snr_db, a.removed_share) for a in own.classify(noisy)]
        for own in (classifier, Classifier(Store(tmp_path).get("d").dictionary))
    )
    assert before == after


def test_an_event_that_is_added_without_relearning_gets_its_noisy_copies():
    dictionary, new = fit(knock_events(17)), knock_events(1, seed=2)[0].replace(id="new")
    grown = extend(dictionary, [new], Limits())
    assert grown.fusion.noise_meter is dictionary.fusion.noise_meter
    assert grown.fusion.under_noise.atom_count == 52 * dictionary.fusion.copies
    assert share_right(Classifier(grown), disturbed(knock_events(5, seed=1), -6)) > 0.9


def test_channels_of_each_rate_are_filtered_among_themselves():
    def at_two_rates(fast, slow):
        signals = fast.channels | {f"slow {name}": values for name, values in slow.channels.items()}
        return Event(signals=signals, label=fast.label)

    def events(seed, snr_db):
        parts = [disturbed(signal_events(6, samples, seed), snr_db) for samples in (256, 64)]
        return list(map(at_two_rates, *parts))

    classifier, noisy = Classifier(fit(events(0, 100))), events(1, -9)
    removed = classifier.classify(noisy[:1], explain=True)[0].explanation.signals.interference
    for name, clean in events(1, 100)[0].channels.items():
        assert np.corrcoef(removed[name], noisy[0].channels[name] - clean)[0, 1] > 0.7
    assert share_right(classifier, noisy) > 0.85


@pytest.mark.parametrize(
    ("events", "recipe"), [(signal_events(samples=8), Recipe()), (signal_events(), Recipe(features="spectrum"))]
)
def test_very_short_signals_and_single_front_ends_give_no_snr(events, recipe):
    answers = Classifier(fit(events, recipe)).classify(events[:3])
    assert [(answer.label, answer.snr_db, answer.removed_share) for answer in answers] == [
        (label, None, None) for label in CLASSES
    ]


def test_an_event_that_is_merely_loud_is_not_taken_for_noise(learned):
    classifier, test = learned["bursts"]
    for answer in classifier.classify([mapped(event, lambda samples: 30 * samples) for event in test]):
        assert (answer.snr_db > 15, answer.removed_share) == (True, 0)


def test_a_loud_event_in_mild_noise_is_seldom_called_drowned(learned):
    classifier, test = learned["bursts"]
    loud = [mapped(event, lambda samples: 10 * samples) for event in disturbed(test, 6)]
    assert share_warned(classifier.classify(loud), "drowned") < 0.15


@pytest.mark.parametrize("level", [0.02, 0.3])
def test_a_road_that_was_learned_as_the_background_does_not_hide_the_events(level):
    random = np.random.default_rng(0)
    road = [as_event(level * interference(2, 512, random), rate=None, label="road") for _ in range(20)]
    classifier = Classifier(fit([*knock_events(10), *road[:10]], Recipe(background_label="road")))
    assert share_right(classifier, road[10:]) > 0.8
    for snr_db in (6, 0, -6):
        assert share_right(classifier, disturbed(knock_events(8, seed=1), snr_db)) > 0.85

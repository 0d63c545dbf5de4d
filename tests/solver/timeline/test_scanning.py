import numpy as np
import pytest
from scipy.signal import resample_poly

from solver import Classifier, Event, InvalidInputError, LimitError, Recipe, fit
from solver.common.limits import Limits
from solver.events.recording import Recording, Span
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan
from tests.support.data import CLASSES, RATE, knock, signal_events
from tests.support.scenes import as_event, assert_found, humming, knock_clips, knocking, tapping


def scanned(classifier, rows, rate=RATE, **options):
    found = scan(classifier, Recording(as_event(rows, rate)), ScanOptions(**options))
    edges = [0, *(stretch.end for stretch in found.timeline)]
    assert [stretch.start for stretch in found.timeline] == edges[:-1]
    assert edges[-1] == pytest.approx(rows.shape[1] / rate)
    return found


@pytest.mark.parametrize("rate", [1000, 4000])
def test_bursts_are_found_and_the_rest_is_background(knocks, rate):
    rows, truth = knocking()
    found = scanned(knocks, resample_poly(rows, rate, RATE, axis=1), rate)
    assert found.mode == "bursts"
    assert_found(found.events, truth, slack=0.12)
    assert all(0.5 < event.probability <= 1 for event in found.events)
    assert {(stretch.label, stretch.status) for stretch in found.timeline[::2]} == {(None, "background")}


def test_two_bursts_of_one_class_stay_two(knocks):
    rows, truth = knocking(3, labels=["hum"], hiss=0)
    assert_found(scanned(knocks, rows).events, truth, slack=0.35)


def test_bursts_that_never_leave_a_pause_are_not_taken_for_the_background(knocks):
    random = np.random.default_rng(0)
    rows = np.hstack([knock(label, random)[:, :260] for label in CLASSES * 40])
    events = scanned(knocks, rows).events
    assert sum(event.label == CLASSES[round(event.start / 0.26) % 3] for event in events) >= 0.95 * max(
        120, len(events)
    )


def test_a_recording_that_is_too_quiet_gets_a_warning(knocks, tones):
    for classifier, rows in ((knocks, 0.05 * knocking()[0]), (tones, 0.3 * humming()[0])):
        found = scanned(classifier, rows)
        assert "gain" in " ".join(found.warnings), found.events


@pytest.mark.parametrize("level", [0, 0.002, 0.3])
@pytest.mark.parametrize("samples", [1, 30, 20_000])
def test_steady_noise_of_any_length_holds_no_burst(knocks, level, samples):
    found = scanned(knocks, level * np.random.default_rng(0).normal(size=(2, samples)))
    assert (found.label, found.events, len(found.timeline)) == (None, [], 1)
    assert "gain" in found.warnings[-1]


@pytest.mark.parametrize("overlap", [0, 0.5, 0.9])
def test_states_change_where_they_do_and_silence_needs_no_examples(tones, overlap):
    rows, truth = humming(seconds=2.048)
    found = scanned(tones, rows, overlap=overlap)
    assert found.mode == "states"
    assert_found(found.events, truth, slack=0.14)
    assert found.label == "hum"


def test_a_state_as_short_as_a_window_is_found_between_silences(tones):
    rows, truth = humming([None, None, "hum", None, None, "whine", None, "buzz", None], seconds=0.3)
    assert_found(scanned(tones, rows).events, truth, slack=0.14)


def test_a_class_can_be_named_the_background(tones):
    rows, truth = humming(CLASSES)
    assert_found(scanned(tones, rows, background_label="buzz").events, truth[::2], slack=0.14)


def test_a_new_kind_of_state_is_an_unknown_event(tones):
    rows, _ = humming(["hum", "hum", "hum"])
    rows[:, 2000:4000] = np.random.default_rng(0).normal(size=(3, 2000))
    unknown = [event for event in scanned(tones, rows).events if event.status == "unknown"]
    assert (unknown[0].start, unknown[-1].end) == pytest.approx((2, 4), abs=0.3)


def test_a_single_front_end_scans_too():
    rows, truth = humming()
    assert_found(scanned(Classifier(fit(signal_events(), Recipe(features="spectrum"))), rows).events, truth, 0.14)


@pytest.mark.parametrize(("clips", "scene"), [(knock_clips, knocking), (signal_events, humming)])
def test_channels_may_differ_in_rate(clips, scene):
    def slowed(event):
        signals = event.channels | {"right": event.channels["right"][::3]}
        return Event(signals=signals, sample_rate=event.rates | {"right": RATE / 3}, label=event.label)

    rows, truth = scene()
    found = scan(Classifier(fit(list(map(slowed, clips(6))))), Recording(slowed(as_event(rows))))
    assert_found(found.events, truth, slack=0.14)


def test_times_are_on_the_recordings_own_clock(tones):
    rows, _ = humming(["hum", "whine"])
    stamps = np.arange(4001) / RATE + 60 * (np.arange(4001) > 1000)
    events = scan(tones, Recording(as_event(rows), stamps=stamps)).events
    assert_found(events, [(0, 62, "hum"), (62, 64, "whine")], slack=0.14)


def test_bursts_are_learned_from_spans_with_the_pauses_as_background():
    rows, truth = knocking(18, seed=2)
    spans = tuple(Span(round(start * RATE), round(end * RATE), label) for start, end, label in truth)
    recording = Recording(as_event(rows), spans).with_unmarked_as("quiet")
    dictionary = fit(list(map(recording.cut, recording.spans)), Recipe(background_label="quiet"))
    assert (dictionary.mode, len(dictionary.events)) == ("bursts", 37)
    rows, truth = knocking()
    assert_found(scanned(Classifier(dictionary), rows).events, truth, slack=0.12)


def test_what_cannot_be_scanned_is_refused_at_once(tones):
    with pytest.raises(LimitError, match="MAX_WINDOWS"):
        scanned(Classifier(tones.dictionary, limits=Limits(max_windows=10)), humming()[0])
    with pytest.raises(InvalidInputError, match="cannot be resampled"):
        scanned(tones, humming()[0], rate=1)


@pytest.mark.parametrize("hiss", [0.002, 0.02])
@pytest.mark.parametrize("rate", [100, 200])
def test_taps_on_one_slow_channel_are_found_where_they_are(rate, hiss):
    rows, truth = tapping(rate, hiss)
    examples, spans = tapping(rate, hiss, seed=2)
    clips = [as_event(examples[:, round(a * rate) : round(b * rate)], rate, label=label) for a, b, label in spans]
    events = scanned(Classifier(fit(clips)), rows, rate).events
    assert_found(events, truth, slack=0.3)
    assert [event.start for event in events] == pytest.approx([start for start, *_ in truth], abs=0.1)

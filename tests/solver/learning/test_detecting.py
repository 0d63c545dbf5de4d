"""Learning a detector from simulated recordings, and scanning others with it."""

from dataclasses import replace

import numpy as np
import pytest

from solver import Classifier, Event, InvalidInputError, Recipe, fit
from solver.common.limits import Limits
from solver.curation.correction import Correction, corrected
from solver.curation.proposals import propose
from solver.detection.source import Source
from solver.detector.decoding import Candidate
from solver.events.recording import Recording, Span
from solver.learning.detecting import excerpts
from solver.learning.extension import extend
from solver.timeline.listening import Listener
from solver.timeline.options import ScanOptions
from solver.timeline.scanning import scan
from solver.timeline.tracker import ResumePoint
from tests.support.data import CHANNELS, RATE
from tests.support.scenes import as_event, chorus, event_f1, humming, knocking

ROWS, TRUTH = chorus(9, seconds=40)
# One view keeps the sparse model quick to learn.
QUICK = {"features": {"kind": "fused", "views": ["spectrum"]}}


def marked(rows, truth, name="rec", rate=RATE):
    spans = tuple(Span(round(start * rate), round(end * rate), label) for start, end, label in truth)
    return Recording(as_event(rows, rate, id=name), spans)


def upload_of(recordings):
    events = [one.cut_as_mark(span) for one in recordings for span in one.spans if not span.is_ignored]
    events = [event.replace(id=f"{event.id} #{number}") for number, event in enumerate(events)]
    return events, [one.excerpt(0, one.samples) for one in recordings]


def learned(scenes, rate=RATE, **recipe):
    recordings = [one if isinstance(one, Recording) else marked(*one, f"rec{n}", rate) for n, one in enumerate(scenes)]
    events, kept = upload_of(recordings)
    return fit(events, Recipe(**QUICK | recipe), recordings=kept)


def scanned(dictionary, rows, rate=RATE, **options):
    event = rows if isinstance(rows, Event) else as_event(rows, rate)
    return scan(Classifier(dictionary), Recording(event), ScanOptions(**options))


def heard(dictionary, rows, chunk, point=None, end=True):
    source, point = Source.of(dictionary, as_event(rows)), point or ResumePoint()
    listener, updates = Listener(Classifier(dictionary).classify, source, ScanOptions(), point), []
    for start in range(point.start, rows.shape[1], chunk):
        signals = dict(zip(CHANNELS, rows[:, start : start + chunk], strict=False))
        updates += [(update, listener.tracker.buffer.end) for update in listener.push(signals)]
    updates += [(update, listener.tracker.buffer.end) for update in listener.finish()] if end else []
    return updates, listener


def events_in(updates):
    return [event for update, _ in updates for event in update.events]


@pytest.fixture(scope="module")
def dictionary():
    return learned(map(chorus, range(3)))


def test_overlapping_events_are_found_as_well_as_expected(dictionary):
    found, expected = scanned(dictionary, ROWS), dictionary.expected_detection
    assert expected.method == found.method == "detector"
    assert (expected.optimistic, expected.missed_marks) == (False, [])
    assert min(expected.f1, expected.precision, expected.recall, event_f1(found.events, TRUTH)) > 0.95
    assert sum(one.end > other.start for one, other in zip(found.events, found.events[1:], strict=False)) > 10
    assert [one.end for one in found.timeline[:-1]] == [one.start for one in found.timeline[1:]]
    assert (found.timeline[0].start, found.timeline[-1].end, found.warnings) == (0, 40, [])


def test_a_higher_sensitivity_only_adds_events(dictionary):
    faint = ROWS + 0.5 * np.random.default_rng(0).normal(size=ROWS.shape)
    low, usual, highest = (scanned(dictionary, faint, sensitivity=level).events for level in (0.2, 0.5, 1))
    assert len(low) < len(usual) < len(highest)
    assert usual == [event for event in highest if event.sensitivity <= 0.5]


def test_hiss_and_silence_hold_no_event_and_a_loud_noise_is_warned_of(dictionary):
    hiss = chorus(1, labels=())[0]
    assert scanned(dictionary, np.hstack([np.zeros((3, 9000)), hiss, np.zeros((3, 2000)), hiss])).events == []
    assert any("noise" in warning for warning in scanned(dictionary, 20 * hiss).warnings)


@pytest.mark.parametrize("samples", [1, 5, 60, 900])
def test_a_very_short_recording_is_scanned(dictionary, samples):
    assert scanned(dictionary, ROWS[:, :samples]).timeline[-1].end == samples / RATE


@pytest.mark.parametrize("rate", [2756.25, 800])
def test_another_rate_gives_the_same_events(dictionary, rate):
    rows, truth = chorus(9, rate=rate)
    found = scanned(dictionary, rows, rate)
    assert event_f1(found.events, truth) > 0.9
    assert any("rate" in warning for warning in found.warnings) == (rate < RATE)


@pytest.mark.parametrize(("level", "fault"), [(0, "flat"), (30, "unlike the dictionary")])
def test_a_channel_that_fails_for_a_while_is_named_and_survived(dictionary, level, fault):
    rows = ROWS.copy()
    rows[1, 8000:30000] = level * np.random.default_rng(0).normal(size=22000)
    found = scanned(dictionary, rows)
    assert event_f1(found.events, TRUTH) > 0.95
    *of_strangeness, of_the_fault = found.warnings
    assert of_the_fault == f'channel "right" was left out: it is {fault}'
    expected = [] if fault == "flat" else ['the answer ignores a strange channel, "right"']
    assert [warning.split(":")[0] for warning in of_strangeness] == expected

    states = [update.now for update, _ in heard(dictionary, rows, 500)[0] if update.now]
    changes = [(now.failed, now.recovered, round(now.until)) for now in states if now.failed or now.recovered]
    assert changes == [(["right"], [], 9), ([], ["right"], 30)]
    assert not any(now.warnings for now in states)


def test_an_absent_channel_is_survived(dictionary):
    assert event_f1(scanned(dictionary, ROWS[:2]).events, TRUTH) > 0.95


@pytest.mark.parametrize(("chunk", "broken_at"), [(41, 500), (777, 9_350), (9000, 33_333), (1234, 38_020)])
def test_a_stream_finds_the_same_events_whatever_its_chunks_and_wherever_it_resumes(dictionary, chunk, broken_at):
    whole = events_in(heard(dictionary, ROWS, ROWS.shape[1])[0])
    assert event_f1(whole, TRUTH) > 0.95
    before, listener = heard(dictionary, ROWS[:, :broken_at], chunk, end=False)
    point = listener.tracker.resume_point
    after, _ = heard(dictionary, ROWS, chunk, point)
    assert events_in(before + after) == whole
    starts = [(event.start, event.label) for update, _ in before + after for event in update.started]
    assert sorted(starts) == sorted((event.start, event.label) for event in whole)
    assert point.start > broken_at - 32_000


def test_a_stream_keeps_to_its_delay_and_holds_few_samples(dictionary):
    updates, listener = heard(dictionary, ROWS, 10, end=False)
    waits = [received / RATE - event.end for update, received in updates for event in update.events if event.end > 1]
    assert 0.5 * listener.delay < max(waits) <= listener.delay + 0.01 < 1
    assert listener.tracker.buffer.held < 3 * RATE


def test_one_class_of_events_that_abut():
    def strides(seed):
        return chorus(seed, labels=["hum"], pauses=(0, 0), length=0.4)

    dictionary = learned([strides(0)])
    assert (dictionary.classes, dictionary.recipe.background_label) == (["hum", "background"], "background")
    assert dictionary.expected_detection.optimistic
    assert event_f1(scanned(dictionary, strides(1)[0]).events, strides(1)[1]) > 0.9


def test_one_class_that_fills_all_the_time_is_refused():
    with pytest.raises(InvalidInputError, match="leave some time unmarked"):
        learned([(ROWS[:, :3000], [(0, 1, "hum"), (1, 2, "hum"), (2, 3, "hum")])])


def test_events_of_ten_minutes_beside_short_ones_are_announced_when_they_start():
    def shift(seed):  # as if it were 5 samples a second
        rows, long = chorus(seed, seconds=14, labels=["hum"], length=3, pauses=(1, 2), channels=1)
        more, short = chorus(seed + 50, seconds=14, labels=["whine"], length=0.06, channels=1)
        return rows + more, [(200 * start, 200 * end, label) for start, end, label in sorted(long + short)]

    dictionary, (rows, truth) = learned(map(shift, range(3)), rate=5), shift(7)
    events = scanned(dictionary, rows, rate=5).events
    for label in ("hum", "whine"):
        own = [event for event in events if event.label == label]
        assert event_f1(own, [mark for mark in truth if mark[2] == label]) > 0.9

    source = Source.of(dictionary, as_event(rows, 5))
    listener = Listener(None, source, ScanOptions(), ResumePoint())
    started = [one for update in listener.push(source.event.channels) for one in update.started if one.label == "hum"]
    assert len(started) == sum(label == "hum" for *_, label in truth)
    assert all(event.end - event.start < 150 for event in started)


def test_channels_of_different_rates_stay_in_step():
    def two_rates(seed, seconds):
        (fast,), truth = chorus(seed, seconds, channels=1)
        slow = np.abs(fast[: len(fast) // 37 * 37]).reshape(-1, 37).mean(axis=1)
        event = Event(signals={"mic": fast, "level": slow}, sample_rate={"mic": RATE, "level": RATE / 37}, id=str(seed))
        return replace(marked(fast[None], truth), event=event), truth

    dictionary, (recording, truth) = learned(two_rates(seed, 12)[0] for seed in range(3)), two_rates(9, 120)
    found = scanned(dictionary, recording.event)
    assert found.timeline[-1].end == pytest.approx(120, abs=0.05)
    assert event_f1(found.events, truth) > 0.95


def test_marks_that_stop_early_are_noticed_unless_it_is_said_how_far_they_go():
    rows, truth = chorus(0, seconds=40)
    first_few = marked(rows, [mark for mark in truth if mark[0] < 8])
    for recording, is_noticed in ((first_few, True), (replace(first_few, marked_until=8200), False)):
        dictionary = learned([recording])
        assert any("seem to go on" in warning for warning in dictionary.warnings) == is_noticed
        assert dictionary.expected_detection.f1 > 0.85
        assert event_f1(scanned(dictionary, ROWS).events, TRUTH) > 0.9


def test_what_follows_the_last_mark_is_learned_as_background_if_it_is_unlike_the_marks():
    rows, truth = chorus(0, labels=["hum"])
    others = chorus(1, seconds=24, labels=["buzz"], pauses=(4, 6))[0]
    dictionary = learned([(np.hstack([rows, others]), truth)], detector=True)
    assert not any("seem to go on" in warning for warning in dictionary.warnings)
    assert scanned(dictionary, chorus(2, labels=["buzz"])[0]).events == []


def test_half_of_the_marks_are_enough_and_the_others_are_pointed_out():
    scenes = [chorus(seed, seconds=20, labels=["hum"]) for seed in range(3)]
    dictionary = learned([(rows, truth[::2]) for rows, truth in scenes])
    rows, truth = chorus(9, labels=["hum"])
    assert event_f1(scanned(dictionary, rows).events, truth) > 0.9
    missed = dictionary.expected_detection.missed_marks
    assert len(missed) > 5
    for mark in missed:
        assert min(abs(start - mark.start) for start, *_ in scenes[int(mark.recording[-1])][1][1::2]) < 0.1
    assert any("unmarked stretches look like" in warning for warning in dictionary.warnings)


def test_ignored_time_is_no_background():
    recordings = []
    for seed in range(3):
        whole = marked(*chorus(seed, labels=["hum"]), f"rec{seed}")
        spans = tuple(span._replace(is_ignored=number % 3 > 0) for number, span in enumerate(whole.spans))
        recordings.append(replace(whole, spans=spans))
    expected = learned(recordings).expected_detection
    assert (expected.missed_marks, expected.precision) == ([], 1)


def test_corrections_update_the_detector(dictionary):
    removed = [index for index, event in enumerate(dictionary.events) if event.label == "whine"][2:]
    changed = corrected(dictionary, Correction(rename={"hum": "drone"}, remove=removed), Limits())
    found = scanned(changed, ROWS).events
    drones = [(start, end, "drone") for start, end, label in TRUTH if label == "hum"]
    assert event_f1([event for event in found if event.label == "drone"], drones) > 0.95
    assert changed.expected_detection.marks == len(dictionary.events) - len(removed)


@pytest.mark.parametrize("as_clips", [False, True])
def test_an_added_class_is_detected_whether_it_comes_as_marks_or_as_clips(dictionary, as_clips):
    events, kept = upload_of([marked(*chorus(4, labels=["buzz"]), "more")])
    if as_clips:
        events, kept = [event.replace(origin=None, is_span=False, group=None) for event in events], []
    extended = extend(dictionary, events, Limits(), kept)
    rows, truth = chorus(5, labels=["hum", "buzz"])
    assert event_f1(scanned(extended, rows).events, truth) > 0.9
    assert len(extended.recordings) == 4 - as_clips


@pytest.mark.parametrize(
    ("first", "second", "ignored"), [(5000, 3000, [(5000, 12_000)]), (None, 3000, [(3000, 12_000)]), (5000, None, [])]
)
def test_a_recording_that_comes_again_is_kept_once_with_all_that_was_looked_at(first, second, ignored):
    whole = marked(*chorus(0))
    earlier, later = (replace(whole, marked_until=until).excerpt(0, whole.samples) for until in (first, second))
    (kept,) = excerpts.joined([earlier], [later])
    assert [span[:2] for span in kept.ignored] == ignored


def test_marks_that_stop_early_are_noticed_in_a_recording_that_is_kept_in_excerpts(monkeypatch):
    monkeypatch.setattr(excerpts, "MOST_VALUES", 300_000)
    rows, truth = chorus(0, seconds=240)
    dictionary = learned([(rows, [mark for mark in truth if mark[0] < 12])])
    assert len(dictionary.recordings) > 5
    again = corrected(dictionary, Correction(remove=[0]), Limits())
    for one in (dictionary, again):
        assert any('after the last mark of "rec0", so' in warning for warning in one.warnings)
        assert event_f1(scanned(one, ROWS).events, TRUTH) > 0.9


def test_classes_can_be_merged_into_one(dictionary):
    merged = corrected(dictionary, Correction(rename={"hum": "call", "whine": "call"}), Limits())
    assert (merged.classes, merged.recipe.background_label) == (["call", "background"], "background")
    rows, truth = chorus(9, labels=["whine"])
    assert event_f1(scanned(merged, rows).events, [(start, end, "call") for start, end, _ in truth]) > 0.9


def test_a_lone_class_takes_three_marks():
    with pytest.raises(InvalidInputError, match='a lone class takes 3 marks, but "hum" has fewer'):
        learned([(ROWS, [mark for mark in TRUTH if mark[2] == "hum"][:2])])


def test_marked_recordings_that_are_added_to_clips_are_said_to_teach_no_detector():
    events, kept = upload_of([marked(*chorus(0))])
    clips = fit([event.replace(origin=None) for event in events[:8]], Recipe(**QUICK))
    extended = extend(clips, events[8:], Limits(), kept)
    assert extended.detector is None
    assert any("gives a dictionary no detector" in warning for warning in extended.warnings)


def test_proposals_go_on_where_the_search_ended():
    rows, truth = chorus(0, seconds=20)
    begun = replace(marked(rows, [mark for mark in truth if mark[0] < 8]), marked_until=8000)
    proposed = propose(begun, None, ScanOptions(), Limits()).events
    assert event_f1(proposed, [mark for mark in truth if mark[0] >= 8]) > 0.85


def test_of_long_recordings_a_bounded_part_is_kept_with_every_class(monkeypatch):
    monkeypatch.setattr(excerpts, "MOST_VALUES", 200_000)
    rows, truth = chorus(0, seconds=240, labels=["hum"], pauses=(1, 5))
    rare, few = chorus(1, seconds=240, labels=["whine"], pauses=(25, 35))
    dictionary = learned([(rows + rare, sorted(truth + few))])
    assert 20 < sum(recording.samples for recording in dictionary.recordings) / RATE < 40
    assert "of their time was kept" in dictionary.expected_detection.note
    rows, truth = chorus(9, pauses=(1, 2))
    assert event_f1(scanned(dictionary, np.sqrt(2) * rows).events, truth) > 0.85


def test_states_without_a_background_stay_with_the_windows_unless_a_detector_is_asked_for():
    scenes = [humming(["hum", "buzz", "whine"] * 3, seconds=0.5, seed=seed) for seed in range(3)]
    dictionary = learned(scenes)
    assert (dictionary.detector, dictionary.expected_detection.method) == (None, "states")
    assert any("sensitivity" in warning for warning in scanned(dictionary, scenes[0][0], sensitivity=0.9).warnings)
    assert learned(scenes, detector=True).detector
    without = learned(scenes, detector=False)
    assert (without.expected_detection, without.recordings) == (None, ())


def test_the_sparse_model_names_events_that_are_far_apart_and_doubts_a_new_kind():
    dictionary = learned((knocking(12, seed, labels=["hum", "whine"]) for seed in range(3)), features=None)
    assert dictionary.expected_detection.method == "detector+sparse"
    rows, truth = knocking(9, seed=7)
    events = scanned(dictionary, rows).events
    assert [event.label if event.probability > 0.7 else "buzz" for event in events] == [label for *_, label in truth]
    streamed = events_in(heard(dictionary, rows, 333)[0])
    assert [(event.label, event.status) for event in streamed] == [(event.label, event.status) for event in events]
    assert scanned(dictionary, rows, mode="bursts").method == "bursts"

    # A stream that resumes amid an event, and ends before it has sent the samples again.
    point = heard(dictionary, rows[:, : int(RATE * truth[0][1]) + 300], 50, end=False)[1].tracker.resume_point
    lane, settled = (
        next(iter(dictionary.detector.decoder.lengths)),
        int(point.settled / dictionary.detector.framing.step),
    )
    point = point._replace(ongoing=(Candidate(lane, settled - 5, settled, 0.99),))
    assert [event.status for event in events_in(heard(dictionary, rows[:, :1], 1, point._replace(start=1))[0])] == [
        "no_evidence"
    ]


def test_trimmed_clips_and_too_few_marks_teach_no_detector():
    clips = [(ROWS[:, int(start * RATE) - 10 :][:, :220], [(0.01, 0.21, label)]) for start, _, label in TRUTH[:12]]
    assert learned(clips).recordings == ()
    few = learned([(ROWS[:, :3000], TRUTH[:2])])
    assert (few.detector, len(few.recordings)) == (None, 1)
    assert "no detector was learned, since that takes 3 marks" in few.warnings

"""Labelling a few stretches of a long recording, and having the rest proposed."""

import json

import numpy as np
import pytest

from tests.support.api import refusal, upload
from tests.support.data import RATE, npz
from tests.support.files import audio
from tests.support.scenes import assert_found, humming, knock_clips, knocking, label_track, tapping


def send(http, method, path, recording, **fields):
    form = {name: value if isinstance(value, str) else json.dumps(value) for name, value in fields.items()}
    return http.request(method, path, data=form, files={"file": ("long", recording)})


def propose(http, recording, **fields):
    return send(http, "POST", "/recordings/propose", recording, **fields)


def test_the_rest_of_the_bursts_are_proposed_and_can_be_uploaded_as_they_came(http, name):
    rows, truth = knocking(15)
    before = http.get("/dictionaries").json()
    found = propose(http, audio(rows), spans=truth[:9]).json()
    assert (found["mode"], found["unit"], http.get("/dictionaries").json()) == ("bursts", "seconds", before)
    assert_found(found["events"], truth[9:], 0.15)
    doubtful = found["events"][-1] | {"status": "unknown"}
    spans = [*truth[:9], *found["events"][:-1], doubtful]
    summary = send(http, "PUT", f"/dictionaries/{name}", audio(rows), spans=spans).json()
    assert summary["class_counts"] == {"hum": 5, "buzz": 5, "whine": 4}
    assert "left out stretches that are marked, but have no label" in summary["warnings"]


def test_one_class_is_enough_and_a_label_track_will_do(http):
    rows, truth = knocking(9, labels=["hum"])
    files = [("file", ("long.wav", audio(rows))), ("file", ("long.txt", label_track(truth[:4])))]
    assert_found(http.post("/recordings/propose", files=files).json()["events"], truth[4:], 0.25)


@pytest.mark.parametrize("rate", [100, 200])
def test_taps_on_one_slow_channel_are_proposed_where_they_are(http, rate):
    rows, truth = tapping(rate, hiss=0.005)
    assert_found(propose(http, audio(rows, rate), spans=truth[:8]).json()["events"], truth[8:], 0.2)


def test_a_dictionary_proposes_its_own_classes_beside_a_new_one_and_stays_as_it_is(http, name):
    upload(http, name, [event for event in knock_clips() if event.label != "whine"])
    rows, truth = knocking(15)
    marked = [(start, start + 0.5, label) for start, _, label in truth if label == "whine"][:4]
    events = propose(http, audio(rows), dictionary=name, spans=marked).json()["events"]
    assert [event["label"] for event in events] == ["hum", "buzz"] * 5 + ["whine"]
    assert http.get(f"/dictionaries/{name}").json()["version"] == 1


def test_a_state_is_proposed_around_the_part_that_is_marked_and_in_samples_without_a_rate(http):
    rows, _ = humming(("hum", "buzz", "hum"), seconds=4)
    found = propose(
        http, npz(x=rows[0], y2=rows[1]), spans=[[RATE, 3 * RATE, "hum"], [4 * RATE, 6 * RATE, "buzz"]]
    ).json()
    assert (found["mode"], found["unit"]) == ("states", "samples")
    assert [event["label"] for event in found["events"]] == ["hum", "hum", "buzz", "hum"]
    times = np.array([(event["start"], event["end"]) for event in found["events"]]) / RATE
    np.testing.assert_allclose(times, [(0, 1), (3, 4), (6, 8), (8, 12)], atol=0.3)


@pytest.mark.parametrize(
    ("spans", "cause"),
    [
        (None, "nothing is labelled"),
        ([], "nothing is labelled"),
        ([[0, 1, "hum"]], "two classes or more"),
        ([[0, 1, "hum"], [50, 51, "buzz"]], "span 2: the label from 50 to 51 lies outside"),
        ([[2, 1, "hum"]], "before it starts"),
        ([[1, 2]], "spans.0"),
        ([[1, 1e308, "hum"]], "spans.0.end"),
        ([[1, 1.001, "hum"]], "under 4 samples"),
    ],
)
def test_what_keeps_it_from_proposing_is_named(http, spans, cause):
    assert cause in refusal(propose(http, audio(humming()[0]), spans=spans), 422)


def test_spans_are_about_one_recording(http, name):
    files = [("file", (f"{label}/1.wav", audio())) for label in "ab"]
    response = http.put(f"/dictionaries/{name}", data={"spans": '[[0, 0.1, "a"]]'}, files=files)
    assert "one recording" in refusal(response, 422)


@pytest.mark.parametrize("span", [[1, 1.3, "hum"], [100, 300.5, "hum"], [1, 3, "hum"]])
def test_seconds_are_not_taken_for_samples_where_the_rate_is_unknown(http, span):
    assert 'give "sample_rate"' in refusal(propose(http, npz(x=humming()[0][0]), spans=[span]), 422)


def test_the_background_alone_teaches_nothing_and_that_of_a_scan_is_unmarked(http, name):
    rows, _ = knocking(6)
    only_quiet = propose(http, audio(rows), spans=[[0, 0.5, "quiet"]], background_label="quiet", mode="bursts")
    assert "nothing is labelled" in refusal(only_quiet, 422)
    upload(http, name, knock_clips())
    timeline = send(http, "POST", "/scan", audio(rows), dictionary=name).json()["timeline"]
    summary = send(http, "PUT", f"/dictionaries/{name}", audio(rows), spans=timeline, background_label="quiet").json()
    assert summary["class_counts"] == {"quiet": 7, "hum": 2, "buzz": 2, "whine": 2}


def test_stretches_of_one_recording_give_an_optimistic_accuracy_and_must_not_overlap_unnoticed(http, name):
    spans = [[0, 2.5, "hum"], [2, 4, "buzz"], [4, 6, "whine"]]
    summary = send(http, "PUT", f"/dictionaries/{name}", audio(humming()[0]), spans=spans).json()
    assert summary["expected_accuracy"]["optimistic"]
    assert "different labels overlap, first at 2," in summary["warnings"][0]

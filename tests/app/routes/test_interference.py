"""What the service says of noise, of absent channels and of wrong rates. All signals are simulated."""

import json

import numpy as np
import pytest

from solver import Event
from solver.problem.models import MODELS
from tests.support.api import ask, refusal, result_of, upload
from tests.support.data import (
    CHANNELS,
    CLASSES,
    RATE,
    as_json,
    as_npz,
    disturbed,
    feature_events,
    interference,
    npz,
    signal_events,
    tone,
)
from tests.support.files import audio
from tests.support.scenes import as_event, assert_found, knock_clips, knocking
from tests.support.sockets import END, as_frames, exchange

EVENT = signal_events(seed=1)[1]
LEFT, RIGHT, _ = (samples.astype(np.float32) for samples in EVENT.channels.values())
NO_VALUE = np.full(len(LEFT), np.nan, np.float32)
RATES = {"fast": 1000, "half": 500, "slow": 100}


@pytest.fixture(scope="module", autouse=True)
def dictionaries(service):
    upload(service.http, "noisy-tones", signal_events(10))
    upload(service.http, "noisy-knocks", knock_clips(10))


def as_body(floor):
    signals = {"left": LEFT.tolist(), "right": RIGHT.tolist()} | ({"floor": floor} if floor else {})
    return {"content": json.dumps({"dictionary": "noisy-tones", "signals": signals})}


def as_form(name, content):
    return {"data": {"dictionary": "noisy-tones"}, "files": {"file": (name, content)}}


def as_table(cell):
    rows = (f"{left!r},{right!r},{cell}\n" for left, right in zip(LEFT.tolist(), RIGHT.tolist(), strict=True))
    return as_form("event.csv", "left,right,floor\n" + "".join(rows))


WITHOUT_THE_FLOOR = {
    "left out": as_body(None),
    "null": as_body([None] * len(LEFT)),
    "NaN in JSON": as_body(NO_VALUE.tolist()),
    "NaN in an array": as_form("event.npz", npz(X=[[LEFT, RIGHT, NO_VALUE]], channels=CHANNELS)),
    "NaN in a table": as_table("NaN"),
    "empty cells": as_table(""),
}


@pytest.mark.parametrize("request_parts", WITHOUT_THE_FLOOR.values(), ids=WITHOUT_THE_FLOOR)
def test_a_channel_without_values_is_absent_and_the_others_answer(http, request_parts):
    answer, omitted = http.post("/classify", **request_parts).json(), ask(http, "noisy-tones", EVENT, omit=["floor"])
    assert (answer["sensors_absent"], answer["sensors_dropped"]) == (["floor"], {})
    assert any('lacks "floor"' in warning for warning in answer["warnings"])
    assert answer["residuals"] == pytest.approx(omitted.json()["residuals"], rel=1e-3)
    assert (omitted.json()["sensors_absent"], omitted.json()["warnings"]) == ([], [])


def test_ready_features_are_absent_in_the_same_way(http, name):
    upload(http, name, feature_events())
    segments = as_json(feature_events(seed=1)[0])["segments"] | {"right": [[None] * 8] * 2}
    added = http.post(f"/dictionaries/{name}/events", json={"events": [{"segments": segments, "label": "hum"}]})
    assert added.status_code == 201, added.text
    del segments["floor"]
    answer = http.post("/classify", json={"dictionary": name, "segments": segments}).json()
    assert (answer["label"], answer["sensors_used"], answer["sensors_absent"]) == ("hum", ["left"], ["right", "floor"])


@pytest.mark.parametrize("signals", [{"left": [None] * 256}, {"left": [0.5, None] * 128}, {"left": [None, 0.5] * 128}])
def test_no_value_at_all_or_a_null_among_numbers_is_refused(http, signals):
    assert "null" in refusal(http.post("/classify", json={"dictionary": "noisy-tones", "signals": signals}), 422)


def test_a_noisy_answer_says_what_was_taken_out(http):
    (noisy,) = disturbed([EVENT], -9)
    answer = ask(http, "noisy-tones", noisy, explain=True).json()
    assert (answer["label"], answer["sensors_dropped"]) == (EVENT.label, {})
    assert (answer["snr_db"], answer["removed_share"]) == (pytest.approx(-9, abs=6), pytest.approx(0.8, abs=0.2))
    parts = answer["explanation"]["signals"]
    assert np.add(parts["cleaned"]["left"], parts["interference"]["left"]) == pytest.approx(noisy.channels["left"])


def at_three_rates(label, random, samples=1000):
    rows = tone(label, random, samples)
    return {name: row[:: RATE // rate].tolist() for (name, rate), row in zip(RATES.items(), rows, strict=True)}


def test_channels_that_would_not_last_equally_long_are_warned_of(http, name):
    random = np.random.default_rng(0)
    events = [{"signals": at_three_rates(label, random), "label": label} for label in CLASSES * 4]
    http.put(f"/dictionaries/{name}", json={"events": events, "sample_rate": RATES}).raise_for_status()
    all_fast = dict(zip(RATES, tone("hum", random, 1000).tolist(), strict=True))

    def is_warned(route, **fields):
        answer = http.post(route, json={"dictionary": name, **fields}).json()
        return any("a sample rate is probably wrong" in warning for warning in answer["warnings"])

    for route in ("/classify", "/scan"):
        assert is_warned(route, signals=all_fast)
        assert not is_warned(route, signals=all_fast, sample_rate=RATE)
        assert not is_warned(route, signals=at_three_rates("hum", random))
        assert not is_warned(route, signals=at_three_rates("hum", random, 3000))


def test_channels_that_did_not_last_equally_long_in_training_need_not_in_a_query(http, name):
    events = [
        Event(signals={"left": e.channels["left"], "right": e.channels["right"][: 64 * (1 + n % 4)]}, label=e.label)
        for n, e in enumerate(signal_events(8))
    ]
    upload(http, name, events)
    assert not any(
        "sample rate" in warning for event in events[:4] for warning in ask(http, name, event).json()["warnings"]
    )


def under_a_source(level):
    rows, truth = knocking(6)
    return (rows + level * interference(*rows.shape, np.random.default_rng(0))).astype(np.float32), truth


def test_a_scan_does_without_a_channel_that_has_no_value(http):
    rows, truth = knocking(3)
    scan = http.post(
        "/scan", json={"dictionary": "noisy-knocks", "signals": {"left": rows[0].tolist(), "right": [None]}}
    )
    assert_found(scan.json()["events"], truth, slack=0.15)
    assert any('lacks "right"' in warning for warning in scan.json()["warnings"])
    nothing = npz(X=np.full((1, 2, 3000), np.nan), channels=CHANNELS[:2])
    assert "NaN" in refusal(http.post("/scan", data={"dictionary": "noisy-knocks"}, files={"file": nothing}), 422)


def test_a_scan_names_bursts_under_a_steady_source(http):
    rows, truth = under_a_source(0.05)
    scan = http.post("/scan", json={"dictionary": "noisy-knocks", **as_json(as_event(rows), labelled=False)}).json()
    assert_found(scan["events"], truth, slack=0.15)


@pytest.mark.parametrize(("level", "is_masked"), [(0.02, False), (0.2, True)])
def test_a_scan_and_a_stream_say_when_the_background_hides_events(service, http, level, is_masked):
    rows, _ = under_a_source(level)
    scan = http.post("/scan", json={"dictionary": "noisy-knocks", **as_json(as_event(rows), labelled=False)}).json()
    messages, _ = exchange(service, {"dictionary": "noisy-knocks"}, [*as_frames(rows, 500), END])
    for warnings in (scan["warnings"], [warning for message in messages for warning in message.get("warnings", [])]):
        assert any("some may be missed" in warning for warning in warnings) == is_masked


@pytest.mark.slow
@pytest.mark.parametrize("own_test_set", [True, False])
def test_an_evaluation_with_a_background_compares_all_models_by_noise_level(http, own_test_set):
    files = [("background", ("road.wav", audio(0.1 * interference(3, 8000, np.random.default_rng(5)), RATE)))]
    files += [("file", ("test.npz", as_npz(signal_events(5, seed=1))))] if own_test_set else []
    options = {"compare": "false", "snr_db": "[20, -12]", "folds": "2"}
    started = http.post("/dictionaries/noisy-tones/evaluate", data=options, files=files)
    mild, loud = result_of(http, started)["interference"]
    assert (mild["snr_db"], mild["accuracy"], mild["models"]) == (20, 1, dict.fromkeys(MODELS, 1))
    assert loud["accuracy"] == loud["models"]["ms-gjsr+l"] > loud["without_denoising"]
    assert loud["compared_events"] == (15 if own_test_set else 30)
    report = http.get(f"{started.headers['Location']}/report").text
    assert all(report.count(f">{model}<") >= 2 for model in MODELS)  # in the table, and in the plot's legend


@pytest.mark.slow
def test_drowned_events_are_reported_as_unknown_with_a_model_that_has_no_novelty(http):
    files = {"file": ("test.npz", as_npz(disturbed(signal_events(1, seed=1), -30)))}
    options = {"compare": "false", "model": "ms-jsr"}
    started = http.post("/dictionaries/noisy-tones/evaluate", data=options, files=files)
    assert [event["novelty"] for event in result_of(http, started)["unknown_events"]] == [None] * 3
    assert "flagged as unknown: 3" in http.get(f"{started.headers['Location']}/report").text

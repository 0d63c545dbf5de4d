"""What an upload with no options gives, through every interface."""

import io
import json

import numpy as np
import pytest

from tests.support.api import ask, refusal, result_of, upload
from tests.support.data import CHANNELS, CLASSES, as_json, knock_events, npz, signal_events
from tests.support.files import audio


def statuses(response):
    assert response.status_code == 200, response.text
    return [(result["status"], result["label"]) for result in response.json()["results"]]


def test_every_new_version_is_calibrated_and_an_export_answers_the_same(http, name):
    uploaded = upload(http, name, knock_events(5))
    added = http.post(f"/dictionaries/{name}/events", json={"events": [as_json(knock_events(seed=1)[0])]}).json()
    imported = http.put(f"/dictionaries/{name}-2", content=http.get(f"/dictionaries/{name}/export").content).json()
    for summary in (uploaded, added, imported):
        expected = summary["expected_accuracy"]
        assert (summary["features"]["kind"], summary["calibrated"]) == ("fused", True)
        assert [sum(summary[key].values()) for key in ("views", "channel_weights")] == pytest.approx([1, 1])
        assert expected["interval"][0] < expected["accuracy"] <= expected["interval"][1]
        assert expected["optimistic"]
    event = knock_events(seed=2)[1]
    one, other = (ask(http, each, event).json() for each in (name, f"{name}-2"))
    assert (one["label"], one["status"]) == ("buzz", "ok")
    assert (one["probabilities"], one["novelty"]) == (other["probabilities"], other["novelty"])
    assert upload(http, f"{name}-3", knock_events(5), features=added["features"])["views"]


def test_one_bad_event_can_fail_alone(http, name):
    upload(http, name, signal_events())
    good = [as_json(event, labelled=False) for event in signal_events(1, seed=1)]
    bad = [{"signals": {"left": [1, None]}, "id": "null"}, {"signals": {"roof": [1, 2]}}, {"segments": {"left": [1]}}]
    batch = {"dictionary": name, "events": [bad[0], good[0], bad[1], good[1], good[2], bad[2]]}
    assert "event 0" in refusal(http.post("/classify/batch", json=batch), 422)
    response = http.post("/classify/batch", json=batch | {"keep_going": True})
    failed = ("error", None)
    assert statuses(response) == [failed, ("ok", "hum"), failed, ("ok", "buzz"), ("ok", "whine"), failed]
    first, _, third, *_ = response.json()["results"]
    assert (first["id"], "null (NaN)" in first["error"], 'unknown sensor "roof"' in third["error"]) == (
        "null",
        True,
        True,
    )
    assert "roof" in refusal(http.post("/classify/batch", json=batch | {"keep_going": True, "omit": ["roof"]}), 422)
    too_long = batch | {"keep_going": True, "params": {"max_iter": 10**7}}
    assert "max_iter" in refusal(http.post("/classify/batch", json=too_long), 413)

    rows = np.array([list(event.channels.values()) for event in signal_events(1, seed=1)])
    rows[1, 2, 7] = np.nan
    files = [
        ("file", ("cut.wav", audio()[:300])),
        ("file", ("rows.npz", npz(X=rows, channels=CHANNELS))),
        ("file", ("short.npz", npz(X=rows)[:500])),
    ]
    response = http.post("/classify/batch", data={"dictionary": name, "keep_going": "true"}, files=files)
    assert statuses(response) == [failed, ("ok", "hum"), failed, ("ok", "whine"), failed]
    assert "truncated" in response.json()["results"][0]["error"]


@pytest.mark.slow
def test_evaluation_shows_unknown_events(http, name):
    upload(http, name, [event for event in signal_events(6) if event.label != "whine"])
    test = {"events": list(map(as_json, signal_events(2, seed=1))), "compare": False}
    result = result_of(http, http.post(f"/dictionaries/{name}/evaluate", json=test))
    assert [result["classes"][label]["unknown"] for label in CLASSES] == [0, 0, 2]
    assert [(event["id"], event["novelty"] > 0.99) for event in result["unknown_events"]] == [
        ("#2", True),
        ("#5", True),
    ]


def test_an_export_of_format_1_keeps_its_single_front_end(http, name):
    upload(http, name, signal_events())
    arrays = dict(np.load(io.BytesIO(http.get(f"/dictionaries/{name}/export").content)))
    manifest = json.loads(arrays["sparsefuse_export"].tobytes()) | {"format": 1}
    old = npz(**arrays | {"sparsefuse_export": np.frombuffer(json.dumps(manifest).encode(), np.uint8)})
    summary = http.put(f"/dictionaries/{name}", content=old).json()
    assert (summary["features"]["kind"], summary["defaults"]["model"]) == ("spectrum", "ms-kerjsr")
    assert summary["calibrated"]
    assert http.put(f"/dictionaries/{name}", content=old, params={"features": "fused"}).json()["views"]

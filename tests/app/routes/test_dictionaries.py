import numpy as np
import pytest

from tests.support.api import ask, refusal, upload
from tests.support.data import as_json, as_npz, feature_events, npz, signal_events
from tests.support.servers import Service


def test_the_life_of_a_dictionary(http, name):
    path, events = f"/dictionaries/{name}", [as_json(event) for event in feature_events()]
    assert [http.put(path, json={"events": events}).status_code for _ in range(2)] == [201, 200]
    added = http.post(f"{path}/events", json={"events": [{**events[0], "label": 7}]}).json()
    assert (added["version"], added["classes"]) == (2, ["hum", "buzz", "whine", "7"])
    assert http.put(f"{path}/current", json={"version": 1}).json()["events"] == 9
    assert [(v["version"], v["current"]) for v in http.get(f"{path}/versions").json()["versions"]] == [
        (1, True),
        (2, False),
    ]
    assert "7" in ask(http, name, feature_events()[0], version=2).json()["residuals"]
    assert "no version 9" in refusal(http.put(f"{path}/current", json={"version": 9}), 404)
    assert name in [summary["name"] for summary in http.get("/dictionaries").json()["dictionaries"]]
    assert http.delete(path).status_code == 204
    for response in (http.get(path), http.delete(path), http.post(f"{path}/events", json={"events": events})):
        refusal(response, 404)


@pytest.mark.parametrize("events", [feature_events(), signal_events()], ids=["segments", "signals"])
def test_an_export_goes_back_in_unchanged(http, name, events):
    options = {"scaling": "unit", "sensors": {"pair": ["left", "right"]}, "defaults": {"model": "ms-jsr"}}
    upload(http, name, events, **options)
    exported = http.get(f"/dictionaries/{name}/export").content
    assert http.put(f"/dictionaries/{name}", files={"file": ("e.npz", exported)}).status_code == 200
    assert http.put(f"/dictionaries/{name}-copy", content=exported).status_code == 201
    original, copy = (ask(http, which, events[0]).json() for which in (name, f"{name}-copy"))
    assert (copy["residuals"], copy["sensors_used"]) == (original["residuals"], ["pair", "floor"])


def test_npz_and_json_make_the_same_dictionary(http, name):
    upload(http, name, signal_events(), features={"kind": "cepstrum"})
    form = {"features": '{"kind": "cepstrum"}'}
    assert http.put(f"/dictionaries/{name}", files={"file": as_npz(signal_events())}, data=form).status_code == 200


def test_labels_and_sensor_names_come_back_exactly(http, name):
    labels, sensor = ["01", "1", "Fußgänger", " <b>/..\n"], "../a:b\\"
    events = [
        {"label": label, "segments": {sensor: row}} for label, row in zip(labels, np.eye(4).tolist(), strict=True)
    ]
    assert http.put(f"/dictionaries/{name}", json={"events": events}).json()["classes"] == labels
    results = http.post("/classify/batch", json={"dictionary": name, "events": events}).json()["results"]
    assert [(result["label"], result["sensors_used"]) for result in results] == [(label, [sensor]) for label in labels]


GOOD = [{"label": label, "segments": {"mic": [[1, 2, 3], [3, 4, index]]}} for index, label in enumerate("aab")]


def with_event(**fields):
    return {"events": [*GOOD, {"label": "b", **fields}]}


@pytest.mark.parametrize(
    ("body", "cause"),
    [
        ({}, "no events"),
        ({"events": []}, "no events"),
        ({"events": GOOD[:2]}, "it takes 3 events"),
        (with_event(segments={"mic": [[1, 2, 3], [1]]}), 'event 3: sensor "mic" is ragged'),
        (with_event(segments={"mic": []}), "empty"),
        (with_event(segments={"mic": [[]]}), "empty"),
        (with_event(segments={}), "empty"),
        (with_event(segments={"mic": [1, "2", 3]}), "numbers only"),
        (with_event(segments={"mic": [1, True, 3]}), "numbers only"),
        (with_event(segments={"mic": [1, 1e300, 3]}), "beyond"),
        (with_event(segments={"mic": [[1, 2], [3, 4], [5, 6]]}), "transposed"),
        (with_event(segments={"other": [1, 2, 3]}), 'unknown sensor "other"'),
        (with_event(signals={"mic": [1, 2, 3]}), "mixed"),
        (with_event(), 'either "signals" or "segments"'),
        (with_event(segments={"mic": [1, 2, 3]}, label=None), 'needs a "label"'),
        (with_event(segments={"mic": [1, 2, 3]}, label=[1]), "events.3.label"),
        ({"events": [{**event, "id": "x"} for event in GOOD]}, 'the id "x"'),
        ({"events": GOOD, "scalling": "unit"}, 'did you mean "scaling"'),
        ({"events": GOOD, "features": {"kind": "x" * 9000}}, "should be one of"),
        ({"events": GOOD, "features": {"kind": "raw"}}, "applies to signals"),
        ({"events": GOOD, "sensors": {"s": ["nope"]}}, '"nope"'),
        ({"events": GOOD, "sensors": {"s": ["mic"], "t": ["mic"]}}, "twice"),
    ],
)
def test_a_refused_upload_names_the_cause_and_stores_nothing(http, name, body, cause):
    assert cause in refusal(http.put(f"/dictionaries/{name}", json=body), 422)
    refusal(http.get(f"/dictionaries/{name}"), 404)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (as_npz(signal_events())[:-200], "bad.npz"),
        (npz(X=np.ones((2, 1, 5)), y=np.array(["a", None])), "never unpickled"),
        (npz(X=np.ones((2, 1, 5)), y=["a", "b", "c"]), "the 3 events that its labels"),
        (npz(X=np.full((2, 1, 5), np.nan), y=["a", "b"]), "NaN"),
        (npz(X=np.ones((2, 5, 3)), y=["a", "b"], channels=list("xyz")), "transposed"),
    ],
    ids=["truncated", "pickled", "labels", "nan", "transposed"],
)
def test_a_bad_npz_is_refused(http, name, data, cause):
    assert cause in refusal(http.put(f"/dictionaries/{name}", files={"file": ("bad.npz", data)}), 422)


@pytest.mark.parametrize("unsafe", ["%2e%2e", "a%20b", "a%5Cb", "a%00", "x" * 300, ".hidden"])
def test_unsafe_names_are_refused(http, unsafe):
    assert "cannot name a dictionary" in refusal(http.put(f"/dictionaries/{unsafe}", json={"events": GOOD}), 422)


@pytest.mark.slow
def test_after_a_restart_the_first_answer_comes_from_redis(tmp_path, redis_server):
    event, sources = feature_events(seed=1)[0], []
    for first_run in (True, False):
        with Service(tmp_path, redis_url=redis_server.url) as service:
            if first_run:
                upload(service.http, "d", feature_events())
            sources += [ask(service.http, "d", event).json()["solver"]["cache"] for _ in range(2)]
    assert sources == ["computed", "memory", "redis", "memory"]

import json
import time
from pathlib import Path

import numpy as np
import pytest
from websockets.sync.client import connect

from models_store import Store, verification
from solver import Event
from tests.support.api import ask, metric, refusal, upload
from tests.support.data import CLASSES, as_json, feature_events, knock, knock_events, mapped, signal_events
from tests.support.scenes import as_event, knock_clips, knocking, somewhere
from tests.support.servers import Service, wait_for

QUERIES = feature_events(4, seed=1)


def keep(http, name, count):
    return http.put(f"/dictionaries/{name}/review", json={"keep": count})


def decide(http, name, **fields):
    return http.post(f"/dictionaries/{name}/review", json=fields)


def review_with(http, name, event_ids):
    """The review, once it holds just these queries."""

    def arrived():
        review = http.get(f"/dictionaries/{name}/review").json()
        in_time = sorted(review["queries"], key=lambda query: query["id"])
        return [query["event_id"] for query in in_time] == list(event_ids) and review

    return wait_for(arrived)


def kept_files(service, name):
    return list(Path(service.store).glob(f"dictionaries/{name}-*/queries/*"))


def test_it_is_off_until_asked_for_and_then_keeps_the_last(service, http, name):
    upload(http, name, feature_events())
    ask(http, name, QUERIES[0], id="too early")
    assert http.get(f"/dictionaries/{name}/review").json()["keep"] == 0
    keep(http, name, 3)
    ask(http, name, QUERIES[0], id="a")
    ask(http, name, QUERIES[0], id="private", review=False)
    review_with(http, name, "a")
    batch = [as_json(event) | {"id": own} for event, own in zip(QUERIES, "bcde", strict=False)]
    http.post("/classify/batch", json={"dictionary": name, "events": [*batch, {"segments": {}}], "keep_going": True})
    review_with(http, name, "cde")
    wait_for(lambda: len(kept_files(service, name)) == 6)

    upload(http, name, feature_events(4))
    assert keep(http, name, 1).json()["queries"][0]["event_id"] == "e"
    assert len(kept_files(service, name)) == 2
    assert (keep(http, name, 0).json()["answers"], kept_files(service, name)) == (0, [])
    assert "keep" in refusal(keep(http, name, 2001), 422)
    refusal(keep(http, "absent", 1), 404)


def test_the_least_sure_come_first_and_figures_say_what_went_wrong(http, name):
    upload(http, name, signal_events(6))
    keep(http, name, 10)
    hum, buzz, _ = signal_events(1, seed=1)
    asked = {
        "clear": hum,
        "dead": buzz.replace(channels=buzz.channels | {"right": 0 * buzz.channels["right"]}),
        "strange": signal_events(1, rate=330)[1].replace(rates=hum.rates),
    }
    answers = {own: ask(http, name, event, id=own).json() for own, event in asked.items()}
    review = review_with(http, name, asked)
    first, *others = review["queries"]
    assert (first["event_id"], first["status"]) == ("strange", "unknown")
    assert others[0]["probability"] <= others[1]["probability"]
    assert all(query["probabilities"] == answers[query["event_id"]]["probabilities"] for query in review["queries"])
    assert (review["unknown_rate"], review["class_counts"]) == (pytest.approx(1 / 3), {"hum": 1, "buzz": 1})
    assert [(sensor["channel"], sensor["faults"]) for sensor in review["failing_sensors"]] == [("right", {"flat": 1})]
    totals = [sum(period[field] for period in review["periods"]) for field in ("answers", "unknown")]
    assert totals == [3, 1]


def test_a_query_is_added_once_under_its_label_and_comes_back_with_a_rollback(http, name):
    upload(http, name, knock_events())
    keep(http, name, 10)
    new, other = knock_events(1, seed=1)[:2]
    ask(http, name, new, id="new")
    ask(http, name, other, id="other")
    ask(http, name, Event(signals={"left": other.channels["left"]}), id="partial")
    ids = {query["event_id"]: query["id"] for query in review_with(http, name, ["new", "other", "partial"])["queries"]}

    assert 'it lacks "right"' in refusal(decide(http, name, add={ids["partial"]: "buzz"}), 422)
    assert "no query" in refusal(decide(http, name, add={"../log/0000000001": "buzz"}), 404)
    responses = [decide(http, name, add={ids["new"]: "thud"}, dismiss=[ids["other"], "gone"]) for _ in range(2)]
    assert [(response.status_code, response.json()["version"]) for response in responses] == [(201, 2), (200, 2)]
    assert 'no query "gone" is kept' in responses[0].json()["warnings"][0]
    assert "no dictionary" in refusal(http.get("/dictionaries/absent/review/x"), 404)
    assert "has been added as" in refusal(decide(http, name, add={ids["new"]: "hum"}), 422)
    added = http.get(f"/dictionaries/{name}/events/12", params={"points": 2000}).json()
    assert (added["label"], added["channels"]["left"]["y"]) == ("thud", new.channels["left"].tolist())

    def states():
        queries = http.get(f"/dictionaries/{name}/review").json()["queries"]
        return [(query["event_id"], query["added_as"], query["dismissed"]) for query in queries]

    assert states()[0] == ("partial", None, False)
    assert set(states()[1:]) == {("new", "thud", False), ("other", None, True)}
    http.put(f"/dictionaries/{name}/current", json={"version": 1})
    assert ("new", None, False) in states()


def test_streams_and_the_inference_protocol_are_kept_too(service, http, name):
    upload(http, name, knock_clips())
    keep(http, name, 10)
    with connect(f"ws://127.0.0.1:{service.port}/stream", proxy=None) as socket:
        for frame in (json.dumps({"dictionary": name}), knocking(3)[0].T.tobytes(), '{"end": true}'):
            socket.send(frame)
        assert [message["label"] for message in map(json.loads, socket) if message["type"] == "event"] == CLASSES
    signals = as_json(knock_clips()[0])["signals"]
    inputs = [{"name": own, "shape": [len(data)], "datatype": "FP64", "data": data} for own, data in signals.items()]
    http.post(f"/v2/models/{name}/infer", json={"inputs": inputs}).raise_for_status()
    queries = sorted(review_with(http, name, [None] * 4)["queries"], key=lambda query: query["id"])
    assert [(query["source"], query["label"]) for query in queries] == [
        *(("stream", c) for c in CLASSES),
        ("infer", "hum"),
    ]
    assert decide(http, name, add={queries[1]["id"]: "buzz"}).json()["class_counts"]["buzz"] == 7


def test_a_stream_that_is_open_notices_a_new_review(service, http, name):
    upload(http, name, knock_clips())
    with connect(f"ws://127.0.0.1:{service.port}/stream", proxy=None, max_queue=None) as socket:
        socket.send(json.dumps({"dictionary": name}))
        socket.recv()
        keep(http, name, 10)

        def has_kept_a_knock():
            socket.send(knocking(1)[0].T.tobytes())
            time.sleep(0.5)
            return http.get(f"/dictionaries/{name}/review").json()["answers"]

        wait_for(has_kept_a_knock)


@pytest.fixture(scope="module")
def replica(service):
    with Service(service.store, max_review_bytes=100_000) as running:
        yield running


def test_replicas_share_it_and_it_goes_with_the_dictionary(service, http, replica, name):
    upload(http, name, feature_events())
    keep(http, name, 3)
    for own, asked in zip("abcd", (http, replica.http) * 2, strict=True):
        ask(asked, name, QUERIES[0], id=own)
    assert review_with(http, name, "bcd") == review_with(replica.http, name, "bcd")
    wait_for(lambda: len(kept_files(service, name)) == 6)
    late = {path: path.read_bytes() for path in kept_files(service, name)}
    http.delete(f"/dictionaries/{name}")
    assert kept_files(service, name) == []

    upload(http, name, feature_events())
    assert keep(http, name, 3).json()["answers"] == 0
    for path, content in late.items():  # as a slow replica would write them
        path.write_bytes(content)
    assert http.get(f"/dictionaries/{name}/review").json()["answers"] == 0
    leftovers = verification.verify(Store(service.store), 0).leftovers
    assert {Path(path).name for path in leftovers} >= {path.name for path in late}
    ask(http, name, QUERIES[0], id="e")
    review_with(http, name, "e")
    wait_for(lambda: len(kept_files(service, name)) == 2)


def test_its_bytes_are_bounded_and_one_large_query_pushes_nothing_out(service, replica, name):
    http, event = replica.http, signal_events(samples=400)[0]
    upload(http, name, signal_events())
    keep(http, name, 100)
    for number in range(15):
        ask(http, name, event, id=number)
    ask(http, name, mapped(event, lambda signal: signal.repeat(2)), id="large")
    review = review_with(http, name, [str(number) for number in range(6, 15)])
    wait_for(lambda: len(kept_files(service, name)) == 2 * 9)
    assert 90_000 < review["bytes"] <= 100_000
    assert metric(replica, "review_losses_total", cause="too_large") == 1


def test_a_store_that_takes_no_query_costs_no_answer(service, replica, name):
    upload(replica.http, name, feature_events())
    keep(replica.http, name, 10)
    obstacle = next(Path(service.store).glob(f"dictionaries/{name}-*")) / "queries"
    obstacle.touch()
    assert ask(replica.http, name, QUERIES[0], id="lost").json()["label"] == "hum"
    wait_for(lambda: metric(replica, "review_losses_total", cause="store_failed"))
    obstacle.unlink()
    ask(replica.http, name, QUERIES[0], id="kept")
    review_with(replica.http, name, ["kept"])


def test_a_loosely_cut_query_says_where_its_event_is_and_is_added_without_the_rest(http, name):
    upload(http, name, knock_clips())
    keep(http, name, 3)
    loose = as_event(somewhere({1200: knock("buzz", np.random.default_rng(0))}))
    answer = ask(http, name, loose, id="loose").json()
    assert (answer["label"], round(answer["location"]["start"], 1)) == ("buzz", 1.2)
    assert ask(http, name, loose, locate=False, review=False).json()["location"] is None
    (query,) = review_with(http, name, ["loose"])["queries"]
    decide(http, name, add={query["id"]: "buzz"})
    assert http.get(f"/dictionaries/{name}/events").json()["events"][-1]["seconds"] == 0.512


def test_an_absent_channel_counts_among_the_failing_sensors(http, name):
    upload(http, name, signal_events())
    keep(http, name, 5)
    event = signal_events(seed=1)[0]
    left, right, floor = event.channels.values()
    ask(http, name, event.replace(channels={"left": left, "right": right}), id="a")
    ask(http, name, event.replace(channels={"left": left, "right": right, "floor": 0 * floor}), id="b")
    ask(http, name, event, id="c", omit=["floor"])
    review = review_with(http, name, "abc")
    (failing,) = review["failing_sensors"]
    assert (failing["channel"], failing["faults"]) == ("floor", {"absent": 1, "flat": 1})
    absent = {query["event_id"]: query["sensors_absent"] for query in review["queries"]}
    assert (absent, review["with_failed_sensors"]) == ({"a": ["floor"], "b": [], "c": []}, 2)

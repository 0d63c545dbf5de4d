"""`/stream` on a real uvicorn, through the stock client of the websockets library."""

import json
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from socket import SHUT_RDWR, SO_RCVBUF, SOL_SOCKET
from socket import socket as bare_socket

import numpy as np
import pytest
from websockets.client import ClientProtocol
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.uri import parse_uri

from tests.support.api import metric, upload
from tests.support.data import RATE, signal_events
from tests.support.scenes import assert_found, humming, knock_clips, knocking
from tests.support.servers import temporary_service, wait_for
from tests.support.sockets import END, as_frames, events, exchange, opened

ROWS, TRUTH = knocking(4)
KEY, READ_ONLY = "full-9d1e", "read-77c2"


def frames(rows=ROWS, size=333):
    return as_frames(rows, size)


def talk(service, sent, opening=None, **options):
    return exchange(service, {"dictionary": "knocks", **(opening or {})}, sent, **options)


@pytest.fixture(scope="module")
def live(service):
    upload(service.http, "knocks", knock_clips())
    upload(service.http, "tones", signal_events(8))
    return service


@pytest.fixture(scope="module")
def strict():
    limits = {"max_streams": 1, "stream_idle_seconds": 1.5, "max_frame_bytes": 4000, "max_stream_samples": 20_000}
    with temporary_service(api_key=KEY, read_only_api_key=READ_ONLY, log_level="debug", **limits) as service:
        service.http.headers["Authorization"] = f"Bearer {KEY}"
        upload(service.http, "knocks", knock_clips())
        yield service


def test_binary_and_json_frames_give_the_same_events(live):
    counted = metric(live, "stream_events_total")
    messages, code = talk(live, [*frames(), END], {"sample_rate": RATE})
    assert code == 1000
    assert (messages[0]["type"], messages[0]["mode"], messages[0]["channels"]) == ("now", "bursts", ["left", "right"])
    assert_found(events(messages), TRUTH, slack=0.12)
    assert metric(live, "stream_events_total") == counted + len(TRUTH)

    as_json = [
        json.dumps({"signals": {"Right": b.tolist(), "left": a.tolist()}}) for a, b in np.array_split(ROWS, 3, 1)
    ]
    assert events(talk(live, [*as_json, END])[0]) == events(messages)
    spare = frames(np.vstack([ROWS[1], np.full_like(ROWS[0], np.nan), ROWS[0]]), 10**5)
    assert events(talk(live, [*spare, END], {"channels": ["right", "battery", "left"]})[0]) == events(messages)


def test_an_event_comes_before_the_stream_ends(live):
    with opened(live) as socket:
        socket.send('{"dictionary": "knocks"}')
        socket.send(frames(size=round((TRUTH[0][1] + 0.5) * RATE))[0])
        first = next(message for _ in range(9) if (message := json.loads(socket.recv(30)))["type"] == "event")
    assert first["label"] == TRUTH[0][2]


def test_streams_that_share_batches_keep_their_own_answers(live):
    scenes = [humming(labels, seconds=1.5) for labels in (["hum", "buzz"], ["whine", "hum"], ["buzz", "whine"]) * 2]
    with ThreadPoolExecutor(len(scenes)) as pool:
        heard = pool.map(lambda scene: talk(live, [*frames(scene[0]), END], {"dictionary": "tones"})[0], scenes)
        for messages, (_, truth) in zip(heard, scenes, strict=True):
            assert_found(events(messages), truth, slack=0.14)


@pytest.mark.parametrize(
    ("opening", "sent", "cause"),
    [
        ({"dictionary": "absent"}, [], "no dictionary"),
        ({"overlop": 0.5}, [], 'did you mean "overlap"'),
        ({"channels": ["left", "left"]}, [], "twice"),
        ({"channels": ["up"]}, [], 'unknown sensor "up"'),
        ({"sample_rate": 1}, [], "cannot be resampled"),
        ({"sample_rate": 1e11}, [], "MAX_STREAM_SAMPLES"),
        ({"resume": {"sample": 9, "settled": 2, "unfinished": None}}, [], "as it came"),
        ({"sample_rate": {"left": 1000, "right": 500}}, [bytes(8)], "form no rows"),
        ({}, [bytes(12)], "whole rows"),
        ({}, [np.float32([1, np.nan]).tobytes()], '"right" holds NaN'),
        ({}, ["[1, 2"], "not valid JSON"),
        ({}, ['{"end": false}'], "a message is"),
        ({}, ['{"signals": {"left": [1]}}'], '"left", "right"'),
        ({}, ['{"signals": {"left": [1], "right": [1, 2]}}'], "differ in length"),
        ({}, ['{"signals": {"left": [[1]], "right": [[1]]}}'], "flat list"),
    ],
)
def test_bad_input_is_named(live, opening, sent, cause):
    messages, code = talk(live, sent, opening)
    assert (messages[-1]["type"], code in (1008, 1009)) == ("error", True)
    assert cause in messages[-1]["detail"]


def test_what_was_heard_before_a_bad_frame_is_reported(live):
    rows, truth = humming(["hum"])
    assert_found(events(talk(live, [*frames(rows), b"?"], {"dictionary": "tones"})[0]), truth, slack=0)


def test_another_web_site_is_turned_away(live):
    with pytest.raises(InvalidStatus, match="403"):
        talk(live, [END], origin="http://other.example")
    assert talk(live, [END], origin=live.url)[1] == 1000


def test_a_key_goes_in_a_header_or_the_first_message_and_never_into_the_log(strict):
    assert talk(strict, [END], {"api_key": READ_ONLY})[1] == 1000
    assert talk(strict, [END], additional_headers={"Authorization": f"Bearer {KEY}"})[1] == 1000
    for opening in ({}, {"api_key": KEY[:-1]}, {"dictionary": "absent", "api_key": None}):
        (refusal,), code = talk(strict, [END], opening, path=f"/stream?api_key={KEY}")
        assert (refusal["code"], code) == ("unauthorized", 1008)
    with pytest.raises(InvalidStatus, match="401"):
        talk(strict, [END], additional_headers={"Authorization": "Bearer guess"})
    wait_for(lambda: strict.output().count('"outcome": "unauthorized"') == 3)
    assert KEY not in strict.output()
    assert READ_ONLY not in strict.output()


def test_the_limits_on_streams_frames_and_idle_time(strict):
    key = {"api_key": KEY}
    assert "MAX_FRAME_BYTES" in talk(strict, [bytes(4008)], key)[0][-1]["detail"]
    wait_for(lambda: metric(strict, "streams") == 0)
    with opened(strict) as first:
        first.send(json.dumps({"dictionary": "knocks", **key}))
        first.recv(30)
        first.send(b"")
        assert json.loads(first.recv(30))["type"] == "now"
        (refusal,), code = talk(strict, [], key)
        assert (refusal["code"], code, metric(strict, "streams")) == ("overloaded", 1013, 1)
        assert json.loads(first.recv(30))["code"] == "idle"
    wait_for(lambda: metric(strict, "streams") == 0)
    lagging = json.dumps({"signals": {"left": [0] * 1000, "right": []}})
    messages, _ = talk(strict, [lagging] * 30, {"sample_rate": {"left": 1000, "right": 500}, **key})
    assert "MAX_STREAM_SAMPLES" in messages[-1]["detail"]


def test_a_sender_that_is_too_quick_is_held_back_while_requests_are_answered(live):
    frame, sent = frames(humming(["hum"], seconds=60)[0], 10**6)[0], []
    with opened(live, close_timeout=0) as socket:

        def flood():
            with pytest.raises(ConnectionClosed):
                sent.extend(socket.send(frame) for _ in range(400))

        socket.send('{"dictionary": "tones"}')
        (sender := threading.Thread(target=flood)).start()
        wait_for(lambda: len(sent) > 1)
        assert live.http.get("/health/ready").status_code == 200
        sender.join(1)
        assert len(sent) < 100
        socket.socket.shutdown(SHUT_RDWR)
        sender.join(30)
    wait_for(lambda: metric(live, "streams") == 0)


def test_a_stream_is_not_resumed_on_another_version_of_the_same_number(live, name):
    stale = upload(live.http, name, knock_clips())
    messages, _ = talk(live, [*frames(), b"", END], {"dictionary": name})
    assert messages[0]["version_id"] == stale["version_id"]
    resumed = {"dictionary": name, "version": 1, "resume": [m["resume"] for m in messages if "resume" in m][-1]}
    assert talk(live, [END], resumed)[1] == 1000
    live.http.delete(f"/dictionaries/{name}")
    upload(live.http, name, knock_clips())
    for opening in (resumed, {"dictionary": name, "version_id": stale["version_id"]}):
        assert [message["code"] for message in talk(live, [END], opening)[0]] == ["conflict"]


def never_reading(service):
    """A bare socket that has asked for more messages than any buffer holds."""
    client = bare_socket()
    client.setsockopt(SOL_SOCKET, SO_RCVBUF, 2048)
    client.connect(("127.0.0.1", service.port))
    protocol = ClientProtocol(parse_uri(f"ws://127.0.0.1:{service.port}/stream"))
    protocol.send_request(protocol.connect())
    client.sendall(b"".join(protocol.data_to_send()))
    protocol.receive_data(client.recv(2048))
    protocol.send_text(b'{"dictionary": "knocks"}')
    for _ in range(30_000):
        protocol.send_binary(b"")  # each is answered
    client.sendall(b"".join(protocol.data_to_send()))
    return client


def unsent_bytes(service, client):
    """On the service's side of the connection, by Linux's table. None once no process holds that side."""
    ports = f":{service.port:04X}", f":{client.getsockname()[1]:04X}"
    for line in Path("/proc/net/tcp").read_text().splitlines():
        _, local, remote, _, queues, *_, inode = line.split()[:10]
        if (local[-5:], remote[-5:]) == ports and inode != "0":
            return int(queues.partition(":")[0], 16)
    return None


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's table of connections")
@pytest.mark.parametrize("ended_by", ["the idle time", "SIGTERM"])
def test_a_client_that_never_reads_is_let_go(ended_by):
    with temporary_service(stream_idle_seconds=1 if ended_by == "the idle time" else 600) as service:
        upload(service.http, "knocks", knock_clips())
        with never_reading(service) as client:
            seen = []

            def is_stuck():
                seen.append(unsent_bytes(service, client))
                return len(seen) > 20 and seen[-1] and seen[-1] == seen[-20]

            wait_for(is_stuck)
            if ended_by == "SIGTERM":
                service.popen.terminate()
                service.popen.wait(40)
            wait_for(lambda: unsent_bytes(service, client) is None, 40)

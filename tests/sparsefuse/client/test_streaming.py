import json
import threading
from contextlib import ExitStack

import numpy as np
import pandas as pd
import pytest
from websockets.sync.server import serve

import sparsefuse
from sparsefuse import Client
from tests.support.api import metric
from tests.support.data import CHANNELS, signal_events
from tests.support.nginx import PROGRAM, start_nginx
from tests.support.scenes import assert_found, humming
from tests.support.servers import Service, free_port, wait_for

ROWS, TRUTH = humming(seconds=1)
CHUNKS = np.array_split(ROWS, 25, axis=1)


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url) as client:
        client.upload("streamed", signal_events(8))
        yield client


@pytest.mark.parametrize(
    ("chunks", "options"),
    [
        (CHUNKS, {}),
        ([chunk.T for chunk in CHUNKS], {"layout": "samples,channels"}),
        (ROWS.T, {}),
        ([dict(zip(CHANNELS[::-1], chunk[::-1], strict=True)) for chunk in CHUNKS], {}),
        ([pd.DataFrame(chunk.T, columns=CHANNELS).assign(note="text") for chunk in CHUNKS], {"channels": CHANNELS}),
    ],
    ids=["arrays", "transposed", "rows", "mappings", "frames"],
)
def test_chunks_of_any_form(client, chunks, options):
    told = []
    assert_found(list(client.stream("streamed", iter(chunks), on_now=told.append, **options)), TRUTH, slack=0.14)
    assert "buzz" in [now.label for now in told]


def test_a_failing_source_loses_no_event(client):
    heard = []
    with pytest.raises(sparsefuse.InvalidInputError, match="channels x samples"):
        heard.extend(client.stream("streamed", [*CHUNKS, np.zeros((7, 3))]))
    assert len(heard) == len(TRUTH)


def test_an_event_within_another_is_no_repeat():
    now = {"type": "now", "time": 0, "until": 0, "samples": 0, "start": 0, "status": "listening", "label": None}
    now |= {"probability": None, "channels": CHANNELS, "resume": {"sample": 0, "settled": 0}}
    now |= {"sensors_dropped": {}, "failed": [], "recovered": [], "warnings": []}
    event = {"type": "event", "status": "ok", "windows": 1, "probability": 0.9}
    inner, outer = event | {"label": "whine", "start": 2, "end": 3}, event | {"label": "hum", "start": 1, "end": 4}

    def mock_service(socket):
        socket.recv()
        for message in (now, inner, outer):
            socket.send(json.dumps(message))

    with serve(mock_service, "127.0.0.1", port := free_port()) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        with Client(f"http://127.0.0.1:{port}") as client:
            assert [event.label for event in client.stream("any", [])] == ["whine", "hum"]


def test_refusals_and_leaving_early(client, service):
    with pytest.raises(sparsefuse.NotFoundError):
        next(client.stream("absent", CHUNKS))
    with Client(f"http://127.0.0.1:{free_port()}") as absent, pytest.raises(sparsefuse.UnreachableError):
        next(absent.stream("streamed", CHUNKS))
    events = client.stream("streamed", CHUNKS * 200)
    assert next(events).label == "hum"
    events.close()
    wait_for(lambda: metric(service, "streams") == 0)


@pytest.mark.skipif(not PROGRAM, reason="needs nginx")
def test_through_nginx_a_stream_outlives_its_replica(client, service, tmp_path):
    expected, is_killed = list(client.stream("streamed", CHUNKS)), threading.Event()

    def chunks():
        yield from CHUNKS[:13]
        assert is_killed.wait(60)
        yield from CHUNKS[13:]

    with ExitStack() as stack:
        doomed = stack.enter_context(Service(service.store))
        nginx = stack.enter_context(start_nginx(tmp_path, [doomed.port, service.port]))
        events = stack.enter_context(Client(f"http://127.0.0.1:{nginx.port}")).stream("streamed", chunks())
        heard = [next(events), next(events)]
        assert metric(doomed, "streams") == 1
        doomed.kill()
        is_killed.set()
        assert heard + list(events) == expected

import gzip
import json
import resource
import signal
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from app.system.cores import usable_cores
from tests.support.api import ask, metric, refusal, result_of, upload
from tests.support.data import as_json, as_npz, feature_events, mapped, signal_events
from tests.support.servers import Service, listening, temporary_service, wait_for

EVENT = feature_events(seed=1)[0]
ENDLESS = {"model": "ms-kergjsr+l", "params": {"engine": "paper", "tol": 1e-300, "max_iter": 10**6, "noise": 1e-9}}


def start_endless(service):
    body = json.dumps({"dictionary": "d", **as_json(EVENT, labelled=False), **ENDLESS}).encode()
    connection = socket.create_connection(("127.0.0.1", service.port))
    connection.sendall(
        b"POST /classify HTTP/1.1\r\nHost: localhost\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body)
    )
    return connection


def test_a_full_queue_refuses_while_probes_answer_and_hanging_up_frees_the_slot():
    with temporary_service(slots=1, max_queue=1) as service:
        upload(service.http, "d", feature_events(30))
        with ExitStack() as clients:
            for _ in range(2):
                clients.enter_context(start_endless(service))
            wait_for(lambda: metric(service, "queue_depth") == 1)
            refused = ask(service.http, "d", EVENT)
            assert "SPARSEFUSE_MAX_QUEUE" in refusal(refused, 503)
            assert refused.headers["Retry-After"]
            assert all(service.http.get(path).is_success for path in ("/health/live", "/health/ready", "/dictionaries"))
            for heavy in ("events/0", "events/0/sound", "review", "review/any", "review/any/sound"):
                refusal(service.http.get(f"/dictionaries/d/{heavy}"), 503)
            # Writes have room of their own.
            assert upload(service.http, "other", feature_events())["version"] == 1
            assert service.http.post("/dictionaries/other/events", json={"events": [as_json(EVENT)]}).is_success
        wait_for(lambda: ask(service.http, "d", EVENT).is_success)
        assert metric(service, "answers_total") == 1


def test_the_deadline_stops_the_solver():
    events = {"events": [as_json(event) for event in feature_events(30)]}
    with temporary_service(slots=1, timeout_seconds=2) as service:
        result_of(service.http, service.http.post("/dictionaries/d/upload", json=events))
        assert "SPARSEFUSE_TIMEOUT_SECONDS" in refusal(ask(service.http, "d", EVENT, **ENDLESS), 504)
        assert ask(service.http, "d", EVENT).is_success


def test_an_upload_stops_at_the_deadline_and_gets_through_as_a_job():
    """Few events are quick to read, and their many segments slow to learn."""
    upload_of_many_segments = {
        "files": {"file": ("all.npz", as_npz(signal_events(2, samples=2**13)))},
        "data": {"features": json.dumps({"kind": "fused", "segment_length": 256})},
    }
    with temporary_service(timeout_seconds=0.5) as service:
        refused = service.http.put("/dictionaries/d", **upload_of_many_segments)
        assert "run it as a job" in refusal(refused, 504)
        assert service.http.get("/dictionaries").json()["dictionaries"] == []
        started = service.http.post("/dictionaries/d/upload", **upload_of_many_segments)
        assert result_of(service.http, started)["events"] == 6


def test_sigterm_lets_a_request_finish():
    with temporary_service(slots=1) as service, ThreadPoolExecutor() as pool:
        upload(service.http, "d", feature_events(30))
        # Once the second waits, the slot is surely taken, and the quick request cannot overtake them.
        with start_endless(service), start_endless(service):
            wait_for(lambda: metric(service, "queue_depth") == 1)
            waiting = pool.submit(ask, service.http, "d", EVENT)
            wait_for(lambda: metric(service, "queue_depth") == 2)
            service.popen.terminate()
            wait_for(lambda: "Waiting for connections to close" in service.output())
        assert waiting.result().json()["label"] == "hum"
        assert service.popen.wait(60) == 0


def test_metrics_add_up_across_workers_and_a_killed_one_is_replaced():
    with temporary_service(workers=2) as service:
        upload(service.http, "d", feature_events())
        wait_for(lambda: service.worker_starts() == 2)
        workers = service.workers()
        service.http.headers["Connection"] = "close"
        service.http.get("/secret-name")
        for resting in workers:  # so that each of them serves
            resting.suspend()
            ask(service.http, "d", EVENT, model="ms-jsr", params={"max_iter": 1, "tol": 1e-9})
            ask(service.http, "d", mapped(EVENT, lambda x: 0 * x))
            resting.resume()
        workers[0].kill()
        wait_for(lambda: service.worker_starts() == 3)
        assert (
            metric(service, "unconverged_total", model="ms-jsr")
            == metric(service, "solve_seconds_count", model="ms-jsr")
            == 2
        )
        assert metric(service, "dropped_sensors_total", reason="flat") == 6
        assert metric(service, "cache_total", tier="computed") == 1
        assert metric(service, "requests_total", route="/classify", status="200") == 4
        assert metric(service, "requests_total", route="/dictionaries/{name}") == 1
        assert "secret-name" not in service.http.get("/metrics").text
        service.popen.send_signal(signal.SIGKILL)
        wait_for(lambda: not listening(service.port))


def test_readiness_follows_the_store_and_not_redis(tmp_path, redis_server):
    with Service(tmp_path / "store", redis_url=redis_server.url) as service:
        redis_server.kill()
        assert service.http.get("/health/ready").is_success
        (tmp_path / "store").rename(tmp_path / "gone")
        refusal(service.http.get("/health/ready"), 503)
        refusal(service.http.get("/dictionaries/d"), 503)
        assert service.http.get("/health/live").is_success


@pytest.mark.parametrize(
    ("files", "most"),
    [
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "100000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu.max": "max 100000\n"}, None),
    ],
)
def test_the_worker_count_follows_the_cpu_quota(tmp_path, files, most):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert usable_cores(tmp_path) == (most or usable_cores(tmp_path / "none"))


@pytest.fixture(scope="module")
def capped():
    """A service with the default limits and little spare memory: a late refusal would kill it."""
    with temporary_service(max_body_bytes=2**26, max_own_kernel_bytes=10**6) as service:
        upload(service.http, "d", feature_events(20))
        ask(service.http, "d", EVENT)
        if hasattr(resource, "prlimit"):
            (worker,) = service.workers()
            resource.prlimit(worker.pid, resource.RLIMIT_AS, (worker.memory_info().vms + 2**29, -1))
        yield service


def query(**fields):
    return json.dumps({"dictionary": "d", **as_json(EVENT, labelled=False), **fields}).encode()


def training(events, **fields):
    return json.dumps({"events": [{"label": label, **events} for label in "ab"], **fields}).encode()


OVER = {
    "BODY_BYTES": lambda: ("POST", "/classify", bytes(2**26 + 1)),
    "BODY_BYTES after gzip": lambda: ("POST", "/classify", gzip.compress(bytes(2**27), 1)),
    "NESTING": lambda: ("POST", "/classify", b'{"a":' + b"[" * 10**5 + b"]" * 10**5 + b"}"),
    "NESTING a little": lambda: ("POST", "/classify", b'{"a":' * 20 + b"1" + b"}" * 20),
    "SAMPLES": lambda: ("POST", "/classify", b'{"a":[' + b"[]," * (2 * 10**7) + b"[]]}"),
    "SENSORS": lambda: ("PUT", "/dictionaries/x", training({"segments": {str(n): [1] for n in range(10**4)}})),
    "ATOMS": lambda: (
        "PUT",
        "/dictionaries/x",
        training({"signals": {"x": [1, 2] * 10**5}}, features={"kind": "raw", "segment_length": 2}),
    ),
    "SEGMENTS": lambda: ("POST", "/classify", query(segments={"left": [[1] * 8] * 10**4})),
    "BATCH": lambda: ("POST", "/classify/batch", b'{"events":[' + b"{}," * 10**5 + b"{}]}"),
    "ITERATIONS": lambda: ("POST", "/classify", query(params={"max_iter": 10**12})),
    "OWN_KERNEL_BYTES": lambda: ("POST", "/classify", query(params={"kernel": {"kind": "rbf", "eta": 2}})),
    "MATRIX_BYTES of features": lambda: (
        "PUT",
        "/dictionaries/x",
        training(
            {"signals": {"x": [1, 2] * 10**5}},
            features={"kind": "convolution", "kernels": 4096, "frames": 16, "segment_length": 64},
        ),
    ),
}


@pytest.mark.parametrize("limit", OVER)
def test_each_limit_refuses_by_name_before_the_memory_is_claimed(capped, limit):
    method, path, body = OVER[limit]()
    headers = {"Content-Type": "application/json"} | ({"Content-Encoding": "gzip"} if "gzip" in limit else {})
    assert f"SPARSEFUSE_MAX_{limit.split()[0]}" in refusal(
        capped.http.request(method, path, content=body, headers=headers), 413
    )
    assert ask(capped.http, "d", EVENT).json()["label"] == "hum"

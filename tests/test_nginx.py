"""deploy/nginx.conf in a real nginx, in front of stand-in replicas that note what reaches them."""

import threading
from contextlib import ExitStack
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from tests.support.nginx import PROGRAM, start_nginx
from tests.support.servers import http_client

pytestmark = pytest.mark.skipif(not PROGRAM, reason="needs nginx")

WRITES = ["PUT", "DELETE", "POST", "PATCH"]


class Replica(BaseHTTPRequestHandler):
    def answer(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append(SimpleNamespace(method=self.command, path=self.path, headers=self.headers, body=body))
        if body != b"fatal":  # else it hangs up, as a dying worker does
            self.send_response_only(204)
            self.end_headers()

    do_GET = do_PUT = do_POST = do_PATCH = do_DELETE = answer  # noqa: N815 - the names that http.server looks for


def stop(replica):
    replica.shutdown()
    replica.server_close()


@pytest.fixture
def cluster(tmp_path):
    with ExitStack() as stack:
        replicas, seen = [ThreadingHTTPServer(("127.0.0.1", 0), Replica) for _ in range(2)], []
        for replica in replicas:
            replica.seen = seen
            threading.Thread(target=replica.serve_forever, args=(0.02,), daemon=True).start()
            stack.callback(stop, replica)
        nginx = stack.enter_context(start_nginx(tmp_path, [replica.server_port for replica in replicas]))
        http = stack.enter_context(http_client(f"http://127.0.0.1:{nginx.port}", timeout=5))
        yield SimpleNamespace(http=http, replicas=replicas, seen=seen)


@pytest.mark.parametrize("method", WRITES)
def test_a_write_is_never_sent_twice(cluster, method):
    assert cluster.http.request(method, "/dictionaries/d", content=b"fatal").status_code == 502
    assert [request.method for request in cluster.seen] == [method]


@pytest.mark.parametrize("method", WRITES)
def test_a_write_arrives_unchanged_though_one_replica_is_down(cluster, method):
    stop(cluster.replicas[0])
    path, body = "/dictionaries/a%20b/versions?keep=1&x=%2F", bytes(range(256)) * 10_000
    for _ in range(4):
        response = cluster.http.request(method, path, content=body, headers={"X-Real-Method": "GET"})
        assert response.status_code == 204
    assert [(request.method, request.path, request.body == body) for request in cluster.seen] == [
        (method, path, True)
    ] * 4


def test_a_query_is_tried_on_both_replicas_and_takes_neither_out_of_use(cluster):
    assert cluster.http.post("/classify", content=b"fatal").status_code == 502
    assert len(cluster.seen) == 2
    assert [cluster.http.post("/classify").status_code for _ in range(4)] == [204] * 4


@pytest.mark.parametrize("method", ["GET", "PUT"])
def test_the_request_id_and_the_host_are_the_clients(cluster, method):
    cluster.http.request(method, "/dictionaries/d", headers={"X-Request-ID": "trace-1", "Host": "pumps.example"})
    cluster.http.request(method, "/dictionaries/d")
    chosen, made = (request.headers for request in cluster.seen)
    assert (chosen["X-Request-ID"], chosen["Host"]) == ("trace-1", "pumps.example")
    assert len(made["X-Request-ID"]) == 32

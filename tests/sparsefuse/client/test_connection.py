import json
import time
from email.utils import formatdate

import pytest

import sparsefuse
from sparsefuse import Client
from tests.support.scripted import problem, scripted
from tests.support.servers import FULL_KEY, READ_ONLY_KEY, free_port

SAMPLES = 200, {}, json.dumps({"samples": ["a"], "added_later": 1}).encode()
REFUSED_AT_LAST = problem(422, "invalid_input")


@pytest.mark.parametrize("pause", [lambda: "1", lambda: formatdate(time.time() + 30, usegmt=True)], ids=["s", "date"])
def test_the_pause_that_the_service_asks_for_is_kept(pause, monkeypatch):
    header, slept = pause(), []
    monkeypatch.setattr("sparsefuse.client.connection.time.sleep", slept.append)
    with scripted(problem(503, "overloaded", Retry_After=header), SAMPLES) as server:
        assert Client(server.url, retry_seconds=60).samples("d") == ["a"]
    assert slept == [1 if header == "1" else pytest.approx(25, abs=5)]


@pytest.mark.parametrize(
    ("pause", "requests"),
    [("0", 4), ("1", 1), ("soon", 1), ("9" * 400, 1), ("", 1), ("Sat, 1 Jan 99999999999999 0:0:0 GMT", 1)],
)
def test_patience_has_an_end(pause, requests):
    with scripted(problem(503, "overloaded", Retry_After=pause)) as server:
        with pytest.raises(sparsefuse.UnavailableError) as raised:
            Client(server.url, retry_seconds=0.35).dictionaries()
        assert (len(server.requests), raised.value.code, raised.value.status) == (requests, "overloaded", 503)


@pytest.mark.parametrize(
    ("code", "call", "requests"),
    [
        ("overloaded", lambda client: client.add("d", [1, 2], label="a"), 2),
        ("store_unavailable", lambda client: client.add("d", [1, 2], label="a"), 1),
        ("store_unavailable", lambda client: client.start_tune("d"), 1),
        ("store_unavailable", lambda client: client.delete("d"), 1),
        ("store_unavailable", lambda client: client.classify("d", [1, 2]), 2),
    ],
)
def test_a_change_that_may_have_taken_effect_is_never_sent_twice(code, call, requests):
    with scripted(problem(503, code, Retry_After="0"), REFUSED_AT_LAST) as server:
        with pytest.raises(sparsefuse.SparsefuseError):
            call(Client(server.url))
        assert server.requests == [server.requests[0]] * requests


@pytest.mark.parametrize(
    "answer",
    [(200, {}, b"<html>"), (200, {}, b"[]"), (404, {}, b'{"detail": "?"}'), (502, {}, b"\xff"), (302, {}, b"")],
)
@pytest.mark.parametrize("call", [Client.summary, Client.export, Client.delete])
def test_another_kind_of_server_is_named_as_such(answer, call):
    with scripted(answer) as server, pytest.raises(sparsefuse.ServiceError, match="is it a sparsefuse service"):
        call(Client(server.url), "d")


def test_a_slip_in_the_address_reaches_no_other_service(monkeypatch):
    with scripted(SAMPLES) as server:
        monkeypatch.setenv("SPARSEFUSE_URL", server.url)
        wrapped_port = int(server.url.rpartition(":")[2]) + 2**16
        for url in ("", f"http://127.0.0.1:{wrapped_port}"):
            with pytest.raises(sparsefuse.UnreachableError, match="not an address"):
                Client(url).samples("d")
        assert server.requests == []


@pytest.mark.parametrize("url", ["http://127.0.0.1:{port}", "127.0.0.1:{port}", "http://127.0.0.1:port"])
def test_no_service_is_one_error_whatever_the_cause(url):
    client = Client(url.format(port=free_port()))
    assert not client.is_ready()
    with pytest.raises(sparsefuse.UnreachableError, match=r"127\.0\.0\.1"):
        client.dictionaries()


def test_the_address_and_key_come_from_the_environment_and_no_error_shows_a_key(locked, monkeypatch):
    monkeypatch.setenv("SPARSEFUSE_URL", locked.url)
    monkeypatch.setenv("SPARSEFUSE_API_KEY", FULL_KEY)
    with pytest.raises(sparsefuse.NotFoundError):
        Client().delete("absent")
    for key in [READ_ONLY_KEY, "wrong-secret", "two\nsecret lines", "sécret"]:
        with pytest.raises(sparsefuse.AccessError) as raised:
            Client(api_key=key).delete("d")
        assert "cret" not in str(raised.value)

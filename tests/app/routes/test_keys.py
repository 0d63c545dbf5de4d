import json
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from websockets.exceptions import ConnectionClosed

from app.web.keys import TRUSTED_SECONDS
from tests.support.api import bearer, make_key, refusal
from tests.support.cli import run
from tests.support.data import as_json, signal_events
from tests.support.servers import FULL_KEY, READ_ONLY_KEY, temporary_service, wait_for
from tests.support.sockets import opened

FULL = bearer(FULL_KEY)
UPLOAD = {"events": list(map(as_json, signal_events())), "features": "spectrum"}


def test_a_secret_is_shown_once_and_kept_nowhere(locked, name):
    made = locked.http.post("/keys", json={"name": name, "role": "write", "dictionaries": [name]}, headers=FULL)
    key = made.json()["key"]
    assert (made.status_code, made.headers["Cache-Control"]) == (201, "no-store")
    assert locked.http.put(f"/dictionaries/{name}", json=UPLOAD, headers=bearer(key)).json()["created_by"] == name
    listed = locked.http.get("/keys", headers=FULL)
    assert {**listed.json()["keys"][-1], "key": key} == made.json()
    stored = b"".join(path.read_bytes() for path in Path(locked.store).rglob("*") if path.is_file())
    assert key[-20:] not in listed.text + locked.output() + stored.decode(errors="ignore")
    for near_miss in (key[:-1], key + "0", key[:-1] + "x", key.rpartition("_")[0], "sfk_"):
        refusal(locked.http.get("/dictionaries", headers=bearer(near_miss)), 401)


def test_a_revoked_key_stays_dead_when_its_name_comes_back(locked, name):
    old = make_key(locked, "read", name=name)
    assert "already" in refusal(locked.http.post("/keys", json={"name": name, "role": "read"}, headers=FULL), 409)
    assert locked.http.delete(f"/keys/{name}", headers=FULL).status_code == 204
    refusal(locked.http.delete(f"/keys/{name}", headers=FULL), 404)
    new = make_key(locked, "read", name=name)
    assert [locked.http.get("/jobs", headers=bearer(key)).status_code for key in (old, new)] == [401, 200]


@pytest.mark.parametrize("ending", ["key_revoked", "key_expired"])
def test_a_silent_stream_ends_with_its_key(locked, name, ending):
    locked.http.put(f"/dictionaries/{name}", json=UPLOAD, headers=FULL).raise_for_status()
    lifetime = timedelta(seconds=5 if ending == "key_expired" else 600)
    key = make_key(locked, "classify", name=name, expires=(datetime.now(UTC) + lifetime).isoformat())
    with opened(locked) as socket:
        socket.send(json.dumps({"dictionary": name, "api_key": key}))
        assert json.loads(socket.recv(30))["type"] == "now"
        if ending == "key_revoked":
            locked.http.delete(f"/keys/{name}", headers=FULL)
        assert json.loads(socket.recv(30))["code"] == ending
        with pytest.raises(ConnectionClosed):
            socket.recv(30)
    refusal(locked.http.get("/dictionaries", headers=bearer(key) | {"X-Request-ID": name}), 401)
    (line,) = wait_for(lambda: [line for line in locked.output().splitlines() if f'"request_id": "{name}"' in line])
    assert (json.loads(line)["client"], json.loads(line).get("key") == name) == ("127.0.0.1", ending == "key_expired")


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"role": "full"}, "role"),
        ({"name": "(full)"}, "cannot name a key"),
        ({"dictionaries": []}, "at least 1"),
        ({"dictionaries": ["north*"]}, "cannot name a dictionary"),
        ({"dictionary": "north"}, 'did you mean "dictionaries"'),
        ({"expires": "2001-01-01T00:00:00Z"}, "between now"),
        ({"expires": "9999-12-31T23:59:59-23:00"}, "between now"),
        ({"expires": "2999-01-01T00:00:00"}, "timezone"),
    ],
)
def test_a_key_that_would_not_be_what_was_meant_is_refused(locked, name, fields, cause):
    assert cause in refusal(locked.http.post("/keys", json={"name": name, "role": "read"} | fields, headers=FULL), 422)


def test_without_a_full_key_none_can_be_made(http):
    body = {"name": "first", "role": "write"}
    assert "SPARSEFUSE_API_KEY" in refusal(http.post("/keys", json=body), 403)
    with temporary_service(read_only_api_key=READ_ONLY_KEY) as service:
        refusal(service.http.post("/keys", json=body, headers=bearer(READ_ONLY_KEY)), 403)


def test_while_the_keys_are_damaged_a_named_one_is_refused_and_the_full_one_works():
    with temporary_service(api_key=FULL_KEY) as service:
        key = make_key(service, "read")
        assert service.http.get("/jobs", headers=bearer(key)).is_success
        Path(service.store, "keys/log/0000000002").write_bytes(b"torn")
        wait_for(lambda: service.http.get("/jobs", headers=bearer(key)).status_code == 500, 30 * TRUSTED_SECONDS)
        assert service.http.get("/jobs", headers=FULL).is_success
        assert "damaged: the keys" in run("verify", store=service.store).stdout

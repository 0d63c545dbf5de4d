import json

import pytest

from tests.support.api import ask, bearer, refusal, upload
from tests.support.cli import run
from tests.support.data import feature_events
from tests.support.servers import FULL_KEY, READ_ONLY_KEY, wait_for


def test_a_refusal_says_how_to_send_a_key_and_the_command_line_sends_it(locked):
    refused = locked.http.get("/dictionaries", headers={"Authorization": b"Bearer \xe4"})
    assert refused.headers["WWW-Authenticate"] == "Bearer"
    assert locked.http.delete("/dictionaries/x", headers=bearer(READ_ONLY_KEY)).json()["code"] == "read_only_key"
    assert run("list", url=locked.url, api_key=FULL_KEY).returncode == 0


@pytest.mark.parametrize("path", ["x/review%0A", "x/%72eview", "x%2Freview", "x/review/", "review/review"])
def test_no_spelling_of_a_review_opens_to_the_read_only_key(locked, path):
    refusal(locked.http.get(f"/dictionaries/{path}", headers=bearer(READ_ONLY_KEY)), 403)
    refusal(locked.http.get("/dictionaries/review", headers=bearer(READ_ONLY_KEY)), 404)


def test_logs_are_json_with_the_request_id_and_without_keys(locked):
    response = locked.http.get(
        f"/dictionaries/a%0Ab?key={FULL_KEY}", headers=bearer(READ_ONLY_KEY) | {"X-Request-ID": "trace-1"}
    )
    assert response.headers["X-Request-ID"] == "trace-1"
    wait_for(lambda: "trace-1" in locked.output())
    (entry,) = (
        entry for entry in map(json.loads, locked.output().splitlines()) if entry.get("request_id") == "trace-1"
    )
    assert (entry["path"], entry["status"]) == ("/dictionaries/a\nb", response.status_code)
    assert FULL_KEY not in locked.output()
    assert READ_ONLY_KEY not in locked.output()


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "null"},
        {"Origin": "http://127.0.0.1:1"},
        {"Host": "rebound.example"},
        {"Host": "localhost.rebound.example", "Origin": "http://localhost.rebound.example"},
        {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "image"},
    ],
)
def test_without_a_key_other_sites_are_refused(service, http, name, headers):
    upload(http, name, feature_events())
    refusal(http.delete(f"/dictionaries/{name}", headers=headers), 403)
    assert ask(http, name, feature_events()[0]).is_success
    assert http.delete(f"/dictionaries/{name}", headers={"Origin": service.url}).is_success


def test_without_a_key_only_loopback_is_served(tmp_path):
    # The store is unusable, so nothing would listen even if this guard were broken.
    (tmp_path / "file").touch()
    refused = run("serve", "--host", "0.0.0.0", store=tmp_path / "file")
    assert (refused.returncode, "SPARSEFUSE_ALLOW_NO_KEY" in refused.stderr) == (2, True)
    for consent in ({"allow_no_key": "true"}, {"api_key": FULL_KEY}):
        assert "store cannot be used" in run("serve", "--host", "0.0.0.0", store=tmp_path / "file", **consent).stderr
    same = run("serve", store=tmp_path / "file", api_key=FULL_KEY, read_only_api_key=FULL_KEY).stderr
    assert "must differ" in same
    assert FULL_KEY not in same

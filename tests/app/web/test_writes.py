"""If-Match and Idempotency-Key, on every route that changes a dictionary."""

import gzip
import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.api import job_in, refusal, upload
from tests.support.data import as_json, as_npz, feature_events, signal_events

EVENTS, NEW = feature_events(3), list(map(as_json, feature_events(2, seed=1)))
ONE = "/dictionaries/{name}"
WRITES = {
    f"PUT {ONE}": {"events": NEW},
    f"PATCH {ONE}": {"defaults": {"model": "ms-jsr+e"}},
    f"DELETE {ONE}": None,
    f"POST {ONE}/events": {"events": NEW[:1]},
    f"PATCH {ONE}/events": {"remove": [0]},
    f"PUT {ONE}/current": {"version": 1},
    f"DELETE {ONE}/versions": None,
    f"PUT {ONE}/aliases/{{alias}}": {"version": 1},
    f"DELETE {ONE}/aliases/{{alias}}": None,
    f"PUT {ONE}/review": {"keep": 5},
    f"POST {ONE}/review": {"dismiss": ["gone"]},
    f"POST {ONE}/upload": {"events": NEW},
    f"POST {ONE}/tune": {"budget_seconds": 1, "model": "ms-jsr", "scaling": "unit"},
}
ONLY_READING = {f"POST {ONE}/{rest}" for rest in ("compare", "evaluate", "classify", "scan")}


def send(http, route, name, **headers):
    method, path = route.split()
    url = path.format(name=name, alias="best") + ("?keep=1" if path.endswith("versions") else "")
    return http.request(method, url, json=WRITES[route], headers={k.replace("_", "-"): v for k, v in headers.items()})


def state(http, name):
    jobs = [job["id"] for job in http.get("/jobs", params={"dictionary": name}).json()["jobs"]]
    return jobs, *(http.get(f"/dictionaries/{name}/{part}").json() for part in ("versions", "review"))


def prepare(http, name):
    """Two versions, of which the second has an alias. Gives the tag of each."""
    tags = [f'"{upload(http, name, events)["version_id"]}"' for events in (EVENTS[:6], EVENTS)]
    http.put(f"/dictionaries/{name}/aliases/best", json={"version": 2}).raise_for_status()
    return tags


def test_the_table_has_every_write(http):
    paths = http.get("/openapi.json").json()["paths"]
    routes = {f"{method.upper()} {path}" for path in paths if path.startswith(ONE) for method in paths[path]}
    assert {route for route in routes if not route.startswith("GET")} == WRITES.keys() | ONLY_READING


@pytest.mark.parametrize("route", WRITES)
def test_a_stale_write_does_nothing_and_a_repeated_one_nothing_more(http, name, route):
    stale, fresh = prepare(http, name)
    assert http.get(f"/dictionaries/{name}").headers["ETag"] == fresh
    before = state(http, name)
    for tag in (stale, ""):
        assert "version 2" in refusal(send(http, route, name, If_Match=tag, Idempotency_Key="once"), 412)
    assert state(http, name) == before

    guards = {"If_Match": f"{stale}, W/{fresh}", "Idempotency_Key": "once"}
    first = send(http, route, name, **guards)
    assert first.is_success, first.text
    if first.status_code == 202:
        assert job_in(http, first)["state"] == "done"
    # Others undo it, so that it would have an effect again.
    upload(http, name, EVENTS[:7])
    upload(http, name, EVENTS[:8])
    http.put(
        f"/dictionaries/{name}/aliases/best", json={"version": http.get(f"/dictionaries/{name}").json()["version"]}
    )
    http.put(f"/dictionaries/{name}/review", json={"keep": 9})
    before, again = state(http, name), send(http, route, name, **guards)
    assert state(http, name) == before
    assert again.status_code == first.status_code
    assert [again.headers.get(header) for header in ("ETag", "Location")] == [
        first.headers.get(header) for header in ("ETag", "Location")
    ]


def test_a_tag_never_comes_back_after_a_delete(http, name):
    _, tag = prepare(http, name)
    http.delete(f"/dictionaries/{name}")
    for given in (tag, "*"):
        refusal(send(http, f"PUT {ONE}", name, If_Match=given), 412)
    prepare(http, name)
    refusal(send(http, f"DELETE {ONE}", name, If_Match=tag), 412)
    assert send(http, f"DELETE {ONE}", name, If_Match="*").status_code == 204


def test_a_job_checks_its_tag_again_when_it_saves(http, name):
    _, tag = prepare(http, name)
    started = send(http, f"POST {ONE}/upload", name, If_Match=tag)
    http.put(f"/dictionaries/{name}/current", json={"version": 1})
    assert "If-Match" in job_in(http, started)["error"]
    assert len(http.get(f"/dictionaries/{name}/versions").json()["versions"]) == 2


@pytest.mark.parametrize("route", [f"POST {ONE}/events", f"POST {ONE}/upload"])
def test_one_key_cannot_stand_for_two_requests(http, name, route):
    prepare(http, name)
    assert send(http, route, name, Idempotency_Key="k").is_success
    other = http.post(route.split()[1].format(name=name), json={"events": NEW[1:]}, headers={"Idempotency-Key": "k"})
    assert (other.status_code, other.json()["code"]) == (422, "idempotency_key_reused")


def test_an_upload_that_is_repeated_after_a_delete_does_not_come_back(http, name):
    send(http, f"PUT {ONE}", name, Idempotency_Key="k")
    http.delete(f"/dictionaries/{name}")
    assert "removed since" in refusal(send(http, f"PUT {ONE}", name, Idempotency_Key="k"), 409)
    assert name not in http.get("/dictionaries").text


def test_a_repeat_is_known_though_it_is_packed_anew(http, name):
    upload(http, name, signal_events(), features="spectrum")
    path, event = f"/dictionaries/{name}/events", signal_events(1, seed=1)[0]
    form = {"files": {"file": ("a.npz", as_npz([event]))}, "headers": {"Idempotency-Key": "form"}}
    assert [http.post(path, **form).json()["version"] for _ in range(2)] == [2, 2]
    headers, text = {"Idempotency-Key": "gzip", "Content-Encoding": "gzip"}, json.dumps({"events": [as_json(event)]})
    packed = [gzip.compress(text.encode(), mtime=time) for time in (1, 2)]
    assert [http.post(path, content=body, headers=headers).json()["version"] for body in packed] == [3, 3]


def test_of_writes_that_race_under_one_tag_one_wins(http, name):
    _, tag = prepare(http, name)
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda _: send(http, f"POST {ONE}/events", name, If_Match=tag).status_code, range(4))
    assert sorted(statuses) == [201, 412, 412, 412]


@pytest.mark.parametrize("route", [f"PUT {ONE}", f"POST {ONE}/upload"])
def test_an_upload_that_is_meant_to_be_new_replaces_nothing(http, name, route):
    upload(http, name, EVENTS, activate=False)
    assert "already a dictionary" in refusal(send(http, route, name, If_None_Match="*"), 412)
    http.delete(f"/dictionaries/{name}")
    for _ in ("first", "repeat"):
        sent = send(http, route, name, If_None_Match="*", Idempotency_Key="once")
        assert sent.status_code == 201 or job_in(http, sent)["state"] == "done"
    assert len(http.get(f"/dictionaries/{name}/versions").json()["versions"]) == 1


def test_a_dictionary_keeps_its_id_until_it_is_deleted(http, name):
    ids = [upload(http, name, events)["dictionary_id"] for events in (EVENTS[:6], EVENTS)]
    ids += [one["dictionary_id"] for one in http.delete(f"/dictionaries/{name}/versions?keep=1").json()["versions"]]
    http.delete(f"/dictionaries/{name}")
    assert len(set(ids)) == 1
    assert upload(http, name, EVENTS[:6])["dictionary_id"] not in ids

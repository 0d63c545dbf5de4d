"""Every route, with every role, inside and outside the key's scope."""

import uuid

import pytest

from app.service import ROUTERS
from tests.support.api import bearer, job_in, make_key, refusal, upload
from tests.support.data import as_json, as_npz, signal_events
from tests.support.servers import FULL_KEY, READ_ONLY_KEY
from tests.support.sockets import END, exchange

RANKS = ["nobody", "classify", "read", "write", "full"]
MODEL, VERSION = "/v2/models/{name}", "/v2/models/{name}/versions/{version}"
ONE = "/dictionaries/{name}"
# The lowest rank for each route. A new route fails these tests until it is here.
NEEDS = {
    "nobody": ["GET /health/live", "GET /health/ready", "GET /v2/health/live", "GET /v2/health/ready"],
    "classify": [
        *("POST /classify", "POST /classify/batch", "POST /scan", "POST /scan/batch"),
        *("POST /recordings/inspect", "POST /recordings/sound", "GET /dictionaries", f"GET {ONE}", "GET /v2"),
        *(f"GET {MODEL}", f"GET {MODEL}/ready", f"POST {MODEL}/infer"),
        *(f"GET {VERSION}", f"GET {VERSION}/ready", f"POST {VERSION}/infer"),
    ],
    "read": [
        *(f"GET {ONE}/versions", f"GET {ONE}/export", f"GET {ONE}/samples", f"GET {ONE}/samples/{{file}}"),
        *(f"GET {ONE}/events", f"GET {ONE}/events/{{index}}", f"GET {ONE}/events/{{index}}/sound"),
        *("GET /jobs", "GET /jobs/{id}", "GET /jobs/{id}/report", "GET /metrics"),
    ],
    "write": [
        *(f"PUT {ONE}", f"PATCH {ONE}", f"DELETE {ONE}", f"POST {ONE}/events", f"PATCH {ONE}/events"),
        *(f"DELETE {ONE}/versions", f"PUT {ONE}/current", f"POST {ONE}/compare"),
        *(f"PUT {ONE}/aliases/{{alias}}", f"DELETE {ONE}/aliases/{{alias}}"),
        *(f"POST {ONE}/{kind}" for kind in ("upload", "tune", "evaluate", "classify", "scan")),
        *(f"{method} {ONE}/review" for method in ("GET", "PUT", "POST")),
        *(
            f"GET {ONE}/review/{{id}}",
            f"GET {ONE}/review/{{id}}/sound",
            "DELETE /jobs/{id}",
            "POST /recordings/propose",
        ),
    ],
    "full": ["POST /keys", "GET /keys", "DELETE /keys/{name}"],
}
RANK_OF = {route: rank for rank, routes in NEEDS.items() for route in routes}
# These take no dictionary. What the lists and the metrics show of others is tested on its own.
UNSCOPED = {"POST /recordings/inspect", "POST /recordings/sound", "GET /v2"}
FILTERED = {"GET /dictionaries", "GET /jobs", "GET /metrics"}
EVENT = signal_events(1)[0]
FULL = bearer(FULL_KEY)


def call(http, route, headers, name="absent", job="absent"):
    """The request names the dictionary wherever the route might take it: in its path, its form, or through a job."""
    method, path = route.split()
    url = path.format(name=name, id=job, version=1, index=0, file="x", alias="a")
    form = {"data": {"dictionary": name}, "files": {"file": ("a.npz", as_npz([EVENT]))}}
    return http.request(method, url, headers=headers, **(form if method == "POST" and "{" not in path else {}))


@pytest.fixture(scope="module")
def posts(locked):
    """Two dictionaries, each with an answer and a job."""
    names, jobs = [f"{side}-{uuid.uuid4().hex[:6]}" for side in ("own", "other")], []
    locked.http.headers.update(FULL)
    for name in names:
        upload(locked.http, name, signal_events(), features="spectrum")
        locked.http.post("/classify", json={"dictionary": name, **as_json(EVENT, labelled=False)}).raise_for_status()
        jobs.append(
            job_in(locked.http, locked.http.post(f"/dictionaries/{name}/classify", json={"events": [as_json(EVENT)]}))
        )
    del locked.http.headers["Authorization"]
    return *names, *(job["id"] for job in jobs)


def test_the_table_has_every_route(locked):
    paths = locked.http.get("/openapi.json").json()["paths"]
    assert {f"{method.upper()} {path}" for path, operations in paths.items() for method in operations} == set(RANK_OF)
    hidden = {route.path for router in ROUTERS for route in router.routes} - set(paths)
    assert hidden == {"/", "/console/{file:path}", "/v2/", "/stream"}


@pytest.mark.parametrize("rank", [*RANKS, "the read-only key", "a wrong key"])
def test_each_role_reaches_its_routes_and_no_others(locked, rank):
    keys = {"nobody": None, "full": FULL_KEY, "the read-only key": READ_ONLY_KEY, "a wrong key": FULL_KEY[:-1]}
    key = keys[rank] if rank in keys else make_key(locked, rank)
    level = RANKS.index({"the read-only key": "read", "a wrong key": "nobody"}.get(rank, rank))
    for route, needed in RANK_OF.items():
        status = call(locked.http, route, bearer(key) if key else {}).status_code
        if level >= RANKS.index(needed):
            assert status not in (401, 403), route
        else:
            assert status == (403 if level else 401), route


@pytest.mark.parametrize("role", ["classify", "read", "write"])
def test_no_route_reaches_a_dictionary_outside_the_scope(locked, posts, role):
    own, other, _, others_job = posts
    headers = bearer(make_key(locked, role, [own, "absent"]))
    for route in RANK_OF.keys() - UNSCOPED - FILTERED - set(NEEDS["nobody"]):
        existing, missing = (call(locked.http, route, headers, name, others_job) for name in (other, "nothing"))
        assert other not in refusal(existing, 403), route
        assert existing.json() == missing.json(), route
        if RANKS.index(role) >= RANKS.index(RANK_OF[route]):
            assert call(locked.http, route, headers).status_code != 403, route
    assert locked.http.get(f"/dictionaries/{other}", headers=FULL).json()["version"] == 1


def test_lists_and_metrics_show_only_the_scope(locked, posts):
    own, other, own_job, _ = posts
    headers = bearer(make_key(locked, "read", [own]))
    for route in FILTERED:
        scoped, whole = (call(locked.http, route, own_headers).text for own_headers in (headers, FULL))
        assert (own in scoped, other in scoped, other in whole) == (True, False, True), route
    assert "sparsefuse_requests_total{" not in call(locked.http, "GET /metrics", headers).text
    assert locked.http.get(f"/jobs/{own_job}", headers=headers).json()["dictionary"] == own
    refusal(locked.http.get("/jobs", params={"dictionary": other}, headers=headers), 403)


@pytest.mark.parametrize("in_header", [True, False])
def test_a_stream_keeps_to_the_scope(locked, posts, in_header):
    own, other, *_ = posts
    key = make_key(locked, "classify", [own])
    fields, options = ({}, {"additional_headers": bearer(key)}) if in_header else ({"api_key": key}, {})
    assert exchange(locked, {"dictionary": own, **fields}, [END], **options)[1] == 1000
    (error,), _ = exchange(locked, {"dictionary": other, **fields}, [END], **options)
    assert (error["status"], error["code"]) == (403, "forbidden")


@pytest.mark.parametrize(
    "spelling", ["{other}%2F", "{own}/../{other}", "{own}%2F..%2F{other}", "{other}%0A", "/{other}"]
)
def test_no_spelling_of_a_path_leaves_the_scope(locked, posts, spelling):
    own, other, *_ = posts
    path = "/dictionaries/" + spelling.format(own=own, other=other)
    assert locked.http.get(path, headers=bearer(make_key(locked, "write", [own]))).status_code in (403, 404)

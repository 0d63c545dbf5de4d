import gzip
import json
import re

import pytest

from tests.support.api import ask, bearer, refusal, result_of, upload
from tests.support.data import as_json, as_npz, feature_events, signal_events
from tests.support.servers import FULL_KEY, http_client

QUERY = as_json(feature_events(seed=1)[1], labelled=False)
JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module", autouse=True)
def dictionaries(service):
    upload(service.http, "features", feature_events())
    upload(service.http, "tones", signal_events())


def test_the_answer_reports_values_that_reproduce_it(http):
    answer = http.post("/classify", json={"dictionary": "features", "model": "MS-KerGJSR+L", **QUERY}).json()
    assert (answer["label"], answer["status"], answer["model"]) == ("buzz", "ok", "ms-kergjsr+l")
    assert set(answer["params"]) == {"noise", "lambda_g", "lambda_l", "q", "kernel", "engine", "tol", "max_iter"}
    again = {key: answer[key] for key in ("dictionary", "version", "model", "params")}
    assert http.post("/classify", json={**again, **QUERY}).json()["residuals"] == answer["residuals"]


def test_a_batch_file_is_answered_in_order(http):
    events = signal_events(3, seed=5)
    response = http.post("/classify/batch", data={"dictionary": "tones"}, files={"file": as_npz(events)})
    assert [result["label"] for result in response.json()["results"]] == [event.label for event in events]
    alone = http.post(
        "/classify", data={"dictionary": "tones", "params": '{"q": 2}'}, files={"file": as_npz(events[:1])}
    )
    assert alone.json()["residuals"] == pytest.approx(response.json()["results"][0]["residuals"])
    many = http.post("/classify", data={"dictionary": "tones"}, files={"file": as_npz(events)})
    assert "/classify/batch" in refusal(many, 422)


@pytest.mark.parametrize(
    ("encode", "headers"),
    [
        (lambda text: text.encode("utf-8-sig"), JSON),
        (lambda text: text.encode("utf-16"), JSON),
        (lambda text: text.encode(), {"Content-Type": "application/x-www-form-urlencoded"}),
        (lambda text: gzip.compress(text.encode()), {**JSON, "Content-Encoding": "gzip"}),
    ],
)
def test_json_as_people_send_it(http, encode, headers):
    body = encode(json.dumps({"dictionary": "features", **QUERY}))
    assert http.post("/classify", content=body, headers=headers).json()["label"] == "buzz"


@pytest.mark.parametrize(
    ("fields", "status", "cause"),
    [
        ({"dictionary": "absent"}, 404, "no dictionary"),
        ({"version": 99}, 404, "no version 99"),
        ({"model": "svm"}, 422, "ms-jsr"),
        ({"params": {"lamda_l": 1}}, 422, 'did you mean "lambda_l"'),
        ({"params": {"q": 1}}, 422, "greater than 1"),
        ({"params": {"noise": -1}}, 422, "params.noise"),
        ({"params": {"noise": float("nan")}}, 422, "finite"),
        ({"params": {"max_iter": 10**9}}, 413, "SPARSEFUSE_MAX_ITERATIONS"),
        ({"segments": {"left": [float("nan")] * 8}}, 422, 'sensor "left" holds NaN'),
        ({"segments": {"left": [10**400] * 8}}, 422, "too large"),
        ({"segments": {"left": [[1, 2]] * 8}}, 422, "the dictionary has 8; the array looks transposed"),
        ({"segments": {"left": [1] * 8, "right": [[1] * 8] * 2}}, 422, "same number of rows"),
        ({"segments": {"roof": [1] * 8}}, 422, 'unknown sensor "roof"'),
        ({"segments": {"x" * 10**5: [1]}}, 422, "256 characters"),
        ({"segments": {"\ud800": [1]}}, 422, ""),
        ({"segments": None, "signals": {"left": [1] * 8}}, 422, 'send "segments"'),
    ],
)
def test_a_bad_request_names_its_cause(http, fields, status, cause):
    body = json.dumps({"dictionary": "features", **QUERY, **fields})
    assert cause in refusal(http.post("/classify", content=body, headers=JSON), status)


@pytest.mark.parametrize("body", [b"", b"{", b"[]", b"\xff\x00", b"null"])
def test_a_body_that_is_no_json_object_is_refused(http, body):
    refusal(http.post("/classify", content=body, headers=JSON), 422)


def test_an_absurd_sample_rate_is_refused(http):
    assert "sample rate" in refusal(ask(http, "tones", signal_events()[0], sample_rate=1), 422)


def test_unknown_routes_and_methods_are_problems_too(http):
    refusal(http.get("/nowhere"), 404)
    refusal(http.get("/classify"), 405)


def test_the_docs_page_needs_no_other_host(http):
    links = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert len(links) >= 2
    assert all(link.startswith("/") and http.get(link).is_success for link in links)


@pytest.mark.slow
def test_the_examples_in_the_docs_page_work(locked):
    sent = 0
    with http_client(locked.url, headers=bearer(FULL_KEY)) as http:
        for path, operations in http.get("/openapi.json").json()["paths"].items():
            for method, operation in operations.items():
                content = operation.get("requestBody", {}).get("content", {})
                if "example" in content.get("application/json", {}):
                    url = path.format(name="footsteps", version=1, alias="candidate")
                    response = http.request(method, url, json=content["application/json"]["example"])
                    assert response.is_success, (path, response.text)
                    sent += 1
                    if response.status_code == 202:
                        result_of(http, response)
    assert sent >= 5

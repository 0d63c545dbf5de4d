"""Short forms of the requests that many tests make."""

import uuid

from prometheus_client.parser import text_string_to_metric_families

from tests.support.data import as_json
from tests.support.servers import FULL_KEY, wait_for


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


def make_key(service, role, dictionaries=None, **fields):
    """The secret of a new named key."""
    body = {"name": uuid.uuid4().hex, "role": role, "dictionaries": dictionaries, **fields}
    return service.http.post("/keys", json=body, headers=bearer(FULL_KEY)).raise_for_status().json()["key"]


def upload(http, name, events, **options):
    response = http.put(f"/dictionaries/{name}", json={"events": [as_json(event) for event in events], **options})
    assert response.status_code in (200, 201), response.text
    return response.json()


def ask(http, name, event, **fields):
    return http.post("/classify", json={"dictionary": name, **as_json(event, labelled=False), **fields})


def refusal(response, status):
    """The detail of an error, once its form has been checked."""
    assert response.status_code == status, response.text
    is_inference = response.url.path.startswith("/v2")
    assert response.headers["content-type"] == ("application/json" if is_inference else "application/problem+json")
    assert len(response.content) < 4000
    problem = response.json()
    assert problem["status"] == status
    assert problem["code"]
    return problem["detail"]


def job_in(http, started, *states):
    """The job that `started` answered with, once it is in one of `states`, or has ended."""
    assert started.status_code == 202, started.text

    def reached():
        job = http.get(started.headers["Location"]).json()
        return job if job["state"] in (*states, "done", "failed", "cancelled") else None

    return wait_for(reached, 240)


def result_of(http, started):
    job = job_in(http, started)
    assert (job["state"], job["progress"]) == ("done", 1), job
    return job["result"]


def metric(service, name, **labels):
    """The sum of the series that have these labels."""
    families = text_string_to_metric_families(service.http.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples if sample.name == f"sparsefuse_{name}"]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())

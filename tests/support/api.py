"""Short forms of the requests that many tests make."""

from tests.support.data import as_json


def upload(http, name, events, **options):
    response = http.put(f"/dictionaries/{name}", json={"events": [as_json(event) for event in events], **options})
    assert response.status_code in (200, 201), response.text
    return response.json()


def ask(http, name, event, **fields):
    return http.post("/classify", json={"dictionary": name, **as_json(event, labelled=False), **fields})


def refusal(response, status):
    """The detail of an error, once its form has been checked."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    assert len(response.content) < 4000
    problem = response.json()
    assert problem["status"] == status
    assert problem["code"]
    return problem["detail"]

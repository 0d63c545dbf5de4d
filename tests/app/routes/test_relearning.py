"""Learning a dictionary's stored events again: to change its defaults, or to gain what an earlier release lacked."""

import json
import shutil

import pytest

from models_store import Store
from sparsefuse import Client
from tests.support.api import ask, refusal, upload
from tests.support.cli import run
from tests.support.data import feature_events, signal_events
from tests.support.servers import ROOT, temporary_service

QUERY = feature_events(seed=1)[1]
DEFAULTS = {"model": "ms-gjsr+l", "params": {"lambda_g": 0.5, "lambda_l": 4.0}}


def relearn(http, name, **fields):
    return http.patch(f"/dictionaries/{name}", json=fields)


@pytest.mark.parametrize("events", [feature_events, signal_events])
def test_new_defaults_give_what_an_upload_with_them_gives(http, name, events):
    upload(http, f"{name}-direct", events(), defaults=DEFAULTS)
    first = upload(http, name, events())
    changed = relearn(http, name, defaults=DEFAULTS, version_id=first["version_id"])
    summary = changed.json()
    assert (changed.status_code, summary["action"], summary["parent"], summary["defaults"]) == (
        201,
        "relearn",
        1,
        DEFAULTS,
    )
    answer, expected = (ask(http, own, events(seed=1)[0]).json() for own in (name, f"{name}-direct"))
    assert (answer["model"], answer["probabilities"]) == ("ms-gjsr+l", expected["probabilities"])

    assert (relearn(http, name).status_code, relearn(http, name, defaults=DEFAULTS).status_code) == (200, 200)
    assert relearn(http, name, defaults={}).json()["defaults"] == first["defaults"]


def test_a_bad_or_outdated_request_changes_nothing(http, name):
    upload(http, name, feature_events())
    upload(http, name, feature_events(4))
    assert "version 2" in refusal(relearn(http, name, defaults=DEFAULTS, version=1), 409)
    assert "ms-jsr" in refusal(relearn(http, name, defaults={"model": "svm"}), 422)
    assert "scaling" in refusal(relearn(http, name, scaling="unit"), 422)
    refusal(relearn(http, "absent"), 404)
    assert http.get(f"/dictionaries/{name}").json()["version"] == 2


def test_the_weights_may_be_spelled_as_in_the_paper(http, name):
    in_the_paper = {"lambda_G": 0.5, "lambda_L": 4.0}
    assert upload(http, name, feature_events(), defaults=DEFAULTS | {"params": in_the_paper})["defaults"] == DEFAULTS
    params = ask(http, name, QUERY, params={"lambda_G": 2, "lambda_L": 7}).json()["params"]
    assert (params["lambda_g"], params["lambda_l"]) == (2, 7)
    assert "lambda_G" in refusal(ask(http, name, QUERY, params={"lambda_G": 2, "lambda_g": 3}), 422)


def test_the_client_and_the_command_line_set_and_reset_the_defaults(service, http, name):
    chosen = upload(http, name, feature_events())["defaults"]
    with Client(service.url) as client:
        assert client.relearn(name, defaults=DEFAULTS).defaults == DEFAULTS
        assert client.relearn(name).version == 2
        assert client.relearn(name, defaults={}).defaults == chosen
    for flags, defaults in (
        (["--model", "ms-jsr+e"], {"model": "ms-jsr+e", "params": {}}),
        (["--reset"], chosen),
    ):
        assert json.loads(run("relearn", name, *flags, "--json", url=service.url).stdout)["defaults"] == defaults


@pytest.mark.slow
@pytest.mark.parametrize("format_name", ["format-1", "format-2"])
def test_an_old_version_says_what_it_would_gain_and_stays_as_it_was(format_name):
    with temporary_service() as service:
        http = service.http
        shutil.copytree(ROOT / "tests/models_store" / format_name / "store", service.store, dirs_exist_ok=True)
        outdated = {own["name"]: own for own in http.get("/dictionaries").json()["dictionaries"] if own["relearn"]}
        assert outdated
        listed = run("list", url=service.url).stderr
        for name, old in outdated.items():
            assert f"sparsefuse relearn {name}" in listed
            event = Store(service.store).get(name).dictionary.events[0]
            before = ask(http, name, event).json()
            new = relearn(http, name).json()
            assert (new["version"] > old["version"], new["relearn"], new["calibrated"]) == (True, None, True)
            after, again = ask(http, name, event).json(), ask(http, name, event, version=old["version"]).json()
            assert (after["label"], again["residuals"]) == (before["label"], before["residuals"])
            assert (before["snr_db"], after["snr_db"] is not None) == (None, "interference" in old["relearn"])

import pytest

from tests.support.api import ask, refusal, result_of, upload
from tests.support.data import as_json, as_npz, feature_events, signal_events
from tests.support.servers import wait_for
from tests.support.sockets import END, exchange

EVENTS, TEST = feature_events(4), feature_events(2, seed=1)
SWAPPED = [event.replace(label={"hum": "buzz", "buzz": "hum"}.get(event.label, event.label)) for event in EVENTS]
STAGED = {"activate": False, "note": "a trial"}


def states(http, name):
    versions = http.get(f"/dictionaries/{name}/versions").json()["versions"]
    return {one["version"]: "current" if one["current"] else "staged" if one["staged"] else "past" for one in versions}


@pytest.mark.parametrize(
    ("method", "path", "body"),
    [
        ("PUT", "", {"events": list(map(as_json, SWAPPED))}),
        ("PATCH", "", {"defaults": {"model": "ms-jsr+e"}}),
        ("POST", "/events", {"events": [as_json(TEST[0])]}),
        ("PATCH", "/events", {"remove": [0]}),
        ("POST", "/upload", {"events": list(map(as_json, SWAPPED))}),
        ("POST", "/tune", {"budget_seconds": 1, "model": "ms-jsr", "scaling": "unit"}),
    ],
)
def test_whatever_makes_a_version_can_stage_it(http, name, method, path, body):
    upload(http, name, EVENTS)
    response = http.request(method, f"/dictionaries/{name}{path}", json=body | STAGED)
    assert (result_of(http, response) if response.status_code == 202 else response.json())["version"] == 2
    assert states(http, name) == {1: "current", 2: "staged"}
    assert http.get(f"/dictionaries/{name}?version=2").json()["note"] == "a trial"
    assert (ask(http, name, TEST[0]).json()["version"], ask(http, name, TEST[0], version=2).json()["version"]) == (1, 2)


def test_a_version_says_what_changed(http, name):
    assert upload(http, name, EVENTS)["changes"] is None
    events = [EVENTS[0].replace(label="rattle"), *(e for e in EVENTS[1:] if e.label != "whine"), TEST[0], TEST[1]]
    summary = upload(http, name, events[::-1], scaling="unit", activate=False)
    counts = {"added": 2, "removed": 4, "relabelled": 1}
    assert summary["changes"] == counts | {
        "classes_added": ["rattle"],
        "classes_removed": ["whine"],
        "settings": ["scaling"],
    }
    assert summary["warnings"][0].startswith("if promoted, this replaces version 1, and drops 4 events")
    assert upload(http, name, events[::-1], scaling="unit", activate=False)["version"] == 2


@pytest.mark.parametrize("events", [EVENTS, signal_events()], ids=["features", "signals"])
def test_a_correction_or_an_addition_reports_no_setting_as_changed(http, name, events):
    upload(http, name, events)
    for method, body in (("PATCH", {"remove": [0]}), ("POST", {"events": [as_json(events[0])]})):
        assert http.request(method, f"/dictionaries/{name}/events", json=body).json()["changes"]["settings"] == []


def test_staging_what_is_live_says_that_nothing_was_staged(http, name):
    upload(http, name, EVENTS)
    assert "nothing differs from version 1" in upload(http, name, EVENTS, **STAGED)["warnings"][0]


def test_a_form_is_taken_at_its_word(http, name):
    path, files = f"/dictionaries/{name}/events", {"file": ("a.npz", as_npz(signal_events(1, seed=1)))}
    upload(http, name, signal_events(), features="spectrum")
    for field in ("activate", "version"):
        assert field in refusal(http.post(path, files=files, data={field: ""}), 422)
    for version_id in ("", "1234567890123456", "12345678901234e5"):
        refusal(http.post(path, files=files, data={"version_id": version_id}), 409)


@pytest.mark.parametrize(
    "rest", ["?version=2", "?keep=1", "/versions?keep=1&dry_run=true", "/versions?keep=1&version=2"]
)
def test_a_delete_that_was_meant_to_remove_less_removes_nothing(http, name, rest):
    upload(http, name, EVENTS)
    upload(http, name, SWAPPED)
    refusal(http.delete(f"/dictionaries/{name}{rest}"), 422)
    assert len(states(http, name)) == 2


def test_a_staged_version_can_be_built_on_but_goes_live_only_by_promotion(http, name):
    path, addition = f"/dictionaries/{name}", {"events": [as_json(TEST[0])], "version": 2}
    upload(http, name, EVENTS)
    upload(http, name, EVENTS[:6], activate=False)
    assert "is staged" in refusal(http.post(f"{path}/events", json=addition), 409)
    grown = http.post(f"{path}/events", json=addition | STAGED).json()
    assert [grown[field] for field in ("version", "parent", "based_on", "events", "replaced")] == [3, 1, 2, 7, None]
    assert http.patch(f"{path}/events", json={"remove": [0]}).json()["events"] == 11
    promoted = http.put(f"{path}/current", json={"version": 3}).json()
    assert promoted["replaced"] == 4
    assert promoted["warnings"][0].startswith("this replaces version 4, and drops 6 events")
    assert states(http, name) == {1: "past", 2: "staged", 3: "current", 4: "past"}


def test_a_dictionary_that_is_only_staged_answers_nobody_who_names_no_version(http, name):
    upload(http, name, EVENTS, activate=False)
    assert "promote one" in refusal(ask(http, name, TEST[0]), 404)
    assert ask(http, name, TEST[0], version=1).json()["label"] == "hum"
    (listed,) = (one for one in http.get("/dictionaries").json()["dictionaries"] if one["name"] == name)
    assert (listed["current"], listed["staged"]) == (False, True)
    http.put(f"/dictionaries/{name}/current", json={"version": 1})
    assert ask(http, name, TEST[0]).is_success


def test_an_alias_works_wherever_a_number_does_and_pruning_spares_it(service, http, name):
    path, events = f"/dictionaries/{name}", signal_events()
    for count in (12, 9, 6):
        upload(http, name, events[:count], features="spectrum")
    assert http.put(f"{path}/aliases/stable", json={"version": 1}).json()["aliases"] == ["stable"]
    assert [one["version"] for one in http.delete(f"{path}/versions?keep=1").json()["versions"]] == [1, 3]

    form = {"data": {"dictionary": name, "version": "stable"}, "files": {"file": ("a.npz", as_npz(events[:1]))}}
    answers = [ask(http, name, events[0], version="stable"), http.post("/scan", **form)]
    answers += [http.get(f"{path}{rest}?version=stable") for rest in ("", "/events")]
    answers += [http.post(f"{path}/evaluate", json={"version": "stable", "compare": False})]
    assert [answer.json()["version"] for answer in answers] == [1] * 5
    assert exchange(service, {"dictionary": name, "version": "stable"}, [END])[0][0]["version"] == 1
    assert "-v1.npz" in http.get(f"{path}/export?version=stable").headers["Content-Disposition"]
    assert http.get(f"/v2/models/{name}/versions/stable/ready").is_success
    assert http.put(f"{path}/current", json={"version": "stable"}).json()["version"] == 1

    assert http.put(f"{path}/aliases/stable", json={"version": 3}).json()["version"] == 3
    assert '"stable"' in refusal(ask(http, name, events[0], version="stabel"), 404)
    assert http.delete(f"{path}/aliases/stable").status_code == 204
    refusal(http.delete(f"{path}/aliases/stable"), 404)


@pytest.mark.parametrize("alias", ["2", "null", "True", "current", "a b", "x" * 65])
def test_an_alias_that_could_be_misread_is_refused(http, name, alias):
    upload(http, name, EVENTS)
    assert "alias" in refusal(http.put(f"/dictionaries/{name}/aliases/{alias}", json={"version": 1}), 422)


def test_a_comparison_lists_the_answers_that_the_two_versions_give_differently(http, name):
    upload(http, name, EVENTS)
    upload(http, name, SWAPPED, activate=False)
    body = {"version": 2, "events": [{**as_json(event), "id": f"t{at}"} for at, event in enumerate(TEST)]}
    found = http.post(f"/dictionaries/{name}/compare", json=body).json()
    labels = [[ask(http, name, event, version=version).json()["label"] for version in (1, 2)] for event in TEST]
    changed = {f"t{at}": pair for at, pair in enumerate(labels) if pair[0] != pair[1]}
    assert {one["id"]: [one["before"]["label"], one["after"]["label"]] for one in found["changes"]} == changed
    assert (found["baseline"]["right"], found["candidate"]["right"], found["fixed"], found["broken"]) == (6, 2, 0, 4)
    backwards = http.post(f"/dictionaries/{name}/compare", json=body | {"version": 1, "against": 2}).json()
    assert (backwards["fixed"], backwards["broken"]) == (4, 0)
    leaky = http.post(f"/dictionaries/{name}/compare", json={"version": 2, "events": [as_json(EVENTS[0])]}).json()
    assert "too high" in leaky["warnings"][0]


def test_a_comparison_without_events_uses_the_kept_queries_and_adds_none(http, name):
    path = f"/dictionaries/{name}"
    upload(http, name, EVENTS)
    upload(http, name, feature_events(widths=(5, 5, 5)), activate=False)
    assert "kept no queries" in refusal(http.post(f"{path}/compare", json={"version": 2}), 422)
    http.put(f"{path}/review", json={"keep": 10})
    for event in TEST[:3]:
        ask(http, name, event)
    kept = wait_for(lambda: len(queries := http.get(f"{path}/review").json()["queries"]) == 3 and queries)
    found = http.post(f"{path}/compare", json={"version": 2}).json()
    assert {one["id"] for one in found["changes"]} == {query["id"] for query in kept}
    assert (found["labelled"], found["candidate"]["errors"]) == (0, 3)
    assert "version 2: it cannot answer 3" in found["warnings"][0]
    added = http.post(f"{path}/review", json={"add": {kept[0]["id"]: "hum"}, **STAGED}).json()
    assert (added["staged"], added["events"], http.get(f"{path}/review").json()["answers"]) == (True, 13, 3)

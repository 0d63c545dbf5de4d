from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from models_store import Store
from solver import Recipe, fit
from tests.support.api import ask, refusal, upload
from tests.support.data import CLASSES, as_json, feature_events, knock_events


def correct(http, name, **fields):
    return http.patch(f"/dictionaries/{name}/events", json=fields)


def listed(http, name):
    return http.get(f"/dictionaries/{name}/events").json()["events"]


def test_a_wrong_label_is_found_and_one_correction_makes_one_calibrated_version(http, name):
    events = knock_events(6)
    events[3], events[7] = events[3].replace(label="whine"), events[7].replace(label="Buzz ")
    before = upload(http, name, [*events, events[5]])
    assert any('"buzz", "Buzz " differ only in case or spaces' in warning for warning in before["warnings"])
    assert any('"#18" repeats "#5"' in warning for warning in before["warnings"])
    found = listed(http, name)
    suspect = max(found, key=lambda event: event["suspicion"])
    assert (suspect["index"], suspect["held_out_label"]) == (3, "hum")
    assert [event["duplicate_of"] for event in found] == [None] * 18 + [5]

    response = correct(http, name, version=1, relabel={"3": "hum"}, remove=[18], rename={"Buzz ": "buzz"})
    after = response.json()
    assert (response.status_code, after["version"], after["action"], after["warnings"]) == (201, 2, "correct", [])
    assert after["expected_accuracy"]["accuracy"] == 1 > before["expected_accuracy"]["accuracy"]
    assert [event["label"] for event in listed(http, name)] == CLASSES * 6
    assert ask(http, name, knock_events(seed=1)[0]).json()["probabilities"]["hum"] > 0.8
    assert http.get(f"/dictionaries/{name}/events?version=1").json()["events"] == found


def test_names_and_indices_are_those_from_before_the_correction(http, name):
    upload(http, name, feature_events(2), background_label="hum")
    fields = {"remove": [0, 0], "relabel": {"2": "hum", "5": 7}, "rename": {"hum": "buzz", "buzz": "hum"}}
    summary = correct(http, name, **fields).json()
    assert [event["label"] for event in listed(http, name)] == ["hum", "hum", "buzz", "hum", "7"]
    assert summary["background_label"] == "buzz"
    assert 'this makes a new class: "7"' in summary["warnings"]


@pytest.mark.parametrize(
    ("fields", "status", "cause"),
    [
        ({"version": 2, "remove": [0]}, 409, "it is at version 1"),
        ({}, 422, "nothing to correct"),
        ({"remove": [6]}, 422, "numbered 0 to 5"),
        ({"remove": [-1]}, 422, "remove.0"),
        ({"remove": [True]}, 422, "remove.0"),
        ({"relabel": {"first": "hum"}}, 422, "relabel.first"),
        ({"relabel": {"0": ""}}, 422, "1 to 256 characters"),
        ({"relabel": {"1": "hum"}, "remove": [1]}, 422, "both relabelled and removed"),
        ({"rename": {"Hum": "buzz"}}, 422, 'no class "Hum"'),
        ({"rename": {"hum": "buzz"}, "remove": [2, 5]}, 422, "fewer than two classes"),
        ({"remove": list(range(6))}, 422, "fewer than two classes"),
    ],
)
def test_a_bad_correction_is_named_and_changes_nothing(http, name, fields, status, cause):
    upload(http, name, feature_events(2))
    assert cause in refusal(correct(http, name, **fields), status)
    assert http.get(f"/dictionaries/{name}").json()["version"] == 1


def test_a_correction_that_changes_nothing_makes_no_version(http, name):
    upload(http, name, feature_events(2))
    response = correct(http, name, relabel={"0": "hum"}, rename={"buzz": "buzz"})
    assert (response.status_code, response.json()["version"]) == (200, 1)


def test_of_corrections_to_one_version_only_one_gets_through(http, name):
    upload(http, name, feature_events(4))
    with ThreadPoolExecutor(4) as pool:
        statuses = list(pool.map(lambda index: correct(http, name, version=1, remove=[index]).status_code, range(4)))
    assert sorted(statuses) == [201, 409, 409, 409]
    assert len(listed(http, name)) == 11


def test_a_copy_under_another_label_and_in_another_number_type_is_warned_of(http, name):
    events = [event.replace(channels={"x": np.round(9 * event.channels["left"])}) for event in feature_events(2)]
    upload(http, name, events)
    copy = {"segments": {"x": events[0].channels["x"].astype(int).tolist()}, "label": "buzz", "id": "copy"}
    warnings = http.post(f"/dictionaries/{name}/events", json={"events": [copy]}).json()["warnings"]
    assert any('different labels: "copy" repeats "#0"' in warning for warning in warnings)


def test_a_correction_keeps_the_tuning_and_an_upload_says_what_it_drops(service, http, name):
    events = feature_events(4)
    assert upload(http, name, events[:-1])["warnings"] == upload(http, name, events)["warnings"] == []
    recipe = Recipe(defaults={"params": {"noise": 0.2}})
    Store(service.store).update(name, "tune", lambda current: replace(fit(events, recipe), tuned=True))
    late = as_json(feature_events(seed=3)[0]) | {"id": "late"}
    http.post(f"/dictionaries/{name}/events", json={"events": [late]})
    tuned = http.get(f"/dictionaries/{name}").json()["defaults"]
    assert correct(http, name, relabel={"1": "whine"}).json()["defaults"] == tuned
    (warning,) = upload(http, name, events)["warnings"]
    dropped = 'the tuning, and 1 event ("late"), and the label that it gave to 1 event ("#1")'
    assert warning.startswith(f"this replaces version 5, and drops {dropped}; ")
    assert http.get(f"/dictionaries/{name}").json()["warnings"] == []
    assert upload(http, name, events, defaults={"model": "ms-jsr+e"})["warnings"] == []
    assert correct(http, name, remove=[0]).json()["defaults"]["model"] == "ms-jsr+e"
    assert "drops its settings (defaults);" in upload(http, name, events)["warnings"][0]


def test_a_class_that_the_background_is_merged_into_does_not_become_the_background(http, name):
    upload(http, name, feature_events(2), background_label="hum")
    summary = correct(http, name, rename={"hum": "buzz"}).json()
    assert (summary["background_label"], "the background was merged" in summary["warnings"][0]) == (None, True)


def test_the_same_events_with_their_channels_in_another_order_drop_nothing(http, name):
    upload(http, name, events := feature_events(2))
    turned = [event.replace(channels=dict(reversed(event.channels.items()))) for event in events]
    assert upload(http, name, turned)["warnings"] == []


def test_a_number_that_has_come_back_is_told_by_its_id(http, name):
    stale = upload(http, name, feature_events(2))
    assert http.get(f"/dictionaries/{name}/events").json()["version_id"] == stale["version_id"]
    http.delete(f"/dictionaries/{name}")
    fresh = upload(http, name, feature_events(2))
    assert (fresh["version"], fresh["version_id"] == stale["version_id"]) == (1, False)
    meant_for = {"version": 1, "version_id": stale["version_id"]}
    assert "has changed" in refusal(correct(http, name, remove=[0], **meant_for), 409)
    refusal(correct(http, name, remove=[0], version_id=stale["version_id"]), 409)
    refusal(http.put(f"/dictionaries/{name}/current", json=meant_for), 409)
    assert correct(http, name, remove=[0], version_id=fresh["version_id"]).json()["events"] == 5

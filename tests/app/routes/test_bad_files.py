"""Stray and broken files among good ones."""

import pytest

from tests.support.api import refusal, result_of
from tests.support.data import as_json, signal_events
from tests.support.files import audio, samples, table

GOOD = {f"set/{event.label}/{n}.wav": audio(samples(event)) for n, event in enumerate(signal_events())}
UNREADABLE = {f"set/hum/empty{n}.wav": b"" for n in range(40)}
UNREADABLE |= {"set/buzz/cut.wav": GOOD["set/hum/0.wav"][:-99], "set/buzz/path.txt": "{file}", "set/lock": b"\1\2"}
MISFITS = {"set/whine/scores.csv": table([["precision", "recall"], ["0.5", "0.7"], ["0.6", "0.8"]])}
MISFITS |= {"set/unsorted.wav": GOOD["set/hum/0.wav"]}


def send(http, method, path, files, **fields):
    return http.request(method, path, data=fields, files=[("file", part) for part in files.items()])


def test_a_refusal_names_every_bad_file_and_the_way_on(http, name):
    response = send(http, "PUT", f"/dictionaries/{name}", GOOD | UNREADABLE)
    detail = response.json()["detail"]
    assert (response.status_code, detail.startswith("43 files"), '"keep_going"' in detail) == (422, True, True)
    assert all(file in detail for file in UNREADABLE)
    refusal(http.get(f"/dictionaries/{name}"), 404)


def test_with_keep_going_each_is_left_out_with_a_warning(http, name):
    def are_all_named(answer):
        return all(file.removeprefix("set/") in " ".join(answer["warnings"]) for file in UNREADABLE | MISFITS)

    files, path = GOOD | UNREADABLE | MISFITS, f"/dictionaries/{name}"
    uploaded = send(http, "PUT", path, files, keep_going="true").json()
    assert (uploaded["class_counts"], are_all_named(uploaded)) == ({"hum": 4, "buzz": 4, "whine": 4}, True)
    measured = result_of(http, send(http, "POST", f"{path}/evaluate", files, keep_going="true", compare="false"))
    assert (measured["events"], are_all_named(measured)) == (12, True)
    added = send(http, "POST", f"{path}/events", files, keep_going="true").json()
    assert (added["events"], are_all_named(added)) == (24, True)


def test_events_in_json_too(http, name):
    events = [*map(as_json, signal_events()), {"label": "hum", "signals": {"left": [None]}}]
    uploaded = http.put(f"/dictionaries/{name}", json={"events": events, "keep_going": True}).json()
    assert (uploaded["events"], "left out event 12" in uploaded["warnings"][0]) == (12, True)


@pytest.mark.parametrize("route", ["/recordings/inspect", "/recordings/sound"])
def test_nothing_but_bad_files_is_still_refused(http, route):
    assert "it is empty" in refusal(send(http, "POST", route, {"a.wav": b""}, keep_going="true"), 422)

import json
import signal
from html.parser import HTMLParser

import numpy as np
import pytest

from models_store import Store
from models_store.jobs import Jobs
from tests.support.api import ask, job_in, refusal, result_of, upload
from tests.support.cli import run
from tests.support.data import CLASSES, as_json, as_npz, feature_events, npz, signal_events
from tests.support.files import audio, rows, table
from tests.support.servers import Service, wait_for

EVENTS = feature_events(8)
QUICK_TUNE = {"features": "cepstrum", "model": "kernel-ridge"}


def paused(service, started):
    """A job that has loaded its dictionary and is frozen, so that a test can act in the middle of it."""
    wait_for(lambda: job_in(service.http, started, "running")["stage"] != "starting")
    process = service.job_process()
    process.suspend()
    assert job_in(service.http, started, "running")["state"] == "running"
    return started, process


def paused_tune(service, name):
    upload(service.http, name, signal_events(10))
    return paused(service, service.http.post(f"/dictionaries/{name}/tune", json={}))


def test_tuning_makes_a_calibrated_version_that_survives_export(http, name):
    upload(http, name, EVENTS)
    result = result_of(http, http.post(f"/dictionaries/{name}/tune", json={}))
    answer = ask(http, name, feature_events(seed=1)[0]).json()
    assert (result["version"], answer["version"], answer["model"]) == (2, 2, result["ranking"][0]["model"])
    assert answer["probabilities"]["hum"] > 0.8
    exported = http.get(f"/dictionaries/{name}/export").content
    assert [http.put(f"/dictionaries/{n}", content=exported).status_code for n in (name, f"{name}-2")] == [200, 201]
    assert ask(http, f"{name}-2", feature_events(seed=1)[0]).json()["probabilities"] == answer["probabilities"]


def test_events_added_and_corrected_during_a_tune_are_kept(service, http, name):
    started, process = paused_tune(service, name)
    events = f"/dictionaries/{name}/events"
    assert http.post(events, json={"events": [as_json(signal_events()[0])]}).is_success
    assert http.patch(events, json={"remove": [1], "rename": {"hum": "drone"}}).is_success
    process.resume()
    assert result_of(http, started)["version"] == 4
    summary = http.get(f"/dictionaries/{name}").json()
    assert (summary["action"], summary["calibrated"]) == ("tune", True)
    assert summary["class_counts"] == {"drone": 11, "buzz": 9, "whine": 10}


@pytest.mark.parametrize(
    ("events", "options"), [(EVENTS, {}), (signal_events(10), {"scaling": "unit"})], ids=["events", "options"]
)
def test_a_tune_does_not_overwrite_a_new_upload(service, http, name, events, options):
    started, process = paused_tune(service, name)
    upload(http, name, events, **options)
    process.resume()
    assert "replaced" in job_in(http, started)["error"]
    assert http.get(f"/dictionaries/{name}").json()["version"] == 2


def test_a_tune_does_not_overwrite_a_tuned_export_of_the_same_events(service, http, name):
    upload(http, f"{name}-2", signal_events(10))
    result_of(http, http.post(f"/dictionaries/{name}-2/tune", json=QUICK_TUNE))
    exported = http.get(f"/dictionaries/{name}-2/export").content
    started, process = paused_tune(service, name)
    uploaded = http.put(f"/dictionaries/{name}", content=exported).json()
    process.resume()
    assert "replaced" in job_in(http, started)["error"]
    assert http.get(f"/dictionaries/{name}").json()["digest"] == uploaded["digest"]


def test_a_tune_does_not_undo_a_rollback(service, http, name):
    upload(http, name, signal_events(10))
    result_of(http, http.post(f"/dictionaries/{name}/tune", json=QUICK_TUNE))
    started, process = paused(service, http.post(f"/dictionaries/{name}/tune", json={}))
    http.put(f"/dictionaries/{name}/current", json={"version": 1})
    process.resume()
    assert "rolled back" in job_in(http, started)["error"]
    assert http.get(f"/dictionaries/{name}").json()["version"] == 1


def test_a_tune_outlasts_another_tune_an_addition_and_a_prune(service, http, name):
    started, process = paused_tune(service, name)
    with Service(service.store) as replica:
        result_of(replica.http, replica.http.post(f"/dictionaries/{name}/tune", json=QUICK_TUNE))
    assert http.post(f"/dictionaries/{name}/events", json={"events": [as_json(signal_events()[0])]}).is_success
    assert http.delete(f"/dictionaries/{name}/versions?keep=1").is_success
    process.resume()
    assert result_of(http, started)["version"] == 4
    assert http.get(f"/dictionaries/{name}").json()["events"] == 31


def test_jobs_pass_on_what_reading_assumed(http, name):
    upload(http, name, signal_events())
    unnamed = npz(X=[list(event.channels.values()) for event in signal_events(1, seed=1)], y=CLASSES)
    annotated = table([[*row, "fan" if number else "source"] for number, row in enumerate(rows())])
    files = [("file", ("test.npz", unnamed)), ("background", ("fan.csv", annotated))]
    (no_rate,) = http.post("/classify/batch", data={"dictionary": name}, files=files[:1]).json()["warnings"]
    inspected = http.post("/recordings/inspect", files={"file": ("fan.csv", annotated)}).json()
    of_background = [f"background: {warning}" for warning in inspected["warnings"]]
    assert any('"source"' in warning for warning in of_background)

    def warnings(kind, files, **fields):
        return result_of(http, http.post(f"/dictionaries/{name}/{kind}", data=fields, files=files))["warnings"]

    assert warnings("classify", files[:1]) == [no_rate]
    *from_reading, from_answering = warnings("evaluate", files, compare="false")
    assert from_reading == [no_rate, *of_background]
    assert "matched by position" in from_answering
    assert warnings("tune", files[1:], **QUICK_TUNE)[: len(of_background)] == of_background


@pytest.mark.parametrize(
    "events", [EVENTS, [e.replace(label=e.label.upper()) for e in signal_events(10)]], ids=["events", "labels"]
)
def test_a_waiting_job_does_not_run_on_another_dictionary_of_the_same_name(service, http, name, events):
    started, _ = paused_tune(service, name)
    waiting = http.post(f"/dictionaries/{name}/evaluate", json={})
    http.delete(f"/dictionaries/{name}")
    upload(http, name, events)
    http.delete(started.headers["Location"])
    assert "made anew" in job_in(http, waiting)["error"]


def test_cancelling_stops_the_process_and_changes_nothing(service, http, name):
    started, process = paused_tune(service, name)
    waiting = http.post(f"/dictionaries/{name}/evaluate", json={})
    assert waiting.json()["state"] == "queued"
    assert [http.delete(job.headers["Location"]).json()["state"] for job in (waiting, started)] == ["cancelled"] * 2
    wait_for(lambda: not process.is_running())
    assert http.get(f"/dictionaries/{name}").json()["version"] == 1


def test_a_job_whose_process_died_fails_with_the_reason(service, http, name):
    started, process = paused_tune(service, name)
    process.send_signal(signal.SIGKILL)
    job = job_in(http, started)
    assert job["state"] == "failed"
    assert "killed" in job["error"]


def test_a_job_whose_whole_service_died_fails_for_any_reader(tmp_path, monkeypatch):
    with Service(tmp_path, max_queued_jobs=0) as service:
        started, _ = paused_tune(service, "d")
        assert "SPARSEFUSE_MAX_QUEUED_JOBS" in refusal(service.http.post("/dictionaries/d/tune", json={}), 503)
        service.kill()
    jobs = Jobs(Store(tmp_path).files)
    assert jobs.get(started.json()["id"])["state"] == "running"
    monkeypatch.setattr("models_store.jobs.STALE_SECONDS", 0)
    assert "died" in jobs.get(started.json()["id"])["error"]


@pytest.mark.parametrize(
    ("route", "body", "cause"),
    [
        ("upload", {"events": [as_json(EVENTS[0]), as_json(EVENTS[1], labelled=False)]}, '"label"'),
        ("upload", {"events": [as_json(event) for event in EVENTS], "sensors": {"s": ["roof"]}}, '"roof"'),
        ("tune", {"budget": 5}, "unknown field"),
        ("tune", {"sensors": {"s": ["roof"]}}, '"roof"'),
        ("tune", {"features": "raw"}, "applies to signals"),
        ("evaluate", {"sensor_sets": [["roof"]]}, '"roof"'),
        ("evaluate", {"events": [as_json(EVENTS[0], labelled=False)]}, '"label"'),
    ],
)
def test_a_bad_job_is_refused_at_once(http, name, route, body, cause):
    upload(http, name, EVENTS)
    assert cause in refusal(http.post(f"/dictionaries/{name}/{route}", json=body), 422)
    refusal(http.get("/jobs/..%2E"), 404)


def test_tune_and_evaluate_on_the_command_line(service, name, tmp_path):
    label = "<script>alert(1)</script>"
    for file, seed in (("train.npz", 0), ("test.npz", 1)):
        events = [e.replace(label=label) if e.label == "hum" else e for e in signal_events(5, seed=seed)]
        (tmp_path / file).write_bytes(as_npz(events))
    (tmp_path / "fan.wav").write_bytes(audio(np.random.default_rng(0).normal(0, 0.1, 8000), 4000))
    uploaded = run("upload", name, tmp_path / "train.npz", "--tune", "--features", "spectrum", url=service.url)
    assert f"version 2 of {name}" in uploaded.stdout, uploaded.stderr
    noise = ["--background", tmp_path / "fan.wav", "--snr-db", "40", "--snr-db", "-30"]
    tuned = run("tune", name, "--model", "kernel-ridge", "--features", "spectrum", *noise, "--json", url=service.url)
    assert json.loads(tuned.stdout)["version"] == 3
    options = [*noise, "--failed-share", "0.4", "--html", tmp_path / "report.html"]
    printed = run("evaluate", name, tmp_path / "test.npz", *options, url=service.url)
    assert "kernel-ridge: 100.0% of 15 events" in printed.stdout, printed.stderr
    assert "The best sparse model" in printed.stdout

    tags, texts, parser = [], [], HTMLParser()
    parser.handle_starttag, parser.handle_data = (
        lambda tag, attributes: tags.append((tag, dict(attributes))),
        texts.append,
    )
    parser.feed((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert [tag for tag, _ in tags].count("svg") == 5
    assert not [tag for tag, attributes in tags if tag == "script" or {"src", "href"} & attributes.keys()]
    assert label in texts

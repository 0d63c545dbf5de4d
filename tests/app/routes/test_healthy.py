"""A dictionary of what is normal, through every front door of a real service."""

import subprocess

import numpy as np
import pytest

from sparsefuse import Client, InvalidInputError
from tests.support.api import ask, metric, result_of, upload
from tests.support.cli import run
from tests.support.data import as_json
from tests.support.files import audio
from tests.support.machines import RATE, WHINE_HZ, as_event, clips, fan, history
from tests.support.servers import COMMAND, environment, wait_for
from tests.support.sockets import END, as_frames, events, exchange

FAULTY = history((4, 0), (4, 0.8), (6, 0)) / 4


@pytest.fixture(scope="module")
def client(service):
    with Client(service.url) as connected:
        yield connected


@pytest.fixture(scope="module")
def folder(tmp_path_factory, service):
    """It has the recordings, and the service has the dictionary "fan" of the healthy one."""
    folder = tmp_path_factory.mktemp("fan")
    (folder / "healthy.wav").write_bytes(audio(history((12, 0), seed=0) / 4, RATE))
    (folder / "later.wav").write_bytes(audio(FAULTY, RATE))
    (folder / "whine.wav").write_bytes(audio(history((1, 0.8)) / 4, RATE))
    printed = run("upload", "fan", folder / "healthy.wav", url=service.url)
    assert "Expected false alarms: " in printed.stdout
    assert "a dictionary of what is normal" in printed.stderr
    return folder


def test_a_summary_an_answer_and_the_metric(service, client, folder):
    summary = client.summary("fan")
    assert (summary.classes, summary.normal_label, summary.expected_accuracy) == (["normal"], "normal", None)
    assert summary.expected_false_alarms.rate < 0.05
    before = metric(service, "deviation_sum", dictionary="fan")
    answer = client.classify("fan", folder / "whine.wav", explain=True)
    band = answer.explanation.deviations.band
    assert (answer.status, band.channel) == ("unknown", list(summary.channels)[1])
    assert band.low < WHINE_HZ < band.high
    assert metric(service, "deviation_sum", dictionary="fan") - before == pytest.approx(answer.deviation)
    assert [(event.label, event.suspicion) for event in client.events("fan")] == [("normal", 0)]


def test_an_export_and_an_upload_job_give_the_same_answers(client, folder, name):
    client.export("fan", folder / "fan.npz")
    client.upload(name, folder / "fan.npz")
    client.upload_long(f"{name}-job", folder / "healthy.wav")
    deviations = [client.classify(own, folder / "whine.wav").deviation for own in ("fan", name, f"{name}-job")]
    assert deviations == pytest.approx([deviations[0]] * 3, rel=1e-3)


def test_a_lone_class_is_neither_evaluated_nor_tuned(client, folder):
    for job in (client.evaluate, client.tune):
        with pytest.raises(InvalidInputError, match="a lone class has no accuracy"):
            job("fan")


def test_a_stream_reports_the_alarm_of_a_scan(service, client, folder):
    found = client.scan("fan", folder / "later.wav")
    messages, _ = exchange(service, {"dictionary": "fan", "announce": True}, [*as_frames(FAULTY, 500), END])
    assert [event.status for event in found.events] == ["ok", "unknown", "ok"]
    heard = [(event["start"], event["end"], event["deviation"]) for event in events(messages)]
    assert np.allclose(heard, [(event.start, event.end, event.deviation) for event in found.events], atol=2e-3)
    assert [one["status"] for one in messages if one["type"] == "start"] == ["ok", "unknown", "ok"]
    assert all(one["deviation"] > 1 for one in messages if one["type"] == "now" and 5 < one["until"] < 7)
    assert max(found.trend.deviations) > 1


def test_the_commands_say_why_and_never_print_the_nearest_class_of_an_alarm(service, folder):
    explained = run("classify", "fan", folder / "whine.wav", "--explain", url=service.url).stdout
    assert "nearest to healthy.wav" in explained
    assert " dB from 30" in explained
    with (folder / "later.wav").open("rb") as sound:
        command, env = [*COMMAND, "listen", "fan", "--announce"], environment(url=service.url)
        heard = subprocess.run(command, stdin=sound, env=env, capture_output=True, text=True, timeout=120, check=True)
    alarms = [line for line in heard.stdout.splitlines() if "normal" not in line]
    assert [line.split()[2:4] for line in alarms] == [["unknown", "deviation"]] * 2


def test_one_command_adds_the_unknown_queries_as_normal(service, client, http, name):
    upload(http, name, clips(40, label="fine"))
    client.keep_queries(name, 50)
    faster = clips(11, seed=1, speed=55)
    assert {ask(http, name, event).json()["status"] for event in faster[:10]} == {"unknown"}
    kept = wait_for(lambda: (found := client.review(name)).answers == 10 and found)
    assert [query.deviation for query in kept.queries] == sorted((one.deviation for one in kept.queries), reverse=True)
    assert run("review", name, "--unknown-as-normal", url=service.url).returncode == 0
    assert client.summary(name).class_counts == {"fine": 50}
    assert ask(http, name, faster[10]).json()["status"] == "ok"


def test_screening_can_be_turned_off_everywhere(service, client, http, name, tmp_path):
    upload(http, name, [*clips(15, label="slow"), *clips(15, label="fast", speed=70)])
    rows = fan(2, np.random.default_rng(1)) * [[1], [1], [30]]
    (tmp_path / "loud.wav").write_bytes(audio(rows, RATE))
    for screen, status in ((True, "ok"), (False, "unknown")):
        found = client.scan(name, rows, sample_rate=RATE, screen=screen)
        assert [event.status for event in found.events] == [status]
        assert any("ignores a strange channel" in warning for warning in found.warnings) == screen
        assert [event.status for event in client.stream(name, [rows], screen=screen)] == [status]
    screened = run("classify", name, tmp_path / "loud.wav", url=service.url)
    assert "z (unlike the dictionary)" in screened.stdout
    assert "pass --no-screen" in screened.stderr
    for command in ("classify", "scan"):
        assert "unknown" in run(command, name, tmp_path / "loud.wav", "--no-screen", url=service.url).stdout


def test_an_evaluation_says_how_many_unknown_answers_it_counts_as_right(http, name):
    upload(http, name, [*clips(15, label="slow"), *clips(15, label="fast", speed=70)])
    louder = [as_event(20 * np.array(list(event.channels.values())), label="slow") for event in clips(2, seed=1)]
    test = [as_json(event) for event in (*clips(3, seed=2, label="slow"), *louder)]
    result = result_of(http, http.post(f"/dictionaries/{name}/evaluate", json={"events": test, "compare": False}))
    assert (result["accuracy"], result["unknown"], result["unknown_counted_right"]) == (1, 2, 2)
    assert any("2 of the 5 events, or 40.0 points" in warning for warning in result["warnings"])
    assert all(event["deviation"] > 1 for event in result["unknown_events"])

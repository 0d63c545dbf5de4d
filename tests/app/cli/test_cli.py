import json
import pty
import re
import subprocess
import tomllib

import numpy as np
import pytest

from tests.support.api import upload
from tests.support.cli import run
from tests.support.data import as_npz, knock, signal_events
from tests.support.files import audio
from tests.support.scenes import as_event, humming, knock_clips, somewhere
from tests.support.servers import COMMAND, ROOT, Process, environment, free_port, listening, wait_for


@pytest.fixture
def tones(tmp_path):
    path = tmp_path / "tones.npz"
    events = signal_events()
    path.write_bytes(as_npz([e.replace(label="[bold]\x1b[2Jhum") if e.label == "hum" else e for e in events]))
    return path


def test_upload_list_and_classify(service, name, tones):
    uploaded = run("upload", name, tones, "--features", "cepstrum", "--model", "ms-jsr", "--job", url=service.url)
    assert uploaded.returncode == 0, uploaded.stderr
    assert re.search(rf"{name} +1 +12 .* cepstrum +ms-jsr", run("list", url=service.url).stdout)
    table = run("classify", name, tones, url=service.url)
    assert table.returncode == 0
    assert table.stdout.count("[bold]\\x1b[2Jhum") == 4
    results = json.loads(run("classify", name, tones, "--json", url=service.url).stdout)["results"]
    assert [result["label"] for result in results[1:3]] == ["buzz", "whine"]
    assert run("classify", name, tones, "--params", '{"noise": 1000}', url=service.url).returncode == 4


def test_an_exported_file_answers_in_place_of_its_name(service, name, tones, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = f"{name}.sparsefuse"  # a name may end like a file, and an earlier program may use such a one
    upload(service.http, name, signal_events(), features="spectrum")
    served = run("classify", name, tones, url=service.url)
    assert run("export", name, "tones.sparsefuse", url=service.url).returncode == 0
    nowhere = f"http://127.0.0.1:{free_port()}"
    assert run("classify", "tones.sparsefuse", tones, url=nowhere).stdout == served.stdout != ""
    missing = run("classify", "tnoes.sparsefuse", tones, url=nowhere)
    assert (missing.returncode, missing.stderr.count("cannot read tnoes.sparsefuse")) == (2, 1)


def test_each_failure_has_its_exit_code_and_no_traceback(service, tones):
    for code, cause, arguments in [
        (1, "no dictionary", ["classify", "absent", tones, "--url", service.url]),
        (2, "missing.npz", ["upload", "x", "missing.npz", "--url", service.url]),
        (3, "sparsefuse serve", ["list", "--url", f"http://127.0.0.1:{free_port()}"]),
    ]:
        result = run(*arguments)
        assert (result.returncode, result.stdout) == (code, "")
        assert cause in result.stderr
        assert "Traceback" not in result.stderr
    assert "SPARSEFUSE_SLOTS" in run("serve", slots="many").stderr


def test_the_demo_reports_accuracy_and_prints_a_curl_line_that_works():
    port = free_port()
    with Process([*COMMAND, "demo", "--port", str(port)]) as demo:
        wait_for(lambda: "Ctrl+C" in demo.output() or demo.popen.poll() is not None, 120)
        accuracies = dict(re.findall(r"(\w+): accuracy (\d+)%", demo.output()))
        assert accuracies.keys() == {"footsteps", "basicmotions"}, demo.output()
        assert min(map(int, accuracies.values())) >= 80
        line = re.search(r"^curl .*", demo.output(), re.MULTILINE)[0]
        answer = subprocess.run(line, shell=True, capture_output=True, check=True)
        assert json.loads(answer.stdout)["label"] == "Standing"
        demo.popen.terminate()
        assert demo.popen.wait(30) == 0
        assert not listening(port)


def test_version_and_short_help():
    assert (
        run("--version").stdout
        == f"sparsefuse {tomllib.loads((ROOT / 'pyproject.toml').read_text())['project']['version']}\n"
    )
    assert {"rollback", "export", "delete"} < set(run("-h").stdout.split())
    assert "--keep" in run("prune", "-h").stdout


def test_json_is_the_answer_as_it_came(service, http, name, tones):
    run("upload", name, tones, url=service.url)
    for arguments, path in [([], "/dictionaries"), ([name], f"/dictionaries/{name}/versions")]:
        assert (
            run("list", *arguments, "--json", url=service.url).stdout
            == json.dumps(http.get(path).json(), indent=2) + "\n"
        )


def test_rollback_export_and_delete(service, http, name, tones, tmp_path, monkeypatch):
    def command(*arguments):
        result = run(*arguments, url=service.url)
        return result.returncode, result.stdout + result.stderr

    def current():
        return http.get(f"/dictionaries/{name}").json()

    monkeypatch.chdir(tmp_path)
    for kind in ("raw", "spectrum", "cepstrum"):
        upload(http, name, signal_events(), features=kind)
    for arguments, version in [([], 2), ([], 1), (["3"], 3), (["--version", "2"], 2)]:
        assert (command("rollback", name, *arguments)[0], current()["version"]) == (0, version)
    digest, exported = current()["digest"], tmp_path / f"{name}-v2.npz"

    assert command("export", name) == (0, f"Saved version 2 of {name} as {exported.name}.\n")
    assert command("export", name, tones, "--version", "1") == (
        2,
        f"error: {tones} exists; name another file, or pass --force\n",
    )
    monkeypatch.setenv("HOME", str(tmp_path))
    assert command("export", name, "~/tones.npz")[0] == 2
    assert command("export", name, tones, "--version", "1", "--force")[0] == 0
    assert tones.read_bytes() == http.get(f"/dictionaries/{name}/export?version=1").content

    assert (command("delete", name)[0], current()["version"]) == (2, 2)
    assert (command("delete", name, "--yes")[0], current()["code"]) == (0, "not_found")
    assert (command("upload", name, exported)[0], current()["digest"]) == (0, digest)


@pytest.mark.parametrize(("reply", "status"), [(b"\n", 200), (b"y\n", 404)])
def test_on_a_terminal_delete_asks_first(service, http, name, reply, status):
    upload(http, name, signal_events())
    keyboard, terminal = pty.openpty()
    with open(keyboard, "wb", buffering=0) as keys, open(terminal, "rb") as stdin:
        keys.write(reply)
        subprocess.run([*COMMAND, "delete", name], stdin=stdin, env=environment(url=service.url), timeout=60)
    assert http.get(f"/dictionaries/{name}").status_code == status


def test_upload_says_how_good_it_is_and_a_bad_file_can_fail_alone(service, name, tones, tmp_path):
    uploaded = run("upload", name, tones, url=service.url).stdout
    assert re.search(r"Views: \w+ \d+%", uploaded)
    assert re.search(r"Expected accuracy: 100.0% \(95% interval .* optimistic", uploaded)
    (tmp_path / "cut.wav").write_bytes(audio()[:300])
    result = run("classify", name, tones, tmp_path / "cut.wav", "--keep-going", "--explain", url=service.url)
    assert (result.returncode, result.stdout.count(" ok "), result.stdout.count(" error ")) == (4, 12, 1)
    assert "cut.wav" in result.stderr


@pytest.mark.parametrize("format", ["csv", "events_csv", "audacity"])
def test_a_label_sends_no_codes_to_the_terminal(service, name, tmp_path, format):
    events = [event.replace(label=f"{event.label}\x1b]0;x\x07\x9b2J\rok") for event in signal_events()]
    upload(service.http, name, events)
    (tmp_path / "long.wav").write_bytes(audio(humming(["hum"])[0]))
    printed = run("scan", name, tmp_path / "long.wav", "--format", format, url=service.url).stdout
    assert re.search(r"hum[ -~]*2J[ -~]+ok", printed)


def test_a_folder_of_recordings_is_scanned_file_by_file_and_a_loose_clip_is_placed(service, name, tmp_path):
    upload(service.http, name, [as_event([event.channels["left"]], label=event.label) for event in knock_clips()])
    (night := tmp_path / "night").mkdir()
    for file, start, label in (("1.wav", 1300, "hum"), ("2.wav", 2000, "whine")):
        (night / file).write_bytes(audio(somewhere({start: knock(label, np.random.default_rng(0))})))
    results = json.loads(run("scan", name, night, "--json", url=service.url).stdout)["results"]
    found = [(one["file"], event["label"], round(event["start"], 1)) for one in results for event in one["events"]]
    assert found == [("night/1.wav", "hum", 1.3), ("night/2.wav", "whine", 2)]

    (night / "3.wav").touch()
    assert run("scan", name, night, url=service.url).returncode == 1
    as_csv = run("scan", name, night, "--format", "events_csv", "--keep-going", url=service.url)
    assert [line.split(",")[0] for line in as_csv.stdout.splitlines()] == ["file", "night/1.wav", "night/2.wav"]
    assert "3.wav" in as_csv.stderr
    assert re.search(
        r"hum +ok .* 1\.[23]\d* to 1\.\d+ seconds", run("classify", name, night / "1.wav", url=service.url).stdout
    )

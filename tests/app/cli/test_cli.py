import json
import re
import subprocess

import pytest

from tests.support.cli import run
from tests.support.data import as_npz, signal_events
from tests.support.servers import COMMAND, Process, free_port, listening, wait_for


@pytest.fixture
def tones(tmp_path):
    path = tmp_path / "tones.npz"
    events = signal_events()
    path.write_bytes(as_npz([e.replace(label="[bold]\x1b[2Jhum") if e.label == "hum" else e for e in events]))
    return path


def test_upload_list_and_classify(service, name, tones):
    uploaded = run("upload", name, tones, "--features", "cepstrum", "--model", "ms-jsr", url=service.url)
    assert uploaded.returncode == 0, uploaded.stderr
    assert re.search(rf"{name} +1 +12 .* cepstrum +ms-jsr", run("list", url=service.url).stdout)
    table = run("classify", name, tones, url=service.url)
    assert table.returncode == 0
    assert table.stdout.count("[bold]\\x1b[2Jhum") == 4
    results = json.loads(run("classify", name, tones, "--json", url=service.url).stdout)["results"]
    assert [result["label"] for result in results[1:3]] == ["buzz", "whine"]
    assert run("classify", name, tones, "--params", '{"noise": 1000}', url=service.url).returncode == 4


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

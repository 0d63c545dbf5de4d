"""The package as pip installs it, used from a folder that holds the user's own app.py and solver.py."""

import csv
import subprocess
import sys

import numpy as np
import pytest

from tests.support.data import RATE, as_npz, signal_events
from tests.support.scenes import humming
from tests.support.servers import ROOT, Process, environment, free_port
from tests.support.webhooks import webhook


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    wheels, site = tmp_path_factory.mktemp("wheels"), tmp_path_factory.mktemp("site")
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", wheels], cwd=ROOT, check=True)
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--disable-pip-version-check"]
    subprocess.run([*pip, "--target", site, *wheels.iterdir()], check=True)
    return site


@pytest.fixture
def run(installed, tmp_path):
    for module in ("app.py", "solver.py"):
        (tmp_path / module).write_text("raise SystemExit('the own module of the user was run')")

    def run_there(*command):
        return subprocess.run(command, cwd=tmp_path, env=run_there.env, capture_output=True, text=True, timeout=200)

    run_there.env = environment(store=tmp_path / "store", PYTHONPATH=f".:{installed}")
    return run_there


def test_the_command_its_workers_and_jobs_and_the_client_all_work(installed, run, tmp_path):
    (tmp_path / "tones.npz").write_bytes(as_npz(signal_events()))
    command, port = installed / "bin/sparsefuse", free_port()
    run.env["SPARSEFUSE_URL"] = f"http://127.0.0.1:{port}"
    program = f"""
import sys, sparsefuse
assert sparsefuse.__file__.startswith({str(installed)!r})
client = sparsefuse.Client()
assert client.classify_batch("tones", "tones.npz").labels[:2] == ["hum", "buzz"]
assert not {{"app", "solver", "models_store", "numpy"}} & sys.modules.keys()
assert client.classify("tones", [[0, 1] * 128] * 3).dictionary == "tones"
"""
    with Process([command, "serve", "--port", str(port), "--workers", "2"], port, run.env, cwd=tmp_path):
        for step in (
            [command, "inspect", "tones.npz"],
            [command, "upload", "tones", "tones.npz"],
            [sys.executable, "-m", "sparsefuse", "evaluate", "tones", "--no-compare"],
            [sys.executable, "-c", program],
        ):
            result = run(*step)
            assert result.returncode == 0, result.stderr


def test_a_file_is_trained_and_acts_with_no_service(installed, run, tmp_path):
    def table(labels, seed):
        rows = humming(labels, seconds=1.5, seed=seed)[0].T
        return [",".join(f"{value:.3f}" for value in row) for row in rows]

    training = zip(table(["hum", "buzz"], 1), np.repeat(["hum", "buzz"], 1500), strict=True)
    labelled = [f"{number / RATE},{row},{label}" for number, (row, label) in enumerate(training)]
    (tmp_path / "train.csv").write_text("\n".join(["time,left,right,floor,label", *labelled]))
    (tmp_path / "night").mkdir()
    for name, labels in {"a.txt": ["buzz", "hum"], "b.txt": ["hum"]}.items():
        (tmp_path / "night" / name).write_text("\n".join(["Board v2 starting", *table(labels, 2)]))
    command = installed / "bin/sparsefuse"
    run.env["SPARSEFUSE_URL"] = f"http://127.0.0.1:{free_port()}"

    assert run(command, "train", "train.csv", "--output", "tones.sparsefuse", "--no-detector").returncode == 0
    assert "exists" in run(command, "train", "train.csv", "--output", "tones.sparsefuse").stderr
    with webhook() as server:
        run("sh", "-c", f"{command} listen tones.sparsefuse --webhook {server.url} < night/a.txt")
    assert [message["label"] for message in server.messages] == ["buzz", "hum"]
    rows = csv.DictReader(
        run(command, "scan", "tones.sparsefuse", "night", "--format", "events_csv").stdout.splitlines()
    )
    assert [(row["file"][-5:], row["label"]) for row in rows] == [("a.txt", "buzz"), ("a.txt", "hum"), ("b.txt", "hum")]


@pytest.mark.parametrize(("name", "shadow"), [("SparseFuseClassifier", "solver.py"), ("read_events", "app.py")])
def test_what_cannot_work_beside_a_shadow_names_it(run, name, shadow):
    last_line = run(sys.executable, "-c", f"from sparsefuse import {name}").stderr.splitlines()[-1]
    assert last_line.startswith(f"ImportError: sparsefuse.{name}")
    assert f"{shadow} shadows" in last_line


def test_the_estimator_works_from_a_program_called_app(run, tmp_path):
    (tmp_path / "solver.py").unlink()
    (tmp_path / "app.py").write_text(
        "import sparsefuse\nprint(*sparsefuse.SparseFuseClassifier().fit([[1, 0], [0, 1]], [3, 4]).predict([[0, 2]]))"
    )
    assert run(sys.executable, "app.py").stdout == "4\n"


def test_the_released_names_are_still_exported(run, tmp_path):
    (tmp_path / "solver.py").unlink()
    program = """
from models_store import DamagedError, NotFoundError, Store, UnavailableError, Version
from solver import Answer, Classifier, Dictionary, Event, InvalidInputError, LimitError, Params, Recipe
from solver import SparseFuseClassifier, SparsefuseError, fit
import sparsefuse
assert sparsefuse.SparseFuseClassifier is SparseFuseClassifier
"""
    assert run(sys.executable, "-c", program).stderr == ""

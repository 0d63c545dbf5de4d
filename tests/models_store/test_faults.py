import json
import resource
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from app.review.kept import KeptQueries
from models_store import Store
from solver import Classifier, Event, fit
from tests.support.api import ask, refusal, upload
from tests.support.cli import run
from tests.support.data import as_json, feature_events
from tests.support.servers import Service, environment, temporary_service

EVENT = feature_events(seed=1)[0]


def flip(path, place=100):
    data = bytearray(path.read_bytes())
    data[place] ^= 1
    path.write_bytes(data)


@pytest.mark.slow
def test_a_write_killed_at_any_step_is_whole_or_absent(tmp_path):
    command = [sys.executable, "-m", "tests.support.crashes", tmp_path]
    result = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
    assert int(result.stdout) > 50


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
@pytest.mark.slow
def test_a_disk_that_takes_no_more_is_named_and_loses_nothing(tmp_path):
    with Service(tmp_path, log_level="warning") as service:
        upload(service.http, "d", feature_events())
        (worker,) = service.workers()
        resource.prlimit(worker.pid, resource.RLIMIT_FSIZE, (200_000, -1))
        large = {"events": [as_json(event) for event in feature_events(300)], "defaults": {"model": "kernel-ridge"}}
        assert "disk is full" in refusal(service.http.put("/dictionaries/d", json=large), 507)
        assert ask(service.http, "d", EVENT).json()["version"] == 1
        assert not list((tmp_path / "scratch").iterdir())
        resource.prlimit(worker.pid, resource.RLIMIT_FSIZE, (-1, -1))
        assert service.http.put("/dictionaries/d", json=large).json()["version"] == 2


@pytest.mark.slow
def test_a_flipped_byte_is_named_spares_the_others_and_is_mended_by_uploading_again(tmp_path):
    for name in ("hit", "spared"):
        Store(tmp_path).put(name, fit(feature_events()))
    flip(next(tmp_path.glob("dictionaries/hit-*/versions/*.bin")), -200)
    for path in tmp_path.glob("dictionaries/spared-*/*/*"):
        if path.suffix not in (".bin", ".events"):
            flip(path)
    checked = run("verify", store=tmp_path)
    assert checked.returncode == 1
    assert "hit, version 1" in checked.stdout
    assert checked.stdout.count("still serves") == 2
    with Service(tmp_path) as service:
        assert 'version 1 of "hit"' in refusal(ask(service.http, "hit", EVENT), 500)
        assert ask(service.http, "spared", EVENT).json()["label"] == "hum"
        assert upload(service.http, "hit", feature_events())["version"] == 2
        assert ask(service.http, "hit", EVENT).json()["label"] == "hum"
        next(tmp_path.glob("dictionaries/hit-*/versions/*.json")).parent.joinpath("../log/0000000003").write_text(
            "junk"
        )
        listing = service.http.get("/dictionaries").json()
        assert ([summary["name"] for summary in listing["dictionaries"]], list(listing["damaged"])) == (
            ["spared"],
            ["hit"],
        )


@pytest.mark.slow
def test_cleaning_spares_writes_under_way(tmp_path):
    Store(tmp_path).put("d", fit(feature_events()))
    draft = tmp_path / "scratch" / "draft"
    draft.touch()
    assert (run("verify", "--clean", store=tmp_path).returncode, draft.exists()) == (0, True)
    assert (run("verify", "--clean", "--grace", "0", store=tmp_path).returncode, draft.exists()) == (0, False)
    assert run("verify", store=tmp_path / "typo").returncode == 1


def test_pruning_keeps_the_newest_and_the_current(service, http, name):
    for per_class in (2, 3, 4, 5):
        upload(http, name, feature_events(per_class))
    http.put(f"/dictionaries/{name}/current", json={"version": 2})
    kept = json.loads(run("prune", name, "--keep", "1", "--json", url=service.url).stdout)["versions"]
    assert [summary["version"] for summary in kept] == [2, 4]
    refusal(ask(http, name, EVENT, version=3), 404)
    assert upload(http, name, feature_events(6))["version"] == 5


@pytest.mark.parametrize("format_name", ["format-1", "format-2"])
def test_a_store_of_every_format_opens_with_the_same_answers(tmp_path, format_name):
    """Each store and its answers were written by the release that brought the format. Never write them again."""
    fixture = Path(__file__).parent / format_name
    store = Store(shutil.copytree(fixture / "store", tmp_path / "store"))
    recorded = json.loads((fixture / "answers.json").read_text(encoding="utf-8"))
    assert {name: store.summary(name)["version"] for name in store.names()} == recorded["current"]
    assert run("verify", store=tmp_path / "store").returncode == 0
    for case in recorded["cases"]:
        classifier = Classifier(store.get(case["dictionary"], case["version"]).dictionary)
        (answer,) = classifier.classify([Event(**case["event"])], case["model"])
        assert [answer.label, answer.status, answer.sensors_dropped] == case["verdict"]
        assert answer.residuals == pytest.approx(case["residuals"], abs=0.02 * max(case["residuals"].values()))
        assert answer.probabilities == (case["probabilities"] and pytest.approx(case["probabilities"], abs=0.02))


def test_the_queries_that_format_2_kept_can_be_read(tmp_path):
    store = Store(shutil.copytree(Path(__file__).parent / "format-2/store", tmp_path / "store"))
    kept = KeptQueries(store, "shared", most_bytes=10**6)
    (query,) = kept.all(store.get("shared").dictionary)
    assert (kept.keep, query.label, list(kept.event(query.id).channels)) == (5, "squeal", ["left", "right", "floor"])


@pytest.mark.slow
def test_a_store_of_format_1_can_be_listed_exported_and_added_to():
    with temporary_service() as service:
        http = service.http
        shutil.copytree(Path(__file__).parent / "format-1/store", service.store, dirs_exist_ok=True)
        store = Store(service.store)
        for name in store.names():
            for summary in http.get(f"/dictionaries/{name}/versions").json()["versions"]:
                assert (summary["views"], summary["expected_accuracy"]) == (None, None)
                version, event = summary["version"], store.get(name, summary["version"]).dictionary.events[0]
                exported = http.get(f"/dictionaries/{name}/export", params={"version": version}).content
                assert http.put("/dictionaries/copy", content=exported).json()["calibrated"]
                before, after = ask(http, name, event, version=version).json(), ask(http, "copy", event).json()
                assert after["label"] == before["label"]
                if summary["calibrated"]:
                    assert after["probabilities"] == pytest.approx(before["probabilities"], abs=1e-3)
            copy = as_json(event.replace(id=None))
            added = http.post(f"/dictionaries/{name}/events", json={"events": [copy]}).json()
            assert (added["calibrated"], added["views"]) == (True, None)

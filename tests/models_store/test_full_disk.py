"""Freeing space works when there is none: on a real file system of 2 MB, in a mount namespace of the service's own."""

import os
import shutil
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from models_store import Store, verification
from models_store.errors import StoreFullError
from solver import fit
from tests.support.api import ask, job_in, refusal, upload
from tests.support.data import as_json, feature_events
from tests.support.servers import Service, wait_for

pytestmark = pytest.mark.slow

EVENT = feature_events(seed=1)[0]
ALONE = ["unshare", "--map-root-user", "--mount"]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    store = tmp_path_factory.mktemp("small")
    if not shutil.which(ALONE[0]) or subprocess.call([*ALONE, "mount", "-t", "tmpfs", "tmpfs", store]):
        pytest.skip("needs Linux's mount namespaces")
    mounting = [*ALONE, "sh", "-c", 'mount -t tmpfs -o size=2m tmpfs "$0" && exec "$@"', store]
    with Service(store, launcher=mounting) as service:
        yield service


@pytest.fixture
def fill(small):
    junk = Path(f"/proc/{small.popen.pid}/root{small.store}/junk")

    def take_all_that_is_free():
        with junk.open("ab", buffering=0) as file, suppress(OSError):
            for _ in range(1000):
                file.write(bytes(4096))
        assert os.statvfs(junk).f_bavail == 0

    yield take_all_that_is_free
    junk.unlink()


def test_pruning_ending_a_review_and_deleting(small, fill):
    http = small.http
    for per_class in (2, 3, 4):
        upload(http, "d", feature_events(per_class))
    http.put("/dictionaries/d/review", json={"keep": 5})
    ask(http, "d", EVENT)
    wait_for(lambda: http.get("/dictionaries/d/review").json()["queries"])
    fill()
    assert "disk is full" in refusal(http.post("/dictionaries/d/events", json={"events": [as_json(EVENT)]}), 507)
    assert [kept["version"] for kept in http.delete("/dictionaries/d/versions?keep=2").json()["versions"]] == [2, 3]
    assert ask(http, "d", EVENT, version=2).json()["label"] == "hum"
    fill()
    assert http.put("/dictionaries/d/review", json={"keep": 0}).json()["keep"] == 0
    fill()
    assert http.delete("/dictionaries/d").status_code == 204
    assert upload(http, "d", feature_events(2))["version"] == 1


def test_a_queued_job_is_cancelled_or_fails_with_the_cause(small, fill):
    http = small.http
    upload(http, "jobs", feature_events(30))
    started = [http.post("/dictionaries/jobs/tune", json={"budget_seconds": 100}) for _ in range(3)]
    fill()
    assert http.delete(started[2].headers["Location"]).json()["state"] == "cancelled"
    fill()
    for one in started[:2]:
        job = job_in(http, one)
        assert (job["state"], "disk is full" in job["error"]) == ("failed", True)


def refusing(store, is_refused):
    """The store's disk is full for the paths that `is_refused`."""
    create = store.files.create

    def refuse(path, data):
        if is_refused(path):
            raise StoreFullError("full")
        return create(path, data)

    store.files.create = refuse


def test_what_made_room_is_put_back_if_a_rollback_gets_in_first(tmp_path):
    store, rival = Store(tmp_path), Store(tmp_path)
    for per_class in (2, 3):
        store.put("d", fit(feature_events(per_class)))
    read = store.files.read

    def read_after_a_rollback(path):
        if path.endswith(".json"):
            store.files.read = read
            rival.set_current("d", 1)
        return read(path)

    refusing(store, lambda path: "/log/" in path and len(list(tmp_path.rglob("*.json"))) == 2)
    store.files.read = read_after_a_rollback
    store.prune("d", 1)
    assert (Store(tmp_path).summary("d")["version"], verification.verify(store, 0).damage) == (1, [])


def test_a_version_that_does_not_fit_leaves_nothing_behind(tmp_path):
    store = Store(tmp_path)
    refusing(store, lambda path: path.endswith(".json"))
    with pytest.raises(StoreFullError):
        store.put("d", fit(feature_events()))
    assert verification.verify(store, 0).leftovers == []

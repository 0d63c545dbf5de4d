"""A service that runs out of file descriptors, or loses its temporary folder."""

import resource
import shutil
from contextlib import contextmanager

import pytest

from solver import SparsefuseError
from tests.support.api import ask, job_in, metric, refusal, upload
from tests.support.data import feature_events
from tests.support.files import SIGNAL, matlab, read
from tests.support.servers import Service, temporary_service, wait_for

EVENT = feature_events(seed=1)[0]
MATLAB = matlab({"x": SIGNAL[0]})


@contextmanager
def few_descriptors(worker, spare):
    before = resource.prlimit(worker.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(worker.pid, resource.RLIMIT_NOFILE, (worker.num_fds() + spare, before[1]))
    try:
        yield
    finally:
        resource.prlimit(worker.pid, resource.RLIMIT_NOFILE, before)


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_running_out_of_descriptors_is_named_and_passes():
    with temporary_service() as service:
        http, (worker,) = service.http, service.workers()
        upload(http, "d", feature_events())
        assert http.post("/recordings/inspect", files={"file": ("a.mat", MATLAB)}).is_success
        assert http.get("/health/ready").is_success
        with few_descriptors(worker, spare=3):
            for probe in ("/health/ready", "/v2/health/ready"):
                assert "file descriptors" in refusal(http.get(probe), 503)
            assert "file descriptors" in refusal(
                http.post("/recordings/inspect", files={"file": ("a.mat", MATLAB)}), 503
            )
            assert "file descriptors" in job_in(http, http.post("/dictionaries/d/evaluate", json={}))["error"]
        assert http.get("/health/ready").is_success
        assert job_in(http, http.post("/dictionaries/d/evaluate", json={"compare": False}))["state"] == "done"


def test_a_matlab_reader_that_cannot_start_does_not_blame_the_file(monkeypatch):
    monkeypatch.setattr("sys.executable", shutil.which("false"))
    with pytest.raises(SparsefuseError, match="could not start"):
        read(MATLAB)


def test_metrics_and_sharing_go_on_after_a_cleaner_removes_the_temporary_folder(tmp_path):
    (temporary := tmp_path / "tmp").mkdir()
    with Service(tmp_path / "store", workers=2, TMPDIR=temporary) as service:
        wait_for(lambda: service.worker_starts() == 2)
        upload(service.http, "d", feature_events())
        service.http.headers["Connection"] = "close"
        service.http.get("/health/live")
        (folder,) = temporary.glob("sparsefuse-*")
        shutil.rmtree(folder)
        assert service.http.get("/metrics").status_code == 200
        for resting in service.workers():  # so that each of them serves
            resting.suspend()
            assert ask(service.http, "d", EVENT).is_success
            resting.resume()
        assert metric(service, "answers_total") == 2
        assert metric(service, "cache_total", tier="computed") == 1

        shutil.rmtree(folder)
        service.workers()[0].kill()
        wait_for(lambda: service.worker_starts() == 3)
    assert not folder.exists()

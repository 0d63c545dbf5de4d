"""Jobs on a Dask cluster that is not as it should be."""

import logging
import time
from contextlib import ExitStack

import pytest
import yaml

from app.jobs.runners import runner_for
from app.settings import Settings
from tests.support.api import ask, job_in, result_of, upload
from tests.support.dask import Scheduler
from tests.support.data import as_json, signal_events
from tests.support.servers import ROOT, Service, environment, free_port, wait_for

STALLING = """
import pathlib, time
import app.jobs.runners

def stall(*arguments):
    pathlib.Path({mark!r}).touch()
    time.sleep(120)

app.jobs.runners._run = stall
"""


@pytest.fixture(scope="module")
def port():
    return free_port()


@pytest.fixture(scope="module")
def http(port, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("store"), dask_scheduler=f"127.0.0.1:{port}", dask_wait_seconds=3) as service:
        upload(service.http, "d", signal_events(6))
        yield service.http


@pytest.mark.parametrize(("lost", "cause"), [("worker", "no running worker"), ("scheduler", "Dask cluster failed")])
def test_a_job_fails_when_its_cluster_goes_and_the_queue_moves_on(http, port, tmp_path, lost, cause):
    # The first task never ends, so that the job cannot finish before the cluster goes.
    (tmp_path / "sitecustomize.py").write_text(STALLING.format(mark=str(tmp_path / "begun")))
    with Scheduler(port) as scheduler, scheduler.worker(env=environment(PYTHONPATH=tmp_path)) as worker:
        started = http.post("/dictionaries/d/tune", json={"budget_seconds": 3000})
        wait_for((tmp_path / "begun").exists)
        waiting = http.post("/dictionaries/d/evaluate", json={})
        (worker if lost == "worker" else scheduler).kill()
        assert cause in job_in(http, started)["error"]
        assert job_in(http, waiting, "running")["state"] != "queued"
        http.delete(waiting.headers["Location"])


@pytest.mark.parametrize("lacking", ["scheduler", "workers"])
def test_a_cluster_without_sparsefuse_is_named(http, port, tmp_path, lacking):
    (tmp_path / "sitecustomize.py").write_text("import sys; sys.modules.update(app=None, solver=None)")
    options = {lacking: {"env": environment(PYTHONPATH=tmp_path)}}
    with ExitStack() as stack:
        scheduler = stack.enter_context(Scheduler(port, **options.get("scheduler", {})))
        stack.enter_context(scheduler.worker(**options.get("workers", {})))
        error = job_in(http, http.post("/dictionaries/d/evaluate", json={}))["error"]
    assert f"Dask {lacking} cannot import" in error
    assert "install the same version of sparsefuse" in error


def test_a_worker_that_is_paused_for_memory_may_finish_its_task():
    # It pauses as soon as the task has begun, and stays paused.
    def pause_and_work(shared, seconds):
        from distributed import Status, get_worker

        worker = get_worker()
        worker.memory_manager.memory_pause_fraction = 1e-9
        time.sleep(seconds)
        return worker.status == Status.paused

    with Scheduler() as scheduler, scheduler.worker():
        settings = Settings(dask_scheduler=scheduler.address, dask_wait_seconds=3)
        with runner_for(settings) as runner:
            assert list(runner(pause_and_work, "shared", [6])) == [True]


def test_a_compose_worker_may_use_its_containers_memory_on_a_machine_of_many_cores():
    from distributed.cli.dask_worker import main
    from distributed.system import MEMORY_LIMIT
    from distributed.worker_memory import parse_memory_limit

    command = yaml.safe_load((ROOT / "docker-compose.cluster.yml").read_text())["services"]["dask-worker"]["command"]
    given = main.make_context("worker", command[2:]).params
    assert parse_memory_limit(given["memory_limit"], given["nthreads"], 16, logger=logging.getLogger()) == MEMORY_LIMIT


def test_an_upload_is_learned_on_the_cluster_as_it_is_in_a_request(http, port):
    body = {"events": list(map(as_json, signal_events(6)))}
    with Scheduler(port) as scheduler, scheduler.worker():
        learned = result_of(http, http.post("/dictionaries/by-job/upload", json=body))
    assert learned["views"] == pytest.approx(http.get("/dictionaries/d").json()["views"])
    assert ask(http, "by-job", signal_events(seed=1)[1]).json()["label"] == "buzz"
    assert "Dask" in job_in(http, http.post("/dictionaries/without/upload", json=body))["error"]

"""Two replicas on an S3 server, with a Dask scheduler and two workers: all real processes on loopback."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from tests.support.api import ask, job_in, refusal, result_of, upload
from tests.support.cli import run
from tests.support.dask import Scheduler
from tests.support.data import as_json, feature_events
from tests.support.s3 import S3, aws_variables
from tests.support.servers import Service, wait_for

EVENTS = feature_events(10, spread=1.5)


@pytest.fixture(scope="module")
def cluster():
    with ExitStack() as stack:
        start = stack.enter_context
        aws, scheduler = aws_variables(start(S3()).port), start(Scheduler())
        workers = [start(scheduler.worker()) for _ in range(2)]
        replicas = [start(Service("s3://bucket/store", dask_scheduler=scheduler.address, **aws)).http for _ in range(2)]
        yield SimpleNamespace(replicas=replicas, workers=workers, aws=aws)


def test_replicas_share_one_store(cluster):
    one, other = cluster.replicas
    upload(one, "shared", EVENTS)
    assert ask(other, "shared", EVENTS[0]).json()["residuals"] == ask(one, "shared", EVENTS[0]).json()["residuals"]

    def add(number):
        body = {"events": [{**as_json(EVENTS[0]), "id": number}]}
        return cluster.replicas[number % 2].post("/dictionaries/shared/events", json=body).json()["version"]

    with ThreadPoolExecutor(4) as pool:
        assert sorted(pool.map(add, range(6))) == list(range(2, 8))
    assert other.get("/dictionaries").json()["dictionaries"][0]["events"] == 36
    assert (
        "7 versions checked, 0 damaged; 0 leftovers"
        in run("verify", "--grace", "0", store="s3://bucket/store", **cluster.aws).stdout
    )
    one.delete("/dictionaries/shared")
    refusal(ask(other, "shared", EVENTS[0]), 404)


def test_jobs_on_dask_match_local_ones_though_a_worker_is_killed(cluster, http, name):
    one, other = cluster.replicas
    bodies = {
        "tune": {"budget_seconds": 3000, "seed": 1},
        "evaluate": {"compare_events": 5, "failed_shares": [0.4]},
        "classify": {"events": [as_json(event) for event in feature_events(80, seed=1, spread=1.5)]},
    }
    for client in (one, http):
        upload(client, name, EVENTS)
    for kind, body in bodies.items():
        remote, local = (client.post(f"/dictionaries/{name}/{kind}", json=body) for client in (one, http))
        if kind == "tune":
            wait_for(lambda started=remote: job_in(other, started, "running")["progress"] > 0)
            cluster.workers[0].kill()
            assert job_in(other, remote, "running")["state"] == "running"
        results = [result_of(other, remote), result_of(http, local)]
        for result in results:
            result.pop("seconds", None)
            for answer in result.get("results", []):
                del answer["solver"]
        assert results[0] == results[1]
    assert len(results[0]["results"]) == 240

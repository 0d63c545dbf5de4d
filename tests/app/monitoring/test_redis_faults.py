"""A Redis that is of no use says so: once in the log, and every time in the metrics."""

import json

import pytest
import redis

from tests.support.api import ask, metric, upload
from tests.support.data import feature_events
from tests.support.servers import temporary_service

PASSWORD = "Zx9kQ"


@pytest.mark.parametrize(
    ("cause", "url", "command"),
    [
        ("wrong_database", "redis://{address}/99", "PING"),
        ("denied", f"redis://app:{PASSWORD}@{{address}}", f"ACL SETUSER app on >{PASSWORD} ~other:* +@all"),
        ("denied", f"redis://app:{PASSWORD}@{{address}}", "ACL SETUSER app on >another ~* +@all"),
        ("full", "redis://{address}", "CONFIG SET maxmemory 400kb maxmemory-policy noeviction"),
    ],
    ids=["database", "rights", "password", "full"],
)
def test_the_cause_is_logged_once_and_counted(redis_server, cause, url, command):
    with redis.Redis.from_url(redis_server.url) as client:
        client.execute_command(*command.split())
    with temporary_service(redis_url=url.format(address=f"127.0.0.1:{redis_server.port}")) as service:
        for seed in range(3):
            upload(service.http, "d", feature_events(seed=seed))
            assert ask(service.http, "d", feature_events()[0]).json()["label"] == "hum"
        assert 0 < metric(service, "redis_faults_total", cause=cause) == metric(service, "redis_faults_total")
        entries = map(json.loads, service.output().splitlines())
        assert [entry["cause"] for entry in entries if entry["level"] == "warning"] == [cause]
        assert PASSWORD not in service.output()

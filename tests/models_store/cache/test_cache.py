"""The cache against a real Redis-protocol server."""

import hashlib
import resource
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from unittest.mock import Mock

import numpy as np
import psutil
import pytest
import redis

from models_store.cache import TieredCache
from models_store.cache.memory import MemoryCache
from models_store.cache.remote import CHUNK_BYTES
from solver.common.cancellation import cancellable, check_cancelled
from tests.support.links import SlowLink
from tests.support.servers import Redis, wait_for


class Matrix:
    """A computation that counts its runs."""

    def __init__(self, size=100, seconds=0.0):
        self.values, self.seconds, self.runs = np.arange(float(size)), seconds, 0

    def __call__(self):
        self.runs += 1
        time.sleep(self.seconds)
        return {"x": self.values}

    def source(self, cache, key="k"):
        arrays, source = cache.fetch(key, self)
        assert np.array_equal(arrays["x"], self.values)
        return source


@pytest.fixture
def replica(redis_server):
    with ExitStack() as stack:
        yield lambda: stack.enter_context(closing(TieredCache(redis_url=redis_server.url)))


@pytest.fixture
def client(redis_server):
    with redis.Redis.from_url(redis_server.url) as connection:
        yield connection


def test_a_value_is_summed_once_wherever_it_comes_from(redis_server, tmp_path, monkeypatch):
    sums, sha256, matrix = [], hashlib.sha256, Matrix()
    monkeypatch.setattr(hashlib, "sha256", lambda data: sums.append(data) or sha256(data))
    for folder, source in [("first", "computed"), ("second", "redis"), ("second", "memory")]:
        with closing(TieredCache(redis_url=redis_server.url, shared_folder=tmp_path / folder)) as cache:
            assert (matrix.source(cache), len(sums)) == (source, 1)
        sums.clear()


def test_a_large_value_goes_through_redis_in_chunks(replica, client):
    matrix, first = Matrix(CHUNK_BYTES // 3), replica()
    assert [matrix.source(cache) for cache in (first, first, replica())] == ["computed", "memory", "redis"]
    assert max(map(client.strlen, client.keys())) == CHUNK_BYTES


def test_requests_on_several_replicas_compute_once(replica):
    matrix = Matrix(seconds=1.0)  # longer than a lease, which must be renewed
    with ThreadPoolExecutor(9) as pool:
        list(pool.map(matrix.source, [replica(), replica(), replica()] * 3))
    assert matrix.runs == 1


def test_a_computation_that_others_may_wait_for_outlasts_the_request_that_began_it():
    def compute():
        check_cancelled()
        return {"x": np.ones(3)}

    with closing(TieredCache()) as cache, cancellable(Mock(side_effect=TimeoutError)):
        assert cache.fetch("k", compute)[1] == "computed"
        with pytest.raises(TimeoutError):
            check_cancelled()


@pytest.mark.parametrize("junk", ["text", "number", "list", "evicted", "swapped", "lease"])
def test_junk_is_ignored_and_replaced(replica, client, junk):
    matrix = Matrix()
    matrix.source(replica())
    keys = client.keys()
    Matrix(7).source(replica(), "other")
    for key in keys:
        client.delete(key)
        if junk in ("text", "number"):
            client.set(key, b"\x80junk" if junk == "text" else 10**12)
        elif junk == "list":
            client.rpush(key, "junk")
        elif junk == "swapped":
            client.set(key, client.get(key.replace(b":k:", b":other:")))
        elif junk == "lease":
            client.set(key.rpartition(b":")[0] + b":lease", "junk")
        elif key.endswith(b"chunks"):
            client.set(key, 1)
    assert [matrix.source(replica()) for _ in range(2)] == ["computed", "redis"]


@pytest.mark.parametrize("fault", ["stopped", "frozen", "full"])
@pytest.mark.slow
def test_answers_are_right_through_a_fault_and_caching_resumes(redis_server, replica, client, fault):
    matrix, cache = Matrix(), replica()
    if fault == "stopped":
        redis_server.kill()
    elif fault == "frozen":
        redis_server.popen.send_signal(signal.SIGSTOP)
    else:
        client.config_set("maxmemory", 1)
    assert matrix.source(cache) == "computed"

    with ExitStack() as stack:
        if fault == "stopped":
            stack.enter_context(Redis(redis_server.port))
        elif fault == "frozen":
            redis_server.popen.send_signal(signal.SIGCONT)
        else:
            client.config_set("maxmemory", 0)
        wait_for(lambda: matrix.source(cache) == "memory" and client.keys("*:chunks"))
        assert matrix.source(replica()) == "redis"


def test_a_value_that_redis_cannot_hold_evicts_nothing(replica, client, caplog):
    client.config_set("maxmemory", 8 * 2**20, "maxmemory-policy", "allkeys-lru")
    small, huge = Matrix(), Matrix(2**21)
    small.source(replica(), "small")
    assert huge.source(replica(), "huge") == "computed"
    assert small.source(replica(), "small") == "redis"
    assert client.info("stats")["evicted_keys"] == 0
    assert "maxmemory" in caplog.text


def test_a_user_with_the_documented_rights_can_cache(redis_server, client, caplog):
    client.execute_command("ACL SETUSER cache on >secret ~sparsefuse:* +@read +@write +@connection")
    url, matrix = redis_server.url.replace("//", "//cache:secret@"), Matrix()
    for source in ("computed", "redis"):
        with closing(TieredCache(redis_url=url)) as cache:
            assert matrix.source(cache) == source
    assert not caplog.text


@pytest.mark.slow
def test_9_mib_cross_a_link_of_50_megabits(redis_server):
    matrix = Matrix(9 * 2**17)
    with SlowLink(redis_server.port, 50) as link:
        for source in ("computed", "redis"):
            with closing(TieredCache(redis_url=f"redis://127.0.0.1:{link.port}")) as cache:
                assert matrix.source(cache) == source


@pytest.mark.parametrize("direction", ["put", "get"])
@pytest.mark.slow
def test_a_value_too_large_for_the_link_is_given_up_early(redis_server, replica, client, caplog, direction):
    matrix = Matrix(2**24)  # over 20 s of this link
    if direction == "get":
        matrix.source(replica())
    with (
        SlowLink(redis_server.port, 50) as link,
        closing(TieredCache(redis_url=f"redis://127.0.0.1:{link.port}")) as far,
    ):
        assert matrix.source(far) == "computed"
    assert "too long" in caplog.text
    assert link.carried < matrix.values.nbytes / 4
    assert direction == "get" or not client.keys()


def test_memory_is_bounded_in_bytes_and_drops_the_least_recently_used():
    cache = MemoryCache(100)

    def made(key, size=40):
        return cache.get(key, lambda: (key, size))[1]

    assert [made(key) for key in "abacab"] == [True, True, False, True, False, True]
    assert [made("huge", 101), made("a"), made("b")] == [True, False, False]
    assert cache.used_bytes == 80


def test_a_failed_computation_is_not_remembered():
    cache = MemoryCache(100)
    with pytest.raises(ZeroDivisionError):
        cache.get("k", lambda: (1 / 0, 1))
    assert cache.get("k", lambda: ("value", 1)) == ("value", True)


def test_workers_compute_once_and_map_the_same_file(tmp_path):
    matrix, workers = Matrix(2**18, seconds=0.2), [TieredCache(shared_folder=tmp_path) for _ in range(3)]
    with ThreadPoolExecutor(3) as pool:
        assert sorted(pool.map(matrix.source, workers)) == ["computed", "memory", "memory"]
    with (tmp_path / "k").open("r+b") as file:
        file.seek(-8, 2)
        file.write(bytes(8))
    assert [worker.fetch("k", matrix)[0]["x"][-1] for worker in workers] == [0, 0, 0]
    workers[0].forget("k")
    assert not (tmp_path / "k").exists()


def test_a_shared_folder_that_is_gone_does_no_harm(tmp_path):
    assert Matrix().source(TieredCache(shared_folder=tmp_path / "gone" / "cache")) == "computed"


def test_making_a_shared_value_may_need_any_other(tmp_path):
    cache = TieredCache(shared_folder=tmp_path)
    cache.fetch("outer", lambda: {str(key): cache.fetch(str(key), Matrix())[0]["x"] for key in range(1500)})
    assert len(list(tmp_path.iterdir())) == 1501


def test_shared_values_leave_most_file_descriptors_free(tmp_path):
    cache, matrix, process = TieredCache(shared_folder=tmp_path), Matrix(2**17), psutil.Process()
    before, limits = process.num_fds(), resource.getrlimit(resource.RLIMIT_NOFILE)
    allowed = before + 100
    resource.setrlimit(resource.RLIMIT_NOFILE, (allowed, limits[1]))
    try:
        for key in range(120):
            matrix.source(cache, str(key))
    finally:
        resource.setrlimit(resource.RLIMIT_NOFILE, limits)
    assert 0 < process.num_fds() - before <= allowed / 4 + 1

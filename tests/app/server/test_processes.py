"""Starting, replacing and stopping processes, and what they are trusted with."""

import subprocess
import sys
import time

import psutil
import pytest

from app.service import create_app
from app.settings import Settings
from tests.support.api import upload
from tests.support.cli import run
from tests.support.data import signal_events
from tests.support.files import SIGNAL, matlab, read
from tests.support.servers import (
    COMMAND,
    ROOT,
    Process,
    environment,
    free_port,
    listening,
    temporary_service,
    wait_for,
)

# Less than the minute for which a silent worker is tolerated, so that waiting that out fails a test.
PATIENCE_SECONDS = 40
# Longer than the supervisor's round, so that a ping is left unanswered.
ROUND_SECONDS = 1.2


@pytest.mark.parametrize("victim", [0, 1], ids=["the silent one", "another"])
def test_a_dead_worker_is_replaced_while_one_is_silent(victim):
    with temporary_service(workers=2) as service:
        wait_for(lambda: service.worker_starts() == 2)
        workers = service.workers()
        workers[0].suspend()
        time.sleep(ROUND_SECONDS)
        workers[victim].kill()
        wait_for(lambda: service.worker_starts() == 3, PATIENCE_SECONDS)
        if victim:
            assert workers[0].status() == psutil.STATUS_STOPPED
            workers[0].resume()


def test_a_worker_that_stays_silent_is_replaced(tmp_path):
    port = free_port()
    program = "import app.server.launch as w; w._SILENCE_SECONDS = 5; "
    program += f"w.run('127.0.0.1', {port}, 1, w.Settings(timeout_seconds=1))"
    with Process([sys.executable, "-c", program], port, environment(store=tmp_path)) as service:
        (worker,) = service.workers()
        worker.suspend()
        wait_for(lambda: service.worker_starts() == 2, PATIENCE_SECONDS)
        assert not worker.is_running()


@pytest.mark.parametrize(
    "broken",
    [
        "import fastapi_offline; del fastapi_offline.FastAPIOffline",
        "import app.web.work; del app.web.work.WorkPool.__init__",
    ],
    ids=["import", "lifespan"],
)
def test_a_worker_that_cannot_start_ends_the_service_with_an_error(tmp_path, broken):
    (tmp_path / "sitecustomize.py").write_text(f"import sys\nif '--multiprocessing-fork' in sys.argv: {broken}")
    port, settings = free_port(), environment(store=tmp_path / "store", PYTHONPATH=f"{tmp_path}:{ROOT}")
    with Process([*COMMAND, "serve", "--port", str(port), "--workers", "2"], env=settings) as service:
        assert service.popen.wait(PATIENCE_SECONDS) == 1
        assert "could not start" in service.output()
        assert not listening(port)


def test_a_replacement_that_fails_to_start_is_tried_again(tmp_path):
    fault = tmp_path / "fault"
    (tmp_path / "sitecustomize.py").write_text(
        f"import os\nif os.path.exists({str(fault)!r}):\n    os.remove({str(fault)!r})\n    os._exit(1)"
    )
    with temporary_service(PYTHONPATH=f"{tmp_path}:{ROOT}") as service:
        time.sleep(ROUND_SECONDS)
        fault.touch()
        service.workers()[0].kill()
        wait_for(lambda: service.worker_starts() == 2, PATIENCE_SECONDS)
        assert not fault.exists()


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("redis_url", "redis://:Zx9/kQ+w@127.0.0.1"),
        ("dask_scheduler", "http://Zx9:kQ@127.0.0.1:8786"),
        ("dask_scheduler", "tcp://127.0.0.1:Zx9"),
        ("timeout_seconds", "inf"),
        ("api_key", "Zx9 kQ"),
    ],
)
def test_a_bad_setting_is_named_and_never_repeated(tmp_path, setting, value):
    command, settings = [*COMMAND, "serve", "--port", str(free_port())], environment(store=tmp_path, **{setting: value})
    with Process(command, env=settings) as service:
        assert service.popen.wait(PATIENCE_SECONDS) == 2
        (line,) = service.output().splitlines()
    assert f"SPARSEFUSE_{setting.upper()}" in line
    assert "Zx9" not in line


@pytest.mark.parametrize(
    "url",
    [
        "redis://:Zx9/kQ@127.0.0.1",
        "redis://:19/Zx9@127.0.0.1",
        "redis://:19?Zx9@127.0.0.1",
        "redis://:19#Zx9@127.0.0.1",
        "redis://:[Zx9]@127.0.0.1",
        "redis://:Zx9@127.0.0.1:99999",
        "redis://:Zx9@127.0.0.1?colour=red",
        "redis://:Zx9@127.0.0.1?socket_timeout=soon",
        "Zx9@127.0.0.1",
    ],
)
def test_no_bad_redis_url_shows_in_an_error(monkeypatch, url):
    monkeypatch.setenv("SPARSEFUSE_REDIS_URL", url)
    with pytest.raises(ValueError, match="%2F") as refused:
        create_app()
    assert "Zx9" not in str(refused.value)


@pytest.mark.parametrize(
    "url",
    [
        "redis://:Zx9%2FkQ+w@127.0.0.1:6379/2",
        "rediss://user:a@b@127.0.0.1?ssl_cert_reqs=none",
        "redis://127.0.0.1?password=a@b",
        "unix:///run/redis@6379/redis.sock?db=1",
    ],
)
def test_sound_redis_urls_are_taken(url):
    assert Settings(redis_url=url).redis_url == url


@pytest.mark.parametrize("store", ["ftp://Zx9", "~Zx9/store"])
def test_a_store_that_cannot_be_is_named(store):
    refused = run("serve", "--port", free_port(), store=store)
    (line,) = refused.stderr.splitlines()
    assert (refused.returncode, "SPARSEFUSE_STORE" in line, "Zx9" in line) == (1, True, False)


def test_a_port_in_use_ends_the_service_with_an_error(service):
    assert run("serve", "--port", service.port, store=service.store).returncode != 0


def test_a_job_gets_the_stores_credentials_and_no_key():
    secrets = {
        "api_key": "Zx9-full",
        "read_only_api_key": "Zx9-read",
        "redis_url": f"redis://:Zx9@127.0.0.1:{free_port()}",
    }
    with temporary_service(**secrets, AWS_SECRET_ACCESS_KEY="dummy") as service:
        service.http.headers["Authorization"] = "Bearer Zx9-full"
        upload(service.http, "d", signal_events(10))
        service.http.post("/dictionaries/d/tune", json={})
        job = service.job_process()
        assert job.environ()["AWS_SECRET_ACCESS_KEY"] == "dummy"
        assert "Zx9" not in str(job.environ())
    assert "Zx9" not in Settings(**secrets).model_dump_json()


def test_the_matlab_reader_gets_no_credential(monkeypatch):
    for variable in ("SPARSEFUSE_API_KEY", "sparsefuse_read_only_api_key", "AWS_SECRET_ACCESS_KEY", "SOME_TOKEN"):
        monkeypatch.setenv(variable, f"Zx9-{variable}")
    environments, start = [], subprocess.Popen.__init__

    def start_and_look(child, *arguments, **options):
        start(child, *arguments, **options)
        environments.append(wait_for(psutil.Process(child.pid).environ))

    monkeypatch.setattr(subprocess.Popen, "__init__", start_and_look)
    assert len(read(matlab({"x": SIGNAL[0]})).events) == 1
    (seen,) = environments
    assert "Zx9" not in str(seen)

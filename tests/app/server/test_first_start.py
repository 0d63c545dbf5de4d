"""A start with loops still to compile. The cache is a copy of the usual one, less a few small loops."""

import shutil

import platformdirs
import psutil
import pytest

from app.settings import load_settings
from solver import InvalidInputError
from solver.compiled import load_all
from tests.support.api import ask, upload
from tests.support.data import signal_events
from tests.support.servers import COMMAND, Process, Service, environment, free_port, listening, wait_for

pytestmark = pytest.mark.skipif(not psutil.LINUX, reason="XDG_CACHE_HOME moves the cache on Linux")


def cache_without(tmp_path, *loops):
    load_all()
    usual, ignored = platformdirs.user_cache_path("sparsefuse"), shutil.ignore_patterns(*(f"{n}_*" for n in loops))
    shutil.copytree(usual / "code", tmp_path / "cache/sparsefuse/code", ignore=ignored)
    return tmp_path / "cache"


def compilers(server):
    return [process for process in server.family() if "app.server.compiling" in process.cmdline()]


def holds_the_compiler(process):
    return any("/numba/" in mapped.path for mapped in process.memory_maps())


def test_the_port_opens_on_the_essential_loops_and_no_worker_compiles(tmp_path):
    cache = cache_without(tmp_path, "fill_scaled", "descend")
    with Service(tmp_path / "store", workers=2, XDG_CACHE_HOME=cache) as service:
        (compiler,) = compilers(service)
        compiler.suspend()
        assert list(cache.rglob("fill_scaled_*"))
        assert not list(cache.rglob("descend_*"))
        upload(service.http, "tones", signal_events())
        assert ask(service.http, "tones", signal_events()[0]).json()["status"] == "ok"
        assert list(map(holds_the_compiler, service.workers())) == [False, False]


def test_it_stops_when_told_to_while_it_compiles(tmp_path):
    port, temporary = free_port(), tmp_path / "temporary"
    temporary.mkdir()
    env = environment(store=tmp_path / "store", XDG_CACHE_HOME=tmp_path / "cache", TMPDIR=temporary)
    with Process([*COMMAND, "serve", "--port", str(port)], env=env) as server:
        (compiler,) = wait_for(lambda: compilers(server))
        compiler.suspend()
        server.popen.terminate()
        assert server.popen.wait(60) == 0, server.output()
        assert not compiler.is_running()
        assert list(temporary.iterdir()) == []


def test_workers_compile_for_themselves_if_the_compiler_dies(tmp_path):
    port = free_port()
    env = environment(store=tmp_path / "store", XDG_CACHE_HOME=cache_without(tmp_path, "fill_scaled"))
    with Process([*COMMAND, "serve", "--port", str(port), "--workers", "1"], env=env) as server:
        wait_for(lambda: compilers(server))[0].kill()
        wait_for(lambda: listening(port))
        assert holds_the_compiler(server.workers()[0])


def test_without_a_home_folder_it_asks_for_a_store(monkeypatch):
    for variable in ("HOME", "XDG_DATA_HOME", "SPARSEFUSE_STORE"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setattr("pwd.getpwuid", {}.__getitem__)
    with pytest.raises(InvalidInputError, match=r"no home folder .* set SPARSEFUSE_STORE"):
        load_settings()
    monkeypatch.setenv("SPARSEFUSE_STORE", "/data")
    assert load_settings().store == "/data"

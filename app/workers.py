"""Worker processes: starting them under a supervisor, and the folder that they share."""

import multiprocessing
import os
import shutil
import signal
import tempfile
import threading
from pathlib import Path

_CACHE_VARIABLE = "_SPARSEFUSE_SHARED_CACHE"
METRICS_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"
# Reading a huge body can hold the interpreter for seconds, and that is not death.
_SILENCE_SECONDS = 60


def run(host: str, port: int, workers: int, log_level: str, grace_seconds: float) -> bool:
    """Even one worker gets a supervisor, which replaces it if it is killed. False if a worker could not start."""
    from uvicorn import Config

    from app.logs import configuration
    from app.watchdog import Watchdog

    config = Config(
        "app.workers:start_worker",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_config=configuration(log_level),
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=int(grace_seconds) + 1,
        timeout_worker_healthcheck=_SILENCE_SECONDS,
    )
    with (
        tempfile.TemporaryDirectory(prefix="sparsefuse-", ignore_cleanup_errors=True) as folder,
        config.bind_socket() as socket,
    ):
        os.environ[METRICS_VARIABLE] = str(Path(folder, "metrics"))
        if workers > 1:
            os.environ[_CACHE_VARIABLE] = str(Path(folder, "cache"))
        watchdog = Watchdog(config, [socket])
        watchdog.run()
    return not watchdog.start_failed


def start_worker() -> object:
    from app.service import create_app

    threading.Thread(target=_follow_supervisor, daemon=True).start()
    return create_app(shared_cache=Path(os.environ[_CACHE_VARIABLE]) if _CACHE_VARIABLE in os.environ else None)


def _follow_supervisor() -> None:
    """A worker must not keep the port, or the shared folder, after its supervisor has been killed."""
    if supervisor := multiprocessing.parent_process():
        supervisor.join()
        shutil.rmtree(Path(os.environ[METRICS_VARIABLE]).parent, ignore_errors=True)
        os.kill(os.getpid(), signal.SIGTERM)

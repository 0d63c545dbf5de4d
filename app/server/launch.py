"""Starting the workers under a supervisor, with a folder for what they share."""

import os
import tempfile
from pathlib import Path

from uvicorn import Config

from app.monitoring.logs import configuration
from app.server import worker
from app.server.watchdog import Watchdog

# Reading a huge body can hold the interpreter for seconds, and that is not death.
_SILENCE_SECONDS = 60


def run(host: str, port: int, workers: int, log_level: str, grace_seconds: float) -> bool:
    """Even one worker gets a supervisor, which replaces it if it is killed. False if a worker could not start."""
    config = Config(
        f"{worker.__name__}:start",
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
        os.environ[worker.METRICS_VARIABLE] = str(Path(folder, "metrics"))
        if workers > 1:
            os.environ[worker.CACHE_VARIABLE] = str(Path(folder, "cache"))
        watchdog = Watchdog(config, [socket])
        watchdog.run()
    return not watchdog.start_failed

"""One worker process. Its supervisor names the folders that it shares with the others in the environment."""

import multiprocessing
import os
import shutil
import signal
import threading
from pathlib import Path

from app.system.garbage import kept_for_life

CACHE_VARIABLE = "_SPARSEFUSE_SHARED_CACHE"
# prometheus_client reads this one too.
METRICS_VARIABLE = "PROMETHEUS_MULTIPROC_DIR"


def start() -> object:
    """Build this worker's application. uvicorn calls it in the new process."""
    # The supervisor imports this module too, and has no use for the application.
    with kept_for_life():
        from app.service import create_app

    shared_metrics = Path(os.environ[METRICS_VARIABLE])
    shared_cache = Path(os.environ[CACHE_VARIABLE]) if CACHE_VARIABLE in os.environ else None
    threading.Thread(target=_follow_supervisor, args=[shared_metrics.parent], daemon=True).start()
    return create_app(shared_cache=shared_cache, shared_metrics=shared_metrics)


def _follow_supervisor(shared_folder: Path) -> None:
    """A worker must not keep the port, or the shared folder, after its supervisor has been killed."""
    if supervisor := multiprocessing.parent_process():
        supervisor.join()
        shutil.rmtree(shared_folder, ignore_errors=True)
        os.kill(os.getpid(), signal.SIGTERM)

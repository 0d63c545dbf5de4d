"""The queue of one worker's jobs, and the child processes that run them."""

import logging
import signal
import subprocess
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from app.settings import Settings
from app.system.children import all_but_settings, start_child
from app.system.resources import ExhaustedError, OverloadedError, naming_exhaustion
from models_store import NotFoundError
from models_store.jobs import ENDED, RENEW_SECONDS, Job, Jobs
from solver import SparsefuseError

logger = logging.getLogger("sparsefuse")

_POLL_SECONDS = 0.3


class Supervisor:
    """Runs this worker's jobs one at a time, renews their records, and stops those that are cancelled."""

    def __init__(self, jobs: Jobs, settings: Settings) -> None:
        self.jobs, self._settings = jobs, settings
        self._queue: list[str] = []
        """The ids of the jobs that have not ended. The first is the one that runs."""
        self._child: subprocess.Popen[bytes] | None = None
        self._admission, self._closing = threading.Lock(), threading.Event()
        self._thread = threading.Thread(target=self._watch, name="jobs", daemon=True)
        self._thread.start()

    def submit(self, create: Callable[[], tuple[Job, bool]]) -> Job:
        """Queue the job that `create` gives, if it is a new one. If the queue is full, raise without creating it."""
        with self._admission:
            if len(self._queue) > (most := self._settings.max_queued_jobs):
                raise OverloadedError(f"{most} jobs are waiting, which is SPARSEFUSE_MAX_QUEUED_JOBS; try again later")
            job, is_new = create()
            if is_new:
                self._queue.append(job["id"])
        return job

    def close(self) -> None:
        """Kill the running job, and mark it and all that are queued as failed."""
        self._closing.set()
        self._thread.join()
        self._stop_child()
        for identifier in self._queue:
            with suppress(SparsefuseError):
                self.jobs.fail(identifier, "the service was stopped; start the job again")

    def _watch(self) -> None:
        while not self._closing.wait(_POLL_SECONDS):
            for identifier in list(self._queue):
                try:
                    self._poll_job(identifier)
                except (SparsefuseError, OSError) as error:
                    logger.warning("job %s: %s", identifier, error)

    def _poll_job(self, identifier: str) -> None:
        is_first = identifier == self._queue[0]
        exit_code = self._child.poll() if self._child and is_first else None
        try:
            job = (
                self.jobs.change(identifier)
                if exit_code is None
                else self.jobs.fail(identifier, _exit_reason(exit_code))
            )
        except NotFoundError:
            job = {"state": "failed"}
        if job["state"] in ENDED:
            if is_first:
                self._stop_child()
            self._queue.remove(identifier)
        elif is_first and not self._child:
            self._start(identifier)
        elif time.time() - job["renewed"] > RENEW_SECONDS:
            self.jobs.change(identifier, id=identifier)

    def _start(self, identifier: str) -> None:
        try:
            with naming_exhaustion():
                self._child = start_child("app.jobs.process", identifier, inherits=all_but_settings, bufsize=0)
        except (ExhaustedError, OSError) as error:
            self.jobs.fail(identifier, f"its process could not start: {error}")
            return
        assert self._child.stdin
        with suppress(BrokenPipeError):
            self._child.stdin.write(self._settings.model_dump_json().encode() + b"\n")

    def _stop_child(self) -> None:
        if self._child:
            with self._child:
                self._child.kill()
            self._child = None


def _exit_reason(exit_code: int) -> str:
    if exit_code >= 0:
        return f"its process ended with exit code {exit_code}; the service's log has the cause"
    return f"its process was killed ({signal.strsignal(-exit_code)}), perhaps for lack of memory; start it again"

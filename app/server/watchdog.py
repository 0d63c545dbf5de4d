"""uvicorn's supervisor, made to notice a dead worker at once and to remember a failed start."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from socket import socket
from weakref import WeakKeyDictionary

from uvicorn import Config
from uvicorn.supervisors.multiprocess import Multiprocess, Process

logger = logging.getLogger("sparsefuse")

# Once the service has run, a start may fail for a passing reason, such as the lack of memory that killed a worker.
_RESTART_TRIES = 5


@dataclass
class _Heartbeat:
    has_started: bool = False
    asked_at: float | None = None
    """When the ping went out that is still unanswered."""


class Watchdog(Multiprocess):
    """Supervises the workers. Unlike uvicorn's own, it never waits for a ping's answer, so it misses no signal."""

    def __init__(self, config: Config, sockets: list[socket]) -> None:
        super().__init__(config, sockets)
        self._tries_left = 1
        self._heartbeats: WeakKeyDictionary[Process, _Heartbeat] = WeakKeyDictionary()

    @property
    def start_failed(self) -> bool:
        return self._tries_left == 0

    def keep_subprocess_alive(self) -> None:
        """Replace each worker that has died or stopped answering, or give up if none can start."""
        for index, worker in enumerate(self.processes):
            if self.should_exit.is_set():
                return
            heartbeat = self._heartbeats.setdefault(worker, _Heartbeat())
            was_starting = not heartbeat.has_started
            silent_seconds = _ping(worker, heartbeat)
            if was_starting and heartbeat.has_started:
                self._tries_left = _RESTART_TRIES
            if worker.exitcode is None and silent_seconds < self.config.timeout_worker_healthcheck:
                continue
            worker.kill()
            worker.join()
            exit_code = worker.exitcode or 0
            # A signal, which gives a negative code, says nothing about whether another worker can start.
            if exit_code > 0 and not heartbeat.has_started:
                self._tries_left -= 1
            if self.start_failed:
                self.should_exit.set()
                return
            logger.warning("worker %s ended with exit code %s; starting another", worker.pid, exit_code)
            self.processes[index] = Process(self.config, self.sockets)
            self.processes[index].start()


def _ping(worker: Process, heartbeat: _Heartbeat) -> float:
    """Collect the answer to the last ping and send the next. Returns the seconds since the unanswered one."""
    with suppress(OSError, EOFError):
        if worker.parent_conn.poll():
            heartbeat.has_started, heartbeat.asked_at = worker.parent_conn.recv(), None
        if heartbeat.asked_at is None:
            heartbeat.asked_at = time.monotonic()
            worker.parent_conn.send(b"ping")
    return time.monotonic() - heartbeat.asked_at if heartbeat.asked_at else 0.0

"""A service's first start with two workers, when nothing is compiled yet, and then its second."""

import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

from benchmarks.common import hardware, print_table
from tests.support.servers import COMMAND, Process, environment, free_port, listening, wait_for

LONGEST_SECONDS = 900


def is_compiling(server: Process) -> bool:
    with suppress(psutil.Error):
        return any("app.server.compiling" in process.cmdline() for process in server.family())
    return True


def measure(folder: Path) -> list[object]:
    port, started = free_port(), time.perf_counter()
    env = environment(store=folder / "store", XDG_CACHE_HOME=folder / "cache")
    with Process([*COMMAND, "serve", "--port", str(port), "--workers", "2"], env=env) as server:
        wait_for(lambda: listening(port), LONGEST_SECONDS)
        opened = time.perf_counter() - started
        wait_for(lambda: server.worker_starts() == 2 and not is_compiling(server), LONGEST_SECONDS)
        finished = time.perf_counter() - started
        return [opened, finished, max(worker.memory_info().rss for worker in server.workers()) // 10**6]


def main() -> None:
    print(hardware())
    with tempfile.TemporaryDirectory() as folder:
        rows = [[start, *measure(Path(folder))] for start in ("First", "Second")]
    print_table(["Start", "The port opens, s", "All is compiled, s", "A worker, MB"], rows)


if __name__ == "__main__":
    main()

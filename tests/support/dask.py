"""A Dask scheduler and its workers, on loopback."""

import sys

from tests.support.servers import Process, free_port, wait_for

_DASK = [sys.executable, "-m", "dask"]
_LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Scheduler(Process):
    def __init__(self, port=None, **options):
        port = port or free_port()
        super().__init__([*_DASK, "scheduler", "--port", str(port), *_LOCAL], port, **options)
        self.address = f"tcp://127.0.0.1:{port}"

    def worker(self, **options):
        worker = Process([*_DASK, "worker", self.address, "--nthreads", "1", "--no-nanny", *_LOCAL], **options)
        wait_for(lambda: "Registered to" in worker.output())
        return worker

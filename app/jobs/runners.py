"""Where a job's tasks run: in its own process, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from importlib import import_module
from typing import Any

from threadpoolctl import threadpool_limits

from app.settings import Settings
from models_store import UnavailableError
from solver.evaluation.running import Runner, run_here

_CONNECT_SECONDS = 10
_WATCH_SECONDS = 1


def check_scheduler(settings: Settings) -> None:
    """Raise if a Dask scheduler is set but Dask is not installed or the address is malformed.

    The scheduler is not contacted, since a cluster may well start after the service.
    """
    if not settings.dask_scheduler:
        return
    try:
        from distributed.comm.addressing import parse_address, parse_host_port
        from distributed.comm.registry import get_backend
    except ImportError:
        raise UnavailableError("SPARSEFUSE_DASK_SCHEDULER needs Dask; install sparsefuse with its dask extra") from None
    try:
        scheme, location = parse_address(settings.dask_scheduler)
        get_backend(scheme)
        if scheme in ("tcp", "tls"):
            parse_host_port(location)
    except ValueError:
        raise UnavailableError("SPARSEFUSE_DASK_SCHEDULER must be an address such as tcp://scheduler:8786") from None


@contextmanager
def runner_for(settings: Settings) -> Iterator[Runner]:
    """Provide the runner for a job's tasks: the Dask cluster if one is set, and otherwise this process."""
    if not settings.dask_scheduler:
        yield run_here
        return
    check_scheduler(settings)
    from distributed import Client, KilledWorker

    try:
        with Client(settings.dask_scheduler, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            yield _DaskRunner(client, settings.dask_wait_seconds)
    except (OSError, KilledWorker, CancelledError) as error:
        raise UnavailableError(
            f"the Dask cluster failed ({type(error).__name__}); check SPARSEFUSE_DASK_SCHEDULER and its workers"
        ) from error


class _DaskRunner:
    def __init__(self, client: Any, wait_seconds: float) -> None:
        self._client, self._wait_seconds = client, wait_seconds
        self._sent: tuple[Any, Any] = None, None
        self._waiter = ThreadPoolExecutor(1, "dask")
        self._check_installed("scheduler", client.run_on_scheduler)
        self._watched(partial(client.wait_for_workers, 1))
        self._check_installed("workers", client.run)

    def __call__(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> Iterator[Any]:
        if tasks and self._sent[0] is not shared:
            # As a task's result rather than scattered data, it is made again if the workers that hold it die.
            self._sent = shared, self._client.submit(partial(_identity, shared), pure=False)
        # `partial` keeps Dask from looking for tasks inside the arguments.
        futures = [self._client.submit(partial(_run, function, task), self._sent[1], pure=False) for task in tasks]
        return (self._watched(future.result) for future in futures)

    def _watched(self, call: Callable[[], Any]) -> Any:
        """Wait for `call`, and raise if the cluster stays without a worker for too long.

        Dask waits for ever for lost workers, even to fetch a finished result, so the call runs on another thread.
        """
        outcome, last_seen = self._waiter.submit(call), time.monotonic()
        while not wait([outcome], _WATCH_SECONDS).done:
            if self._has_a_worker():
                last_seen = time.monotonic()
            elif time.monotonic() - last_seen > self._wait_seconds:
                raise UnavailableError(
                    f"the Dask cluster has had no running worker for {self._wait_seconds:g} s; start one, "
                    "give those that are paused more memory, or raise SPARSEFUSE_DASK_WAIT_SECONDS"
                )
        return outcome.result()

    def _has_a_worker(self) -> bool:
        """Whether any worker is running. One that is paused for lack of memory counts while it finishes its task."""
        client = self._client
        cluster = client.sync(client.scheduler.identity, n_workers=-1, callback_timeout=self._wait_seconds)
        return any(
            worker["status"] == "running" or worker["metrics"]["task_counts"].get("executing")
            for worker in cluster["workers"].values()
        )

    def _check_installed(self, where: str, run_there: Callable[..., Any]) -> None:
        try:
            with suppress(OSError):  # a worker that has just died is no reason to fail
                run_there(import_module, __name__, callback_timeout=_CONNECT_SECONDS)
        except ImportError as error:
            raise UnavailableError(
                f"the Dask {where} cannot import {error.name or 'sparsefuse'}; "
                "install the same version of sparsefuse there, with its dask extra"
            ) from error


def _identity(value: Any) -> Any:
    return value


def _run(function: Callable[[Any, Any], Any], task: Any, shared: Any) -> Any:
    threadpool_limits(1)  # the same sums in the same order as anywhere else
    return function(shared, task)

"""Where a job's tasks run: in its own process, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from app.settings import Settings
from models_store import UnavailableError
from solver.evaluation.running import Runner, run_here

_CONNECT_SECONDS, _WORKERS_SECONDS = 10, 60


@contextmanager
def runner_for(settings: Settings) -> Iterator[Runner]:
    if not settings.dask_scheduler:
        yield run_here
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise UnavailableError("SPARSEFUSE_DASK_SCHEDULER needs Dask; install sparsefuse with its dask extra") from None

    try:
        with Client(settings.dask_scheduler, timeout=_CONNECT_SECONDS, set_as_default=False) as client:
            client.wait_for_workers(1, _WORKERS_SECONDS)
            yield _DaskRunner(client)
    except (OSError, KilledWorker, CancelledError) as error:
        raise UnavailableError(
            f"the Dask cluster failed ({type(error).__name__}); check SPARSEFUSE_DASK_SCHEDULER and its workers"
        ) from error


class _DaskRunner:
    def __init__(self, client: Any) -> None:
        self._client = client
        self._sent: tuple[Any, Any] = None, None

    def __call__(self, function: Callable[[Any, Any], Any], shared: Any, tasks: Sequence[Any]) -> Iterator[Any]:
        if self._sent[0] is not shared:
            # As a task's result rather than scattered data, it is made again if the workers that hold it die.
            self._sent = shared, self._client.submit(partial(_identity, shared), pure=False)
        # `partial` keeps Dask from looking for tasks inside the arguments.
        futures = [self._client.submit(partial(_run, function, task), self._sent[1], pure=False) for task in tasks]
        return (future.result() for future in futures)


def _identity(value: Any) -> Any:
    return value


def _run(function: Callable[[Any, Any], Any], task: Any, shared: Any) -> Any:
    threadpool_limits(1)  # the same sums in the same order as anywhere else
    return function(shared, task)

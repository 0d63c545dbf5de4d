"""Places and threads for streams. They are apart from those of requests, so that no upload holds up a live answer."""

import asyncio
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar, TypeVarTuple
from weakref import WeakValueDictionary

from prometheus_client import Gauge

from app.settings import Settings
from app.system.resources import OverloadedError
from app.web.together import Together
from models_store import Version
from solver import Classifier
from solver.classify.options import MethodOptions

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class StreamPool:
    def __init__(self, settings: Settings, open_streams: Gauge) -> None:
        self._most, self._gauge = settings.max_streams, open_streams
        # A thread mostly waits for its batch. With one for each stream, a slow dictionary holds up only its own.
        self._threads = ThreadPoolExecutor(settings.max_streams, "stream")
        # Hundreds of threads that all wanted the interpreter would starve the event loop.
        self._turns = threading.Semaphore(1)
        self._timeout_seconds = settings.timeout_seconds
        self._batchers: WeakValueDictionary[tuple[str, str], Together] = WeakValueDictionary()
        self._open = 0

    def close(self) -> None:
        self._threads.shutdown(cancel_futures=True)

    @contextmanager
    def place(self) -> Iterator[None]:
        if self._open >= self._most:
            raise OverloadedError(f"{self._most} streams are open, which is SPARSEFUSE_MAX_STREAMS; try again later")
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    def together(self, version: Version, classifier: Classifier, method: MethodOptions) -> Together:
        """The same one for all streams on that version and method."""
        key = version.id, method.model_dump_json(include=set(MethodOptions.model_fields))
        return self._batchers.setdefault(key, Together(classifier, method, self._timeout_seconds, self._turns))

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        def in_turn() -> Result:
            with self._turns:
                return work(*arguments)

        return await asyncio.get_running_loop().run_in_executor(self._threads, in_turn)

    def _count(self, change: int) -> None:
        self._open += change
        self._gauge.set(self._open)

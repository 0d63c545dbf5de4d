"""Places and threads for streams. They are apart from those of requests, so that no upload holds up a live answer."""

import asyncio
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar, TypeVarTuple

from prometheus_client import Gauge

from app.settings import Settings
from app.system.resources import OverloadedError

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


class StreamPool:
    def __init__(self, settings: Settings, open_streams: Gauge) -> None:
        self._most, self._gauge = settings.max_streams, open_streams
        self._threads = ThreadPoolExecutor(settings.slots, "stream")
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

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        return await asyncio.get_running_loop().run_in_executor(self._threads, work, *arguments)

    def _count(self, change: int) -> None:
        self._open += change
        self._gauge.set(self._open)

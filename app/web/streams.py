"""The threads and batches of streams. They are apart from those of requests, so no upload holds up a live answer."""

import asyncio
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar, TypeVarTuple
from weakref import WeakValueDictionary

from prometheus_client import Gauge

from app.settings import Settings
from app.system.resources import OverloadedError
from app.web.work import Deadline
from models_store import Version
from solver import Answer, Classifier, Event
from solver.common.cancellation import cancellable
from solver.timeline.options import ScanOptions

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

_Waiting = tuple[list[Event], Future[list[Answer]]]


class StreamBatcher:
    """Classifies the clips of several streams as one batch, which takes a fraction of the time.

    No clip waits for others: a batch is whatever has come while the one before was solved.
    """

    def __init__(
        self, classifier: Classifier, options: ScanOptions, timeout_seconds: float, run_permit: threading.Semaphore
    ) -> None:
        """Take the pool's `run_permit`, which callers of `classify` hold and give up while they wait."""
        self._run_permit = run_permit
        self._classifier, self._options, self._timeout_seconds = classifier, options, timeout_seconds
        self._waiting: deque[_Waiting] = deque()
        self._solving = threading.Lock()

    def classify(self, events: list[Event]) -> list[Answer]:
        """Classify one stream's clips, in a batch with those of any other streams that are waiting."""
        answers: Future[list[Answer]] = Future()
        self._waiting.append((events, answers))
        self._run_permit.release()
        with self._solving:
            if not answers.done():
                self._solve([self._waiting.popleft() for _ in range(len(self._waiting))])
        self._run_permit.acquire()
        return answers.result()

    def _solve(self, batch: list[_Waiting]) -> None:
        try:
            answers = iter(self._classified([event for events, _ in batch for event in events]))
        except Exception as error:
            if len(batch) == 1:
                batch[0][1].set_exception(error)
                return
            for waiting in batch:  # one stream's fault must not end the others
                self._solve([waiting])
        else:
            for events, future in batch:
                future.set_result([next(answers) for _ in events])

    def _classified(self, events: list[Event]) -> list[Answer]:
        with cancellable(Deadline(self._timeout_seconds).check):
            return self._options.classify_with(self._classifier, events)


class StreamPool:
    """Runs the work of streams off the event loop, and limits how many are open."""

    def __init__(self, settings: Settings, open_streams: Gauge) -> None:
        self._most, self._gauge = settings.max_streams, open_streams
        # A thread mostly waits for its batch. With one for each stream, a slow dictionary holds up only its own.
        self._threads = ThreadPoolExecutor(settings.max_streams, "stream")
        # One thread runs at a time: hundreds that competed for the GIL would starve the event loop.
        self._run_permit = threading.Semaphore(1)
        self._timeout_seconds = settings.timeout_seconds
        self._batchers: WeakValueDictionary[tuple[str, str], StreamBatcher] = WeakValueDictionary()
        self._open = 0

    def close(self) -> None:
        """Cancel the queued work, and wait for the threads to end."""
        self._threads.shutdown(cancel_futures=True)

    @contextmanager
    def admit(self) -> Iterator[None]:
        """Count a stream as open for the length of the block, or raise if too many are open already."""
        if self._open >= self._most:
            raise OverloadedError(f"{self._most} streams are open, which is SPARSEFUSE_MAX_STREAMS; try again later")
        self._count(1)
        try:
            yield
        finally:
            self._count(-1)

    def batcher(self, version: Version, classifier: Classifier, options: ScanOptions) -> StreamBatcher:
        """Give the batcher that all streams on that version and method share."""
        key = version.id, options.model_dump_json(include={"model", "params", "screen"})
        return self._batchers.setdefault(
            key, StreamBatcher(classifier, options, self._timeout_seconds, self._run_permit)
        )

    async def run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """Run `work` on a thread of the pool, as soon as it gets the permit that lets one stream run at a time."""

        def with_permit() -> Result:
            with self._run_permit:
                return work(*arguments)

        return await asyncio.get_running_loop().run_in_executor(self._threads, with_permit)

    def _count(self, change: int) -> None:
        self._open += change
        self._gauge.set(self._open)

"""Heavy work, off the event loop: a few slots, a bounded queue, and a deadline that the work itself checks."""

import asyncio
import contextvars
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

from fastapi import Request, Response
from prometheus_client import Gauge
from starlette.requests import ClientDisconnect

from app.settings import Settings
from app.system.resources import OverloadedError
from app.web.bodies import Body
from app.web.problems import RefusedError
from app.web.spool import Spool
from solver.common.cancellation import cancellable

_STALLED_BODY_SECONDS = 30
_SPOOLED_FROM_BYTES = 2**24


class Deadline:
    """Cancels work that has run for too long, or whose client has gone."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.ends = seconds, time.monotonic() + seconds
        self.abandoned = False

    def check(self) -> None:
        """Raise if the client has hung up or the time is over."""
        if self.abandoned:
            raise RefusedError(400, "client_gone", "the client hung up")
        if time.monotonic() > self.ends:
            raise RefusedError(
                504,
                "timeout",
                f"the work was stopped after {self.seconds:g} s; send less at a time, loosen tol, "
                "run it as a job, or raise SPARSEFUSE_TIMEOUT_SECONDS",
            )


Work = Callable[[Body], Response]


class WorkPool:
    """Runs the heavy work of requests on a few threads, behind a bounded queue."""

    def __init__(self, settings: Settings, queue_depth: Gauge) -> None:
        self._settings, self._queue_depth = settings, queue_depth
        self._threads = ThreadPoolExecutor(settings.slots, "work")
        self._admitted = 0

    def close(self) -> None:
        """Cancel the queued work, and wait for the running work to end."""
        self._threads.shutdown(cancel_futures=True)

    async def run(self, request: Request, work: Work, may_spool: bool = False) -> Response:
        """Read the request's body, and run `work` on it in a thread, under a deadline.

        The request is admitted before it is read, so that the queue bounds the bodies in memory too.
        With `may_spool`, a large body goes to a temporary file, and may be larger.
        """
        settings = self._settings
        if self._admitted >= settings.slots + settings.max_queue:
            raise OverloadedError("every slot is busy and the queue (SPARSEFUSE_MAX_QUEUE) is full; try again shortly")
        self._count(1)
        spool = Spool(_SPOOLED_FROM_BYTES if may_spool else math.inf)
        try:
            await self._read(request, spool, "max_scan_bytes" if may_spool else "max_body_bytes")
            body = Body(spool.content(), request.headers, request.query_params, settings)
            deadline = Deadline(settings.timeout_seconds)

            def start() -> Response:
                deadline.check()
                with cancellable(deadline.check):
                    return work(body)

            result = asyncio.get_running_loop().run_in_executor(self._threads, contextvars.copy_context().run, start)
            watcher = asyncio.ensure_future(_watch_for_disconnect(request, deadline))
            try:
                return await result
            finally:
                deadline.abandoned = True
                watcher.cancel()
        finally:
            spool.close()
            self._count(-1)

    def _count(self, change: int) -> None:
        """Adjust the number of admitted requests, and the queue's gauge by the difference: both pools share it."""
        waiting_before = max(0, self._admitted - self._settings.slots)
        self._admitted += change
        self._queue_depth.inc(max(0, self._admitted - self._settings.slots) - waiting_before)

    async def _read(self, request: Request, spool: Spool, limit: str) -> None:
        def check(size: int) -> None:
            self._settings.check(limit, size, "the body is at least", "send less at a time")

        check(int(request.headers.get("content-length", 0)))
        loop = asyncio.get_running_loop()
        try:
            async with asyncio.timeout(_STALLED_BODY_SECONDS) as stall:
                async for chunk in request.stream():
                    check(spool.size + len(chunk))
                    await spool.write(chunk)
                    stall.reschedule(loop.time() + _STALLED_BODY_SECONDS)
        except (TimeoutError, ClientDisconnect):
            raise RefusedError(408, "body_incomplete", "the body stopped arriving; send it again") from None


async def _watch_for_disconnect(request: Request, deadline: Deadline) -> None:
    """Abandon the work when the client hangs up, which is the only message left once the body is read."""
    if (await request.receive())["type"] == "http.disconnect":
        deadline.abandoned = True

"""Writing queries to the store on a thread of its own, so that no answer waits for it or fails with it."""

import logging
import math
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import asdict
from datetime import UTC, datetime, timedelta
from typing import Literal, NamedTuple

from app.review.verdict import Endpoint, Verdict
from models_store import Store, Version
from models_store.index import Review
from solver import Answer, Event

logger = logging.getLogger("sparsefuse")

Loss = Literal["too_large", "behind", "store_failed"]

_MOST_WAITING_BYTES = 64 * 2**20
# One query must not push all the others out.
_LARGEST_SHARE = 1 / 8
# The writer pauses this many times as long as it has computed, and so takes at most a tenth of a core.
_PAUSE_FACTOR = 9
_LEAST_PAUSE_SECONDS = 0.2
_CLOSING_SECONDS = 3
_LOG_AGAIN_SECONDS = 600


class _PendingQuery(NamedTuple):
    event: Event
    verdict: Verdict
    time: datetime
    size: int


class QueryRecorder:
    """Stores answered queries for review, from a bounded queue that a background thread empties."""

    def __init__(self, store: Store, most_bytes: int, on_loss: Callable[[Loss], None]) -> None:
        """Start the writer. `most_bytes` is for each dictionary, and `on_loss` is called for each query lost."""
        self._store, self._most_bytes, self._on_loss = store, most_bytes, on_loss
        self._waiting: dict[tuple[str, Review], deque[_PendingQuery]] = {}
        self._waiting_bytes = 0
        self._last_time = datetime.now(UTC)
        self._lock = threading.Lock()
        self._has_work, self._is_closing = threading.Event(), threading.Event()
        self._quiet_until = -math.inf
        self._writer = threading.Thread(target=self._run, name="review", daemon=True)
        self._writer.start()

    def close(self) -> None:
        """Stop the writer, giving it a few seconds to store what is still queued."""
        self._is_closing.set()
        self._has_work.set()
        self._writer.join(_CLOSING_SECONDS)

    def submit(self, version: Version, answered: Iterable[tuple[Event, Answer]], endpoint: Endpoint) -> None:
        """Queue answered queries to be stored, if their dictionary is under review. It never waits for the store."""
        if version.review is None:
            return
        usable = deque((pair for pair in answered if pair[1].status != "error"), maxlen=version.review.keep)
        with self._lock:
            for event, answer in usable:
                self._enqueue(
                    (version.name, version.review), event, Verdict.of(event, answer, version.number, endpoint)
                )
        self._has_work.set()

    def _enqueue(self, key: tuple[str, Review], event: Event, verdict: Verdict) -> None:
        size = sum(values.nbytes for values in event.channels.values())
        if size > min(_LARGEST_SHARE * self._most_bytes, _MOST_WAITING_BYTES):
            self._on_loss("too_large")
            return
        # No two have the same time, so that those of one batch stay in order.
        self._last_time = max(datetime.now(UTC), self._last_time + timedelta(microseconds=1))
        own = self._waiting.setdefault(key, deque())
        # A slice would keep its whole recording in memory.
        event = event.replace(channels={name: values.copy() for name, values in event.channels.items()})
        own.append(_PendingQuery(event, verdict, self._last_time, size))
        self._waiting_bytes += size
        if len(own) > key[1].keep:
            self._waiting_bytes -= own.popleft().size
        while self._waiting_bytes > _MOST_WAITING_BYTES:
            self._waiting_bytes -= own.popleft().size
            self._on_loss("behind")

    def _run(self) -> None:
        while self._has_work.wait():
            self._has_work.clear()
            is_last_round = self._is_closing.is_set()
            with self._lock:
                taken, self._waiting, self._waiting_bytes = self._waiting, {}, 0
            while taken:
                (name, review), waiting = taken.popitem()
                self._write_or_report(name, review, waiting)
            if is_last_round:
                return
            self._is_closing.wait(_LEAST_PAUSE_SECONDS)

    def _write_or_report(self, name: str, review: Review, waiting: deque[_PendingQuery]) -> None:
        try:
            self._write(name, review, waiting)
        except Exception as error:
            for _ in waiting:
                self._on_loss("store_failed")
            if time.monotonic() > self._quiet_until:
                self._quiet_until = time.monotonic() + _LOG_AGAIN_SECONDS
                logger.warning("queries cannot be kept for review: %s", error)
            waiting.clear()

    def _write(self, name: str, review: Review, waiting: deque[_PendingQuery]) -> None:
        queries = self._store.queries(name)
        if not (current := queries.current_review()) or current.token != review.token:
            waiting.clear()
            return
        started = time.thread_time()
        while waiting:
            queries.add(review, waiting[0].event, asdict(waiting[0].verdict), waiting[0].time)
            waiting.popleft()
            started = self._throttle(started)
        queries.trim(self._most_bytes)
        self._throttle(started)

    def _throttle(self, started: float) -> float:
        self._is_closing.wait(_PAUSE_FACTOR * (time.thread_time() - started))
        return time.thread_time()

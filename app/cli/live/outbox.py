"""Handing messages to a receiver from another thread, so that listening never waits for it."""

import threading
from collections import deque

from app.cli.live.receivers import Failure, Receiver
from app.cli.live.triggers import Message
from app.cli.output import note
from sparsefuse.client.display import counted

_MOST_WAITING = 1000
_PAUSES_SECONDS = (0.5, 2, 8)


class Outbox:
    """The messages that wait for one receiver. They go out in order, and those that cannot are counted."""

    def __init__(
        self, receiver: Receiver, most_waiting: int = _MOST_WAITING, pauses: tuple[float, ...] = _PAUSES_SECONDS
    ) -> None:
        """A message that fails is tried again after each of the `pauses`."""
        self._receiver, self._pauses = receiver, pauses
        self._changed = threading.Condition()
        self._waiting = deque[Message](maxlen=most_waiting)
        self._is_closed = False
        self._given = self._delivered = self._dropped = 0
        threading.Thread(target=self._deliver_all, daemon=True).start()

    def put(self, message: Message) -> None:
        """Queue a message. When the queue is full, the oldest gives way."""
        with self._changed:
            self._given += 1
            if len(self._waiting) == self._waiting.maxlen:
                self._dropped += 1
            self._waiting.append(message)
            self._changed.notify_all()

    def close(self, patience_seconds: float | None = None) -> int:
        """Wait for the rest, for as long as one gets through in that time. Report and return how many never did.

        By default, that is the time for one message with all its pauses.
        """
        patience_seconds = patience_seconds or self._receiver.seconds + sum(self._pauses)
        try:
            with self._changed:
                while self._delivered + self._dropped < self._given and self._another_arrives(patience_seconds):
                    pass
        finally:
            with self._changed:
                self._is_closed = True
                is_under_way = self._delivered + self._dropped + len(self._waiting) < self._given
                self._changed.notify_all()
            if lost := self._given - self._delivered:
                count = f"dropped {lost} of {counted(self._given, 'message')}"
                caveat = ", of which one may yet arrive" if is_under_way else ""
                note("warning", f"{self._receiver.title}: {count}{caveat}")
        return lost

    def _another_arrives(self, seconds: float) -> bool:
        before = self._delivered
        return self._changed.wait_for(
            lambda: self._delivered > before or before + self._dropped == self._given, seconds
        )

    def _deliver_all(self) -> None:
        is_failing = False
        while (message := self._next()) is not None:
            # A receiver that is down gets one try for each message, so that no stale ones pile up for its return.
            failure = self._deliver(message, () if is_failing and self._waiting else self._pauses)
            is_failing = failure is not None
            if failure and not self._is_closed:
                note("warning", f"{self._receiver.title}: {failure.cause}; {self._dropped + 1} dropped so far")
            with self._changed:
                if is_failing:
                    self._dropped += 1
                else:
                    self._delivered += 1
                self._changed.notify_all()

    def _next(self) -> Message | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._is_closed)
            return None if self._is_closed else self._waiting.popleft()

    def _deliver(self, message: Message, pauses: tuple[float, ...]) -> Failure | None:
        for pause in pauses:
            failure = self._attempt(message)
            with self._changed:
                if not (failure and failure.is_transient) or self._changed.wait_for(lambda: self._is_closed, pause):
                    return failure
        return self._attempt(message)

    def _attempt(self, message: Message) -> Failure | None:
        try:
            return self._receiver.take(message)
        except Exception as error:  # were this thread to end, every later message would be lost unseen
            return Failure(f"it failed ({type(error).__name__})", is_transient=False)

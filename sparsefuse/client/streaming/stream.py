"""Sending a live signal and taking its events. A lost connection is made again, and goes on where it was."""

import json
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain
from socket import SHUT_RDWR
from typing import Any

from websockets.exceptions import ConnectionClosed, ConnectionClosedOK
from websockets.frames import CloseCode
from websockets.sync.client import ClientConnection

from sparsefuse import errors
from sparsefuse.client import records
from sparsefuse.client.connection import Connection, error_from
from sparsefuse.client.inputs.plain import to_json
from sparsefuse.client.streaming.backlog import Backlog
from sparsefuse.client.streaming.chunks import with_channel_names

_KEEP_ALIVE_SECONDS = 5
# The service answers each empty frame, so this long a silence is a dead connection.
_SILENCE_SECONDS = 60
_RETRY_PAUSE_SECONDS = 0.5


class Stream:
    """One live stream to the service, which reconnects and resumes when its connection is lost."""

    def __init__(
        self,
        service: Connection,
        fields: dict[str, Any],
        on_now: Callable[[records.Now], None],
        on_start: Callable[[records.Stretch], None] | None = None,
    ) -> None:
        self._service, self._on_now, self._on_start = service, on_now, on_start
        self._layout = fields.pop("layout", None)
        self._opening: dict[str, Any] = fields | ({"announce": True} if on_start else {})
        self._backlog: Backlog | None = None
        self._may_overlap = False
        self._reported_to: dict[tuple[str, str | None], float] = {}
        """The latest end of each type of message, and for events that may overlap, of each label."""
        self._repeated_to = dict(self._reported_to)

    def events(self, chunks: Iterable[Any]) -> Iterator[records.Stretch]:
        """Send the chunks, and yield each event once, as soon as the service reports it."""
        source, self._opening = with_channel_names(chunks, self._opening)
        try:
            yield from self._with_retries(source)
        finally:
            if self._backlog:
                self._backlog.abandon()
        if self._backlog and self._backlog.failure:
            raise self._backlog.failure

    def _with_retries(self, source: Iterator[Any]) -> Iterator[records.Stretch]:
        lost_at, give_up = None, 0.0
        while True:
            try:
                with self._service.socket("/stream") as socket:
                    yield from self._one_connection(socket, source)
                return
            except (errors.UnreachableError, errors.UnavailableError) as error:
                if self._backlog is None and isinstance(error, errors.UnreachableError):
                    raise
                # The retry period starts anew only if the stream has got further since the last loss.
                if lost_at != (reached := self._opening.get("resume", {})):
                    lost_at, give_up = reached, time.monotonic() + self._service.retry_seconds
                if time.monotonic() > give_up:
                    raise
                time.sleep(_RETRY_PAUSE_SECONDS)

    def _one_connection(self, socket: ClientConnection, source: Iterator[Any]) -> Iterator[records.Stretch]:
        with suppress(ConnectionClosed):  # what the service said before it closed is still to be read
            socket.send(to_json(self._opening))
        messages = self._messages(socket)
        greeting = next(messages, None)
        if greeting is None or "channels" not in greeting:
            raise errors.ServiceError(
                f"{self._service.url} gave an answer of another form; is it a sparsefuse service?"
            )
        backlog = self._backlog = self._backlog or Backlog.reading(source, greeting["channels"], self._layout)
        self._opening |= {field: greeting[field] for field in ("version", "version_id") if field in greeting}
        backlog.rewind()
        self._may_overlap = greeting.get("method") == "detector"
        self._repeated_to = dict(self._reported_to)  # after a loss, the last events may come a second time
        stop = threading.Event()
        sender = threading.Thread(target=_send, args=(socket, backlog, stop), daemon=True)
        sender.start()
        try:
            for message in chain([greeting], messages):
                yield from self._events_in(message, backlog)
        finally:
            backlog.interrupt(stop)
            with suppress(OSError):  # a sender that is held back must not keep the connection
                socket.socket.shutdown(SHUT_RDWR)
            sender.join()

    def _events_in(self, message: dict[str, Any], backlog: Backlog) -> Iterator[records.Stretch]:
        if message["type"] == "now":
            backlog.confirm(message["samples"])
            if message["resume"]["settled"] > self._opening.get("resume", {}).get("settled", 0):
                self._opening["resume"] = message["resume"]
                backlog.forget_before(message["resume"]["sample"])
            self._on_now(records.Now.model_validate(message))
        elif message["type"] == "event" and self._is_new(message):
            yield records.Stretch.model_validate(message)
        elif message["type"] == "start" and self._on_start and self._is_new(message):
            self._on_start(records.Stretch.model_validate(message))

    def _is_new(self, message: dict[str, Any]) -> bool:
        kind = message["type"], message["label"] if self._may_overlap else None
        self._reported_to[kind] = max(self._reported_to.get(kind, 0), message["end"])
        return bool((message["start"] + message["end"]) / 2 > self._repeated_to.get(kind, 0))

    def _messages(self, socket: ClientConnection) -> Iterator[dict[str, Any]]:
        while True:
            try:
                message = json.loads(socket.recv(_SILENCE_SECONDS))
            except (ConnectionClosed, TimeoutError) as error:
                is_closed = isinstance(error, ConnectionClosedOK) and error.rcvd
                if is_closed and error.rcvd.code == CloseCode.NORMAL_CLOSURE:  # type: ignore[union-attr]
                    return
                raise errors.UnreachableError(f"the stream to {self._service.url} was lost") from error
            if message["type"] == "error":
                raise error_from(message["status"], message)
            yield message


def _send(socket: ClientConnection, backlog: Backlog, stop: threading.Event) -> None:
    with suppress(ConnectionClosed):
        while (frame := backlog.next_frame(stop, _KEEP_ALIVE_SECONDS)) is not None and not stop.is_set():
            socket.send(frame)
        if not stop.is_set():
            socket.send('{"end": true}')

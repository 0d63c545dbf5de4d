"""The samples that a stream may have to send again. One thread adds to them, and another sends them."""

import threading
from collections.abc import Iterable
from typing import Any

from sparsefuse.client.streaming.chunks import SAMPLE_BYTES, as_rows

_FRAME_BYTES = 2**16
# The source is not read while this much waits to be sent.
_MOST_UNSENT_BYTES = 2**24
# With more on its way, sending would block, and while it does the library receives nothing either.
_MOST_UNCONFIRMED_BYTES = 2**18


class Backlog:
    """A stream's send buffer, with flow control. It keeps samples until a reconnection can no longer need them."""

    def __init__(self, row_bytes: int) -> None:
        self._row_bytes = row_bytes
        self._changed = threading.Condition()
        self._data = bytearray()
        self._first = self._confirmed = self._sent = 0
        """In bytes from the start of the stream."""
        self._has_asked = False
        self._is_complete = self._is_abandoned = False
        self.failure: BaseException | None = None
        """What the source raised."""

    @classmethod
    def reading(cls, chunks: Iterable[Any], channels: list[str], layout: str | None) -> "Backlog":
        """Start a backlog that another thread fills with the rows of these chunks."""
        backlog = cls(SAMPLE_BYTES * len(channels))
        rows = (as_rows(chunk, channels, layout) for chunk in chunks)
        threading.Thread(target=backlog.fill, args=(rows,), daemon=True).start()
        return backlog

    def fill(self, chunks: Iterable[bytes]) -> None:
        """Append chunks until the source ends, pausing while too much is unsent. An error is kept in `failure`."""
        try:
            for chunk in chunks:
                with self._changed:
                    self._data += chunk
                    self._changed.notify_all()
                    self._changed.wait_for(lambda: self._unsent < _MOST_UNSENT_BYTES or self._is_abandoned)
                if self._is_abandoned:
                    return
        except BaseException as error:  # it is raised again in the user's thread
            self.failure = error
        with self._changed:
            self._is_complete = True
            self._changed.notify_all()

    def next_frame(self, stop: threading.Event, seconds: float) -> bytes | None:
        """Wait up to `seconds` for the next frame to send. Returns None once all is sent.

        An empty frame asks how far the service has got, and keeps the stream open.
        """
        with self._changed:
            if self._is_ahead and not self._has_asked:
                self._has_asked = True
                return b""
            self._changed.wait_for(lambda: stop.is_set() or self._can_go_on(), seconds)
            if self._is_complete and not self._unsent:
                return None
            if self._is_ahead:
                return b""
            start, size = self._sent - self._first, max(1, _FRAME_BYTES // self._row_bytes) * self._row_bytes
            frame = bytes(self._data[start : start + size])
            self._sent, self._has_asked = self._sent + len(frame), False
            self._changed.notify_all()
            return frame

    def confirm(self, rows: int) -> None:
        """Record that the service has received this many rows since the start of the stream."""
        with self._changed:
            self._confirmed = rows * self._row_bytes
            self._changed.notify_all()

    def interrupt(self, stop: threading.Event) -> None:
        """Set `stop`, and wake the sender if it is waiting in `next_frame`."""
        with self._changed:
            stop.set()
            self._changed.notify_all()

    def abandon(self) -> None:
        """Make `fill` stop reading the source."""
        with self._changed:
            self._is_abandoned = True
            self._changed.notify_all()

    def forget_before(self, row: int) -> None:
        """Drop the rows before this one, as far as they have been sent."""
        with self._changed:
            spent = max(0, min(row * self._row_bytes, self._sent) - self._first)
            del self._data[:spent]
            self._first += spent

    def rewind(self) -> None:
        """Go back to the oldest row that is kept, to send from there on a new connection."""
        with self._changed:
            self._confirmed = self._sent = self._first

    def _can_go_on(self) -> bool:
        return not self._is_ahead if self._unsent else self._is_complete

    @property
    def _is_ahead(self) -> bool:
        return self._sent - self._confirmed >= _MOST_UNCONFIRMED_BYTES

    @property
    def _unsent(self) -> int:
        return self._first + len(self._data) - self._sent

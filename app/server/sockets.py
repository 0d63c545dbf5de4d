"""uvicorn's WebSocket protocol, made to hold one frame at a time and to let go of a client that does not read."""

from uvicorn._types import ASGIReceiveEvent
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

# How long a client may take to read what is left for it: once its stream is over, and once the service stops.
_AFTER_THE_END_SECONDS, _AT_SHUTDOWN_SECONDS = 10, 2


class StreamProtocol(WebSocketsSansIOProtocol):
    """The WebSocket protocol of streams. A close waits for ever for the client to read, so an abort follows it."""

    async def receive(self) -> ASGIReceiveEvent:
        """Take the next frame, and only then read on. uvicorn would read ahead."""
        if self.read_paused and self.queue.empty():
            self.read_paused = False
            self.transport.resume_reading()
        return await self.queue.get()

    async def run_asgi(self) -> None:
        """Serve the stream, then give the client a while to read what is left."""
        await super().run_asgi()
        self._abort_after(_AFTER_THE_END_SECONDS)

    def shutdown(self) -> None:
        """Close the stream because the service stops."""
        super().shutdown()
        self._abort_after(_AT_SHUTDOWN_SECONDS)

    def _abort_after(self, seconds: float) -> None:
        if not self.disconnected:
            self.loop.call_later(seconds, self.transport.abort)

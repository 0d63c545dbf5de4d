"""The WebSocket of a stream. For back-pressure, a frame is read only when the one before is done."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Awaitable
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, WebSocket, WebSocketDisconnect, status

from app.core.json_values import to_json
from app.core.validation import validate
from app.streaming.opening import Opening
from app.streaming.session import Message, Session
from app.system.resources import naming_exhaustion
from app.web.bodies import parse_json
from app.web.keys import NOBODY
from app.web.problems import RefusedError, problem_of
from app.web.state import State, state_of
from models_store import Version
from solver import InvalidInputError, SparsefuseError

logger = logging.getLogger("sparsefuse")
router = APIRouter()

_OPENING_SECONDS = 10
_REVIEW_LOOK_UP_SECONDS = 5
_KEY_CHECK_SECONDS = 0.25
_LONGEST_OPENING_BYTES = 2**17
_CLOSE_CODES = {
    413: status.WS_1009_MESSAGE_TOO_BIG,
    500: status.WS_1011_INTERNAL_ERROR,
    503: status.WS_1013_TRY_AGAIN_LATER,
}


@router.websocket("/stream")
async def stream(socket: WebSocket) -> None:
    """Serve one stream: take live samples over a WebSocket, and send back the events found in them."""
    service = await state_of(socket)
    connection, started, outcome = _Connection(socket, service), time.monotonic(), "ended"
    service.metrics.restore_files()
    try:
        await socket.accept()
        with naming_exhaustion():
            await connection.serve()
    except WebSocketDisconnect:
        outcome = "client_gone"
    except Exception as error:
        if not isinstance(error, SparsefuseError):
            logger.exception("unexpected failure")
        outcome = await connection.fail(error)
    service.metrics.stream_ends.labels(outcome).inc()
    fields = {"outcome": outcome, "seconds": round(time.monotonic() - started, 1), **connection.log_fields}
    logger.info("stream", extra={"fields": fields})


class _Connection:
    def __init__(self, socket: WebSocket, service: State) -> None:
        self._socket, self._service = socket, service
        self._idle_seconds = service.settings.stream_idle_seconds
        self.log_fields: dict[str, Any] = {}

    async def serve(self) -> None:
        """Read the first message, then answer frames until the stream ends."""
        # The key is checked first, so that unauthenticated clients cannot use up the limit on open streams.
        opening = await self._opening()
        self.log_fields["key"] = self._service.caller.name
        with self._service.streams.admit():
            version = await asyncio.to_thread(_load_version, opening, self._service)
            self.log_fields |= {"dictionary": version.name, "version": version.number}
            session = await self._service.streams.run(Session, opening, version, self._service)
            await self._send([session.initial_message()])
            polling = asyncio.create_task(_poll_review(session))
            try:
                async with _while_key_is_valid(self._service):
                    await self._answer_frames(session)
            finally:
                polling.cancel()
        await self._with_timeout(self._socket.close())

    async def _answer_frames(self, session: Session) -> None:
        pool = self._service.streams
        try:
            while not session.has_ended:
                await self._drain(session, await pool.run(session.start_frame, await self._receive(self._idle_seconds)))
        except SparsefuseError:
            if not (session.has_ended or session.is_busy):  # report what was found before the error
                await self._drain(session, await pool.run(session.end))
            raise

    async def fail(self, error: Exception) -> str:
        """Send the error to the client, close the socket, and return the error's code."""
        problem = problem_of(error)
        with suppress(WebSocketDisconnect):
            await self._send(
                [{"type": "error", "status": problem.status, "code": problem.code, "detail": problem.detail}]
            )
            code = _CLOSE_CODES.get(problem.status, status.WS_1008_POLICY_VIOLATION)
            await self._with_timeout(self._socket.close(code, problem.code))
        return problem.code

    async def _opening(self) -> Opening:
        settings = self._service.settings
        text = await self._receive(min(_OPENING_SECONDS, self._idle_seconds))
        if isinstance(text, bytes) or len(text) > _LONGEST_OPENING_BYTES:
            raise InvalidInputError('the first message must be short JSON text, such as {"dictionary": "name"}')
        document = parse_json(text.encode(), settings, "the first message")
        # `AccessControl` has already checked a key that came in the headers.
        if self._service.caller is NOBODY:
            offered = str(document.get("api_key", ""))
            caller = await self._service.keys.identify(offered, how='as "api_key" in the first message')
            self._service = replace(self._service, caller=caller)
        return validate(Opening, document)

    async def _drain(self, session: Session, messages: list[Message]) -> None:
        """Send `messages`, then step the session and send its output until its work is done."""
        await self._send(messages)
        while session.is_busy:
            await self._send(await self._service.streams.run(session.step))

    async def _receive(self, seconds: float) -> bytes | str:
        try:
            async with asyncio.timeout(seconds):
                message = await self._socket.receive()
        except TimeoutError:
            detail = f"nothing came for {seconds:g} s; an empty frame keeps a stream open"
            raise RefusedError(408, "idle", detail) from None
        if message["type"] == "websocket.disconnect":
            raise WebSocketDisconnect(message["code"])
        frame: bytes | str = message["text"] if message.get("bytes") is None else message["bytes"]
        self._service.settings.check("max_frame_bytes", len(frame), "this frame", "send smaller ones")
        return frame

    async def _send(self, messages: list[Message]) -> None:
        for message in messages:
            await self._with_timeout(self._socket.send_text(to_json(message).decode()))

    async def _with_timeout(self, sending: Awaitable[None]) -> None:
        """Await a send, and treat a client that has stopped reading for too long as disconnected."""
        try:
            async with asyncio.timeout(self._idle_seconds):
                await sending
        except (TimeoutError, RuntimeError):  # the latter once the server has closed the connection
            raise WebSocketDisconnect(status.WS_1006_ABNORMAL_CLOSURE) from None


@asynccontextmanager
async def _while_key_is_valid(service: State) -> AsyncIterator[None]:
    """Interrupt the block with a 401 as soon as the caller's key is revoked or expires, even while nothing comes."""

    async def watch() -> RefusedError:
        while True:
            await asyncio.sleep(_KEY_CHECK_SECONDS)
            try:
                service.keys.check_still_valid(service.caller)
            except RefusedError as refusal:
                cutoff.reschedule(0)
                return refusal

    try:
        async with asyncio.timeout(None) as cutoff:
            watcher = asyncio.create_task(watch())
            try:
                yield
            finally:
                watcher.cancel()
    except TimeoutError:
        raise watcher.result() from None


async def _poll_review(session: Session) -> None:
    """Refresh the session's review setting now and then, in its own task so that no frame waits for the store."""
    while True:
        await asyncio.sleep(_REVIEW_LOOK_UP_SECONDS)
        await asyncio.to_thread(session.look_up_review)


def _load_version(opening: Opening, service: State) -> Version:
    """Load and check the version that a stream asks for, and prepare its matrices.

    That may take seconds, so it runs outside the stream pool, where other streams would wait for it.
    """
    version = service.version(opening.dictionary, opening.version)
    version.check_id(opening.version_id)
    version.check_id(opening.resume.version_id if opening.resume else None)
    service.predictor(version).classifier.check_method(opening.model, opening.params)
    return version

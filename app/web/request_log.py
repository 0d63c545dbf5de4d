"""Request ids, the access log and the metrics of requests."""

import logging
import re
import secrets
import time
from http import HTTPStatus
from typing import Any

from starlette.datastructures import Headers
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.monitoring.logs import request_fields, request_id
from app.monitoring.metrics import Metrics
from app.system.resources import naming_exhaustion
from app.web.prefix import route_path
from app.web.problems import problem_response

logger = logging.getLogger("sparsefuse")


class RequestLog:
    """ASGI middleware that gives each request an id, logs and counts it, and answers unexpected errors with a 500."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on under its id, and then log and count it. WebSockets pass through untouched."""
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        self.metrics.restore_files()
        offered = Headers(scope=scope).get("x-request-id", "")
        identifier = offered if re.fullmatch(r"[\w.-]{1,64}", offered, re.ASCII) else secrets.token_hex(8)
        token, started, status = request_id.set(identifier), time.perf_counter(), 0
        annotations: dict[str, Any] = {}
        annotations_token = request_fields.set(annotations)

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                added = [(b"x-request-id", identifier.encode()), (b"x-content-type-options", b"nosniff")]
                message["headers"] = [*message.get("headers", []), *added]
            await send(message)

        try:
            with naming_exhaustion():
                await self.app(scope, receive, send_with_id)
        except Exception as error:
            logger.exception("unexpected failure")
            if not status:
                await problem_response(error, route_path(scope))(scope, receive, send_with_id)
        finally:
            seconds, route = time.perf_counter() - started, getattr(scope.get("route"), "path", "other")
            self.metrics.requests.labels(route, status).inc()
            self.metrics.request_seconds.labels(route).observe(seconds)
            if "answers" in annotations:
                self.metrics.record_latency(annotations["dictionary"], route, seconds)
            # Neither the query string nor any header is logged: a key could be in them.
            fields = {
                "method": scope["method"],
                "path": route_path(scope)[:200],
                "status": status,
                "ms": round(1e3 * seconds, 1),
                **annotations,
            }
            if status == HTTPStatus.UNAUTHORIZED and scope.get("client"):  # nothing else may say who it was
                fields["client"] = scope["client"][0]
            logger.log(logging.DEBUG if "/health/" in route else logging.INFO, "request", extra={"fields": fields})
            request_id.reset(token)
            request_fields.reset(annotations_token)

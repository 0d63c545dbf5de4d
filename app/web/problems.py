"""Turning every error into an RFC 9457 problem document."""

import logging
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from http import HTTPStatus
from typing import Annotated, Literal, get_args

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import WithJsonSchema
from starlette.exceptions import HTTPException

from app.core.validation import describe_faults
from app.monitoring.logs import annotate
from app.readers.bad_files import BadFilesError
from app.system.resources import ExhaustedError, OverloadedError
from app.web.prefix import route_path
from app.web.responses import json_response
from models_store.errors import (
    ConflictError,
    DamagedError,
    NotFoundError,
    StaleTagError,
    StoreFullError,
    UnavailableError,
)
from solver import InvalidInputError, LimitError, SparsefuseError

logger = logging.getLogger("sparsefuse")

MEDIA_TYPE = "application/problem+json"
_LONGEST_DETAIL_BYTES = 1_500

Code = Literal[
    "unauthorized",
    "key_expired",
    "key_revoked",
    "forbidden",
    "read_only_key",
    "host_not_allowed",
    "origin_not_allowed",
    "not_found",
    "method_not_allowed",
    "body_incomplete",
    "client_gone",
    "idle",
    "conflict",
    "name_taken",
    "precondition_failed",
    "over_limit",
    "unsupported_encoding",
    "invalid_input",
    "no_solution",
    "no_encoder",
    "idempotency_key_reused",
    "internal_error",
    "store_damaged",
    "store_too_new",
    "overloaded",
    "store_unavailable",
    "no_executable_memory",
    "timeout",
    "store_full",
]


@dataclass(frozen=True)
class Problem:
    """An error, as an RFC 9457 problem document."""

    type: str
    """Always "about:blank"."""
    title: str
    """The name of the HTTP status."""
    status: int
    """The HTTP status."""
    code: Annotated[str, WithJsonSchema({"type": "string", "enum": list(get_args(Code))})]
    """The kind of error, for programs."""
    detail: str
    """The cause and what to do, for people."""


class RefusedError(SparsefuseError):
    """An error of the HTTP layer, such as a wrong key or a timeout, which carries its own status and code."""

    def __init__(self, status: int, code: Code, detail: str) -> None:
        super().__init__(detail)
        self.status, self.code = status, code


_STATUSES = {
    InvalidInputError: 422,
    LimitError: 413,
    NotFoundError: 404,
    StaleTagError: 412,
    ConflictError: 409,
    StoreFullError: 507,
    UnavailableError: 503,
    OverloadedError: 503,
}


def media_type_at(path: str) -> str:
    """Choose the media type of an error. KServe's client shows the message only if that is plain JSON."""
    return "application/json" if _is_inference(path) else MEDIA_TYPE


def _is_inference(path: str) -> bool:
    return path == "/v2" or path.startswith("/v2/")


def problem_of(error: Exception) -> Problem:
    """Convert any exception to a problem document. An unexpected one becomes a 500 that hides its message."""
    if isinstance(error, RefusedError):
        status, code, detail = error.status, error.code, str(error)
    elif isinstance(error, SparsefuseError):
        status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 500)
        code, detail = error.code, str(error)
    elif isinstance(error, RequestValidationError):
        status, code, detail = 422, InvalidInputError.code, describe_faults(error.errors())
    elif isinstance(error, HTTPException):
        status = error.status_code
        code, detail = HTTPStatus(status).name.lower(), f"{error.detail}; /docs lists the routes"
    else:
        status, code, detail = 500, "internal_error", "the service failed unexpectedly; its log has the cause"
    longest = None if isinstance(error, BadFilesError) else _LONGEST_DETAIL_BYTES
    detail = detail.encode(errors="replace")[:longest].decode(errors="ignore")
    return Problem(type="about:blank", title=HTTPStatus(status).phrase, status=status, code=code, detail=detail)


def problem_response(error: Exception, path: str) -> Response:
    """Build the HTTP response for an error in a request to `path`."""
    problem = problem_of(error)
    annotate(code=problem.code)
    own_headers: Mapping[str, str] = (error.headers or {}) if isinstance(error, HTTPException) else {}
    headers = {503: {"Retry-After": "1"}, 401: {"WWW-Authenticate": "Bearer"}}.get(problem.status, own_headers)
    # Clients of the Open Inference Protocol look for the message under "error".
    extra = {"error": problem.detail} if _is_inference(path) else {}
    return json_response(asdict(problem) | extra, problem.status, headers, media_type_at(path))


def logged_problem_response(error: Exception, path: str) -> Response:
    """Build the response for an expected error, and log it if an operator has to act."""
    if isinstance(error, DamagedError | UnavailableError | ExhaustedError):
        logger.error("%s", error, extra={"fields": {"cause": error.__cause__ and str(error.__cause__)[:500]}})
    return problem_response(error, path)


def install(app: FastAPI) -> None:
    """Register the exception handlers that answer expected errors with problem documents."""

    async def handle(request: Request, error: Exception) -> Response:
        return logged_problem_response(error, route_path(request.scope))

    for kind in (SparsefuseError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)

"""Every error as an RFC 9457 problem document."""

import difflib
import logging
from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from app.resources import ExhaustedError
from app.web.responses import json_response
from models_store.errors import DamagedError, NotFoundError, StoreFullError, UnavailableError
from solver import InvalidInputError, LimitError, SparsefuseError
from solver.common.errors import quote

logger = logging.getLogger("sparsefuse")

MEDIA_TYPE = "application/problem+json"
_LONGEST_DETAIL_BYTES = 1_500


class Problem(BaseModel):
    type: str
    title: str
    status: int
    code: str
    detail: str


class RefusedError(SparsefuseError):
    """A refusal that concerns HTTP alone."""

    def __init__(self, status: int, code: str, detail: str) -> None:
        super().__init__(detail)
        self.status, self.code = status, code


_STATUSES = {
    InvalidInputError: 422,
    LimitError: 413,
    NotFoundError: 404,
    StoreFullError: 507,
    UnavailableError: 503,
    ExhaustedError: 503,
}


def responses(prefix: str) -> dict[int | str, dict[str, Any]]:
    """The errors of the routes under `prefix`, for OpenAPI."""
    content = {_media_type_at(prefix): {"schema": Problem.model_json_schema()}}
    return {
        "4XX": {"description": "The request was refused", "content": content},
        "5XX": {"description": "The service could not do it", "content": content},
    }


def _media_type_at(path: str) -> str:
    """KServe's client shows an error's message only if its type is plain JSON."""
    return "application/json" if _is_inference(path) else MEDIA_TYPE


def _is_inference(path: str) -> bool:
    return path == "/v2" or path.startswith("/v2/")


def problem_response(error: Exception, path: str) -> Response:
    headers: Mapping[str, str] = {}
    if isinstance(error, RefusedError):
        status, code, detail = error.status, error.code, str(error)
    elif isinstance(error, SparsefuseError):
        status = next((status for kind, status in _STATUSES.items() if isinstance(error, kind)), 500)
        code, detail = error.code, str(error)
    elif isinstance(error, RequestValidationError):
        status, code, detail = 422, InvalidInputError.code, describe_faults(error.errors())
    elif isinstance(error, HTTPException):
        status, headers = error.status_code, error.headers or {}
        code, detail = HTTPStatus(status).name.lower(), f"{error.detail}; /docs lists the routes"
    else:
        status, code, detail = 500, "internal_error", "the service failed unexpectedly; its log has the cause"
    headers = {503: {"Retry-After": "1"}, 401: {"WWW-Authenticate": "Bearer"}}.get(status, headers)
    detail = detail.encode(errors="replace")[:_LONGEST_DETAIL_BYTES].decode(errors="ignore")
    problem = Problem(type="about:blank", title=HTTPStatus(status).phrase, status=status, code=code, detail=detail)
    # Clients of the Open Inference Protocol look for the message under "error".
    extra = {"error": detail} if _is_inference(path) else {}
    return json_response(problem.model_dump() | extra, status, headers, _media_type_at(path))


def describe_faults(faults: Sequence[Mapping[str, Any]], fields: Iterable[str] = ()) -> str:
    """Pydantic's findings in a sentence each, without the values that caused them."""
    sentences = []
    for fault in faults[:4]:
        # Pydantic also lists which member of a union it tried; that is no place in the user's document.
        place = ".".join(str(part)[:40] for part in fault["loc"] if not _is_type_name(str(part)))
        if fault["type"] == "extra_forbidden":
            close = difflib.get_close_matches(str(fault["loc"][-1])[:40], list(fields), 1)
            sentences.append(f"unknown field {quote(place)}" + (f", did you mean {quote(close[0])}?" if close else ""))
        elif fault["type"] == "union_tag_invalid":
            sentences.append(f"{place}.kind: should be one of {fault['ctx']['expected_tags']}")
        else:
            sentences.append(f"{place or 'the body'}: {fault['msg'].removeprefix('Value error, ')}")
    return "; ".join(dict.fromkeys(sentences))


def _is_type_name(part: str) -> bool:
    return part in ("str", "int", "float") or part.startswith(("constrained-", "literal[", "dict[", "list[", "tuple["))


def install(app: FastAPI) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        if isinstance(error, DamagedError | UnavailableError | ExhaustedError):
            logger.error("%s", error, extra={"fields": {"cause": error.__cause__ and str(error.__cause__)[:500]}})
        return problem_response(error, request.scope["path"])

    for kind in (SparsefuseError, RequestValidationError, HTTPException):
        app.add_exception_handler(kind, handle)

"""Logs as one JSON object a line, each with the id of the request that caused it."""

import json
import logging
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

request_id: ContextVar[str | None] = ContextVar("request_id", default=None)
request_fields: ContextVar[dict[str, Any]] = ContextVar("request_fields")


def annotate(**fields: object) -> None:
    """Add fields to the line that the current request will be logged with, from any of its threads."""
    request_fields.get({}).update(fields)


class JsonFormatter(logging.Formatter):
    """Formats each log record as one line of JSON."""

    def format(self, record: logging.LogRecord) -> str:
        """Render a record as JSON, with the current request's id and the record's extra `fields`."""
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
            "request_id": request_id.get(),
            **getattr(record, "fields", {}),
            "exception": self.formatException(record.exc_info) if record.exc_info else None,
        }
        return json.dumps({name: value for name, value in entry.items() if value is not None})


class WithoutWebSockets(logging.Filter):
    """Drops the info and debug records about WebSockets, which may hold an API key.

    uvicorn logs a WebSocket's query string, and at the debug level its headers and frames.
    """

    def filter(self, record: logging.LogRecord) -> bool:
        """Whether to keep the record: it is a warning or worse, or does not come from WebSocket code."""
        is_about_one = "websockets" in record.pathname
        return record.levelno > logging.INFO or not is_about_one


def configuration(level: str) -> dict[str, Any]:
    """Build the `dictConfig` settings that log JSON lines to standard error."""
    return {
        "version": 1,
        "disable_existing_loggers": False,
        "formatters": {"json": {"()": f"{__name__}.JsonFormatter"}},
        "filters": {"keys": {"()": f"{__name__}.WithoutWebSockets"}},
        "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "json", "filters": ["keys"]}},
        "root": {"handlers": ["stderr"], "level": "WARNING"},
        "loggers": {name: {"level": level.upper()} for name in ("sparsefuse", "uvicorn")},
    }

"""The command line's side of the HTTP interface."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import httpx

from app.cli.output import progress_bar

DEFAULT_URL = "http://127.0.0.1:8000"
_CHUNK_BYTES = 2**18

REFUSED, USAGE, UNREACHABLE, INCONCLUSIVE = 1, 2, 3, 4


class CommandError(Exception):
    def __init__(self, message: str, exit_code: int = REFUSED) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def call(url: str, method: str, path: str, headers: dict[str, str] | None = None, **content: Any) -> httpx.Response:
    key = os.environ.get("SPARSEFUSE_API_KEY") or os.environ.get("SPARSEFUSE_READ_ONLY_API_KEY")
    headers = (headers or {}) | ({"Authorization": f"Bearer {key}"} if key else {})
    try:
        response = httpx.request(
            method, url.rstrip("/") + path, headers=headers, timeout=httpx.Timeout(3600, connect=5), **content
        )
    except (httpx.TransportError, httpx.InvalidURL) as error:
        raise CommandError(
            f"no answer from {url} ({type(error).__name__}); start it with `sparsefuse serve`, or pass --url",
            UNREACHABLE,
        ) from error
    if response.is_success:
        return response
    if response.headers.get("content-type") == "application/problem+json":
        raise CommandError(response.json()["detail"])
    raise CommandError(f"{url} answered {response.status_code} {response.reason_phrase}; is it a sparsefuse service?")


def send(
    url: str,
    method: str,
    path: str,
    files: dict[str, Path],
    fields: dict[str, Any],
    background: dict[str, Path] | None = None,
) -> Any:
    """Send files with their fields, or a JSON file as the request itself, with a progress bar on a terminal."""
    fields = {name: value for name, value in fields.items() if value is not None}
    try:
        parts = [("file", (name, file.read_bytes())) for name, file in files.items()]
        parts += [("background", (name, file.read_bytes())) for name, file in (background or {}).items()]
        if not parts:
            return call(url, method, path, json=fields).json()
        if len(parts) == 1 and parts[0][1][0].lower().endswith(".json"):
            document = json.loads(parts[0][1][1])
            if "classify" in path and "events" not in document:
                document = {"events": [document]}
            request = httpx.Request(
                method,
                DEFAULT_URL,
                content=json.dumps({**document, **fields}),
                headers={"Content-Type": "application/json"},
            )
        else:
            form = {name: value if isinstance(value, str) else json.dumps(value) for name, value in fields.items()}
            request = httpx.Request(method, DEFAULT_URL, data=form, files=parts)
    except (OSError, ValueError, TypeError) as error:
        raise CommandError(f"cannot read the input: {error}", USAGE) from error
    body = request.read()
    with progress_bar(f"sending {len(parts)} file{'s' * (len(parts) != 1)}") as report:

        def chunks() -> Iterator[bytes]:
            for start in range(0, len(body), _CHUNK_BYTES):
                yield body[start : start + _CHUNK_BYTES]
                report(start / len(body), None)
            report(1, "waiting for the answer")

        headers = {name: request.headers[name] for name in ("Content-Type", "Content-Length")}
        return call(url, method, path, headers, content=chunks()).json()

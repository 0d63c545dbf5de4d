"""The command line's side of the HTTP interface."""

import json
import os
from pathlib import Path
from typing import Any

import httpx

DEFAULT_URL = "http://127.0.0.1:8000"

REFUSED, USAGE, UNREACHABLE, INCONCLUSIVE = 1, 2, 3, 4


class CommandError(Exception):
    def __init__(self, message: str, exit_code: int = REFUSED) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def call(url: str, method: str, path: str, **content: Any) -> httpx.Response:
    key = os.environ.get("SPARSEFUSE_API_KEY") or os.environ.get("SPARSEFUSE_READ_ONLY_API_KEY")
    headers = {"Authorization": f"Bearer {key}"} if key else {}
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


def send(url: str, method: str, path: str, paths: list[Path], fields: dict[str, Any]) -> Any:
    """Send files with their fields, or a JSON file as the request itself."""
    fields = {name: value for name, value in fields.items() if value is not None}
    try:
        if len(paths) == 1 and paths[0].suffix.lower() == ".json":
            return call(url, method, path, json={**json.loads(paths[0].read_bytes()), **fields}).json()
        files = [("file", (file.name, file.read_bytes())) for file in paths]
    except (OSError, ValueError) as error:
        raise CommandError(f"cannot read the input: {error}", USAGE) from error
    form = {name: value if isinstance(value, str) else json.dumps(value) for name, value in fields.items()}
    return call(url, method, path, data=form, files=files).json()

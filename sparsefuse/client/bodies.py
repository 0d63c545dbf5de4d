"""The body of a request: fields as JSON, or files and fields as a form."""

import json
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import httpx

from sparsefuse.client.inputs.paths import File
from sparsefuse.client.inputs.plain import to_json
from sparsefuse.errors import LocalFileError


class Body(NamedTuple):
    """An encoded request body with its media type."""

    content: bytes
    content_type: str


def body_of(
    fields: Mapping[str, Any], files: Sequence[File] = (), background: Sequence[File] = (), *, many: bool = True
) -> Body:
    """Encode fields as JSON, or files and fields as a multipart form. Fields that are None are left out.

    A lone JSON file is the request itself. Where the route takes `many` events, a single one is wrapped in a list.
    """
    given = {name: value for name, value in fields.items() if value is not None}
    everything = [*files, *background]
    if not everything:
        return _as_json(given)
    is_lone_json = len(everything) == 1 and everything[0].name.lower().endswith(".json")
    # With a payload it is a recording from Edge Impulse, which the service reads as a file.
    if is_lone_json and "payload" not in (document := _document(everything[0])):
        if many and document.keys() & {"signals", "segments"}:
            document = {"events": [document]}
        return _as_json(document | given)
    form = {name: value if isinstance(value, str) else to_json(value) for name, value in given.items()}
    parts = [("file", file) for file in files]
    # Without a file name, the service would take this part for a field.
    parts += [("background", File(name or "background", content)) for name, content in background]
    try:
        # httpx encodes a form only as part of a request. This one is never sent.
        request = httpx.Request("POST", "/", data=form, files=parts)
        return Body(request.read(), request.headers["Content-Type"])
    except UnicodeError as error:
        raise LocalFileError("a file's name or an option is not valid Unicode; rename it") from error


def _document(file: File) -> dict[str, Any]:
    try:
        document = json.loads(file.content)
    except (ValueError, RecursionError) as error:
        raise LocalFileError(f"{file.name} is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise LocalFileError(f"{file.name} must hold a JSON object, {{...}}")
    return document


def _as_json(document: dict[str, Any]) -> Body:
    return Body(to_json(document).encode(), "application/json")

"""The body of a request: fields as JSON, or files and fields as a form."""

import json
import secrets
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import httpx

from sparsefuse.client.inputs.paths import File, naming_file_errors, size_of
from sparsefuse.client.inputs.plain import to_json
from sparsefuse.errors import LocalFileError

_CHUNK_BYTES = 2**18
_LEFT_ON_DISK_FROM_BYTES = 2**20


class _OnDisk(NamedTuple):
    path: Path
    size: int


@dataclass(frozen=True)
class Body:
    """What a request carries: fields, and files under the names of their parts. It is encoded when it is first sent."""

    fields: dict[str, Any]
    parts: list[tuple[str, File]] = field(default_factory=list)

    @cached_property
    def encoded(self) -> "Encoded":
        """As JSON, or with files as a multipart form."""
        if not self.parts:
            return Encoded([to_json(self.fields).encode()], "application/json")
        form = {name: value if isinstance(value, str) else to_json(value) for name, value in self.fields.items()}
        return _as_form(form, self.parts)


class Encoded(NamedTuple):
    """A body's bytes with their media type. Large files stay on the disk until they are sent."""

    pieces: list[bytes | _OnDisk]
    content_type: str

    @property
    def size(self) -> int:
        return sum(piece.size if isinstance(piece, _OnDisk) else len(piece) for piece in self.pieces)

    def chunks(self) -> Iterator[bytes]:
        """Yield its bytes from the start. A file that has grown meanwhile is sent as it was."""
        for piece in self.pieces:
            if isinstance(piece, _OnDisk):
                yield from _chunks_of(piece)
            else:
                yield from (piece[start : start + _CHUNK_BYTES] for start in range(0, len(piece), _CHUNK_BYTES))


def _chunks_of(piece: _OnDisk) -> Iterator[bytes]:
    with naming_file_errors("read", piece.path), piece.path.open("rb") as file:
        for start in range(0, piece.size, _CHUNK_BYTES):
            wanted = min(_CHUNK_BYTES, piece.size - start)
            if len(chunk := file.read(wanted)) < wanted:
                raise LocalFileError(f"{piece.path} has shrunk while it was being sent")
            yield chunk


def body_of(
    fields: Mapping[str, Any], files: Sequence[File] = (), background: Sequence[File] = (), *, many: bool = True
) -> Body:
    """Put fields and files together. Fields that are None are left out.

    A lone JSON file is the request itself. Where the route takes `many` events, a single one is wrapped in a list.
    """
    given = {name: value for name, value in fields.items() if value is not None}
    everything = [*files, *background]
    if not everything:
        return Body(given)
    is_lone_json = len(everything) == 1 and everything[0].name.lower().endswith(".json")
    # With a payload it is a recording from Edge Impulse, which the service reads as a file.
    if is_lone_json and "payload" not in (document := _document(everything[0])):
        if many and document.keys() & {"signals", "segments"}:
            document = {"events": [document]}
        return Body(document | given)
    parts = [("file", file) for file in files]
    # Without a file name, the service would take this part for a field.
    parts += [("background", File(name or "background", content)) for name, content in background]
    return Body(given, parts)


def _as_form(fields: dict[str, str], parts: list[tuple[str, File]]) -> Encoded:
    placeholder, large, encoded = secrets.token_hex().encode(), [], []
    for part, file in parts:
        # A pipe has no size, and can be opened only once.
        path = file.content if isinstance(file.content, Path) and file.content.is_file() else None
        if path and (size := size_of(path)) >= _LEFT_ON_DISK_FROM_BYTES:
            large.append(_OnDisk(path, size))
            encoded.append((part, (file.name, placeholder)))
        else:
            encoded.append((part, (file.name, file.read())))
    try:
        # httpx encodes a form only as part of a request. This one is never sent.
        request = httpx.Request("POST", "/", data=fields, files=encoded)
        first, *between = request.read().split(placeholder)
    except UnicodeError as error:
        raise LocalFileError("a file's name or an option is not valid Unicode; rename it") from error
    pieces: list[bytes | _OnDisk] = [first]
    for on_disk, after in zip(large, between, strict=True):
        pieces += [on_disk, after]
    return Encoded(pieces, request.headers["Content-Type"])


def _document(file: File) -> dict[str, Any]:
    try:
        document = json.loads(file.read())
    except (ValueError, RecursionError) as error:
        raise LocalFileError(f"{file.name} is not valid JSON: {error}") from None
    if not isinstance(document, dict):
        raise LocalFileError(f"{file.name} must hold a JSON object, {{...}}")
    return document

"""Parsing the bytes of a request into checked fields and files. Nothing here touches the disk."""

import codecs
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import orjson
from pydantic import BaseModel
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from app.readers.file import File
from app.readers.text import check_json_size
from app.settings import Settings
from app.web.problems import RefusedError
from app.web.validation import Fields, validate
from solver import InvalidInputError
from solver.common.errors import quote

_MOST_FORM_FIELDS = 100
_TEXT_FIELDS = ("dictionary", "label", "id", "group", "label_column", "background_label")


@dataclass(frozen=True)
class Body:
    """A request's body with its headers and query string, read in full so that a worker thread can parse it."""

    data: bytes
    headers: Mapping[str, str]
    query: Mapping[str, str]
    settings: Settings

    def inflated(self) -> bytes:
        """Decompress the body as its Content-Encoding says, within the limit on its size."""
        encoding = self.headers.get("content-encoding", "identity").lower()
        if encoding == "identity":
            return self.data
        if encoding not in ("gzip", "deflate"):
            raise RefusedError(415, "unsupported_encoding", f"cannot undo {quote(encoding)}; send gzip or plain bytes")
        inflater = zlib.decompressobj(32 + zlib.MAX_WBITS)
        try:
            data = inflater.decompress(self.data, self.settings.max_body_bytes + 1)
        except zlib.error:
            raise InvalidInputError(f"the body is not valid {encoding}; check its Content-Encoding") from None
        self.settings.check("max_body_bytes", len(data), "the unpacked body is at least", "send less at a time")
        if not inflater.eof or inflater.unused_data:
            raise InvalidInputError(f"the {encoding} stream is cut short or has bytes after its end; pack it again")
        return data

    def parse(self, schema: type[Fields]) -> tuple[Fields, list[File]]:
        """Parse the body into fields that are validated against `schema`, and uploaded files.

        It may be a JSON document, a form, or one bare file whose fields are in the query string.
        """
        data = self.inflated()
        media_type, options = parse_options_header(self.headers.get("content-type"))
        texts, document = dict(self.query), {}
        files: list[File] = []
        if media_type.lower() == b"multipart/form-data":
            form, files = _parse_form(
                data, options.get(b"boundary", b""), {"background"} & schema.model_fields.keys(), self.settings
            )
            texts |= form
        elif media_type.lower().endswith(b"json") or data[:64].lstrip(codecs.BOM_UTF8 + b" \t\r\n")[:1] == b"{":
            document = parse_json(data, self.settings) if data else {}
            if "payload" in document:  # no request has one, but a recording from Edge Impulse does
                document, files = {}, [File("", data)]
        elif data:
            files = [File("", data)]
        fields = {name: _field_value(name, text, schema, self.settings) for name, text in texts.items()}
        if isinstance(events := (fields | document).get("events"), list):
            # Before they are validated one by one, which is what takes the time.
            self.settings.check(
                getattr(schema, "events_limit", "max_atoms"), len(events), "events", "send fewer at a time"
            )
        return validate(schema, fields | document), files


def parse_json(data: bytes, settings: Settings, what: str = "the body") -> dict[str, Any]:
    """Parse a JSON object within the limits on size and nesting. `what` names it in the error if it is no object."""
    document = _loads(data, settings)
    if not isinstance(document, dict):
        raise InvalidInputError(f"{what} must be a JSON object, {{...}}")
    return document


def _loads(data: bytes, settings: Settings) -> Any:
    check_json_size(data, settings)
    try:
        document = orjson.loads(data)
    except orjson.JSONDecodeError:
        # The slower reader also takes UTF-16, a byte-order mark and NaN, so that a NaN can be refused by its place.
        try:
            document = json.loads(data)
        except RecursionError:
            settings.check("max_nesting", 1000, "JSON nesting is at least", "flatten it")
        except json.JSONDecodeError as error:
            raise InvalidInputError(
                f"not valid JSON: {error.msg} at line {error.lineno}, column {error.colno}"
            ) from None
        except ValueError:
            raise InvalidInputError("not valid JSON: save it as UTF-8, with numbers of a usual length") from None
    level, depth = [document], 0
    while level := [node for node in level if isinstance(node, dict | list)]:
        depth += 1
        settings.check("max_nesting", depth, "JSON nesting is at least", "flatten it")
        # Lists that start with a number are data, which is checked value by value later.
        members = (node.values() if isinstance(node, dict) else node for node in level if not _starts_with_number(node))
        level = [member for group in members for member in group]
    return document


def _starts_with_number(node: object) -> bool:
    return isinstance(node, list) and bool(node) and isinstance(node[0], int | float)


def _field_value(name: str, text: str, schema: type[BaseModel], settings: Settings) -> Any:
    """Parse a form or query field as JSON, unless it is meant to be text: the label 01 must not become a number."""
    field = schema.model_fields.get(name)
    if field is None or name in _TEXT_FIELDS:
        return text
    try:
        return _loads(text.encode(), settings)
    except InvalidInputError as error:
        if text.lstrip().startswith(("{", "[")):
            raise InvalidInputError(f"field {quote(name)} is {error}") from None
        return text


def _parse_form(
    data: bytes, boundary: bytes, file_fields: set[str], settings: Settings
) -> tuple[dict[str, str], list[File]]:
    texts: dict[str, str] = {}
    files: list[File] = []
    for disposition, content in _parts(data, boundary, settings.max_files + _MOST_FORM_FIELDS):
        options = parse_options_header(disposition)[1]
        name = options.get(b"name", b"").decode(errors="replace")
        if name == "file" and b"filename" not in options and len(content) < 300 and b"\n" not in content:
            raise InvalidInputError('the part "file" holds a name, not a file; with curl, write -F file=@NAME')
        if name == "file" or (name in file_fields and b"filename" in options):
            files.append(File(options.get(b"filename", b"").decode(errors="replace"), content, name))
            settings.check("max_files", len(files), "files in this request, at least", "send fewer")
        elif name in texts:
            raise InvalidInputError(f"the form has the field {quote(name)} twice; send it once")
        else:
            try:
                texts[name] = content.decode("utf-8-sig")
            except UnicodeDecodeError:
                raise InvalidInputError(
                    f'field {quote(name)} is not UTF-8 text; data goes in parts named "file"'
                ) from None
    return texts, files


def _parts(data: bytes, boundary: bytes, most: int) -> list[tuple[bytes, bytes]]:
    """Split a multipart form into each part's Content-Disposition and content."""
    parts: list[tuple[bytes, bytes]] = []
    header, disposition, ended = bytearray(), bytearray(), []
    pieces: list[bytes] = []

    def on_header_value(chunk: bytes, start: int, end: int) -> None:
        if header.lower() == b"content-disposition":
            disposition.extend(chunk[start:end])

    def on_part_end() -> None:
        parts.append((bytes(disposition), b"".join(pieces)))
        disposition.clear()
        pieces.clear()
        if len(parts) > most:
            raise RefusedError(413, "over_limit", f"the form has over {most:,} parts; send fewer files")

    try:
        MultipartParser(
            boundary,
            {
                "on_header_field": lambda chunk, start, end: header.extend(chunk[start:end]),
                "on_header_value": on_header_value,
                "on_header_end": header.clear,
                "on_part_data": lambda chunk, start, end: pieces.append(chunk[start:end]),
                "on_part_end": on_part_end,
                "on_end": lambda: ended.append(True),
            },
        ).write(data)
    except (FormParserError, IndexError):
        ended.clear()
    if not ended:
        raise InvalidInputError("the multipart form is malformed or cut short; check its boundary, or use curl -F")
    return parts

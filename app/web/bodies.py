"""Parsing the bytes of a request into checked fields and files."""

import codecs
import hashlib
import json
import zlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import IO, Any, cast

import orjson
from pydantic import BaseModel
from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header

from app.core.validation import Fields, validate
from app.readers import long_sound
from app.readers.file import File, OnDisk
from app.readers.text import check_json_size
from app.settings import Settings
from app.web.problems import RefusedError
from solver import InvalidInputError
from solver.common.cancellation import check_cancelled
from solver.common.errors import quote

_MOST_FORM_FIELDS = 100
_BYTES_AT_ONCE = 2**22
_TEXT_FIELDS = ("dictionary", "label", "id", "group", "label_column", "background_label", "note", "version_id")


@dataclass(frozen=True)
class Body:
    """A request's body with its headers and query string, read in full so that a worker thread can parse it."""

    content: bytes | OnDisk
    headers: Mapping[str, str]
    query: Mapping[str, str]
    settings: Settings

    @property
    def data(self) -> bytes:
        """All its bytes, in memory."""
        size = self.content.size if isinstance(self.content, OnDisk) else len(self.content)
        self.settings.check("max_body_bytes", size, "the body is at least", "send less at a time")
        return self.content.section(0, size) if isinstance(self.content, OnDisk) else self.content

    @property
    def _media_type(self) -> bytes:
        return parse_options_header(self.headers.get("content-type"))[0].lower()

    @property
    def _boundary(self) -> bytes:
        return parse_options_header(self.headers.get("content-type"))[1].get(b"boundary", b"")

    def digest(self) -> str:
        """Hash the body without what changes when it is sent again: its compression, and a form's boundary."""
        return hashlib.sha256(self.inflated().replace(self._boundary, b"")).hexdigest()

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
        is_on_disk = isinstance(self.content, OnDisk) and "content-encoding" not in self.headers
        content = self.content if is_on_disk else self.inflated()
        whole = None if self._media_type == b"multipart/form-data" else _file("", content, "file", 0, self.settings)
        texts, document = dict(self.query), {}
        files: list[File] = []
        if whole is None:
            file_fields = {"background"} & schema.model_fields.keys()
            form, files = _parse_form(content, self._boundary, file_fields, self.settings)
            # Swagger UI sends every field. From anywhere else, an empty one is a slip, such as an unset variable.
            is_from_docs = self.headers.get("referer", "").endswith("/docs")
            texts |= {name: text for name, text in form.items() if text or not is_from_docs}
        elif self._media_type.endswith(b"json") or whole.data[:64].lstrip(codecs.BOM_UTF8 + b" \t\r\n")[:1] == b"{":
            document = parse_json(whole.data, self.settings) if whole.data else {}
            if "payload" in document:  # no request has one, but a recording from Edge Impulse does
                document, files = {}, [whole]
        elif whole.data:
            files = [whole]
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
    if text in ("True", "False"):  # as clients in Python write them
        return text == "True"
    try:
        return _loads(text.encode(), settings)
    except InvalidInputError as error:
        if text.lstrip().startswith(("{", "[")):
            raise InvalidInputError(f"field {quote(name)} is {error}") from None
        return text


def _file(name: str, content: bytes | OnDisk, part: str, held: int, settings: Settings) -> File:
    """Make a file of a part of the body. Sound stays on the disk; all else is held, beside `held` bytes of others."""
    if isinstance(content, OnDisk) and part == "file" and (sound := long_sound.left_on_disk(name, content)):
        return sound
    size = content.size if isinstance(content, OnDisk) else len(content)
    settings.check(
        "max_body_bytes", held + size, "the body, but for long WAV and FLAC, is at least", "send less at a time"
    )
    return File(name, content.section(0, size) if isinstance(content, OnDisk) else content, part)


def _parse_form(
    body: bytes | OnDisk, boundary: bytes, file_fields: set[str], settings: Settings
) -> tuple[dict[str, str], list[File]]:
    texts: dict[str, str] = {}
    files: list[File] = []
    held = 0
    for disposition, place in _parts(body, boundary, settings.max_files + _MOST_FORM_FIELDS):
        options = parse_options_header(disposition)[1]
        name, file_name = (options.get(key, b"").decode(errors="replace") for key in (b"name", b"filename"))
        file = _file(file_name, place, name, held, settings)
        content, held = file.data, held + len(file.data)
        if name == "file" and b"filename" not in options and len(content) < 300 and b"\n" not in content:
            raise InvalidInputError('the part "file" holds a name, not a file; with curl, write -F file=@NAME')
        if name == "file" or (name in file_fields and b"filename" in options):
            files.append(file)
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


def _parts(body: bytes | OnDisk, boundary: bytes, most: int) -> list[tuple[bytes, bytes | OnDisk]]:
    """Split a multipart form into each part's Content-Disposition and content.

    Of a body on the disk, the contents are written over what has been parsed, end to end, and stay there.
    """
    parts: list[tuple[bytes, bytes | OnDisk]] = []
    header, disposition, ended = bytearray(), bytearray(), []
    contents = _ContentsOnDisk(body) if isinstance(body, OnDisk) else _ContentsInMemory()

    def on_header_value(chunk: bytes, start: int, end: int) -> None:
        if header.lower() == b"content-disposition":
            disposition.extend(chunk[start:end])

    def on_part_end() -> None:
        parts.append((bytes(disposition), contents.take()))
        disposition.clear()
        if len(parts) > most:
            raise RefusedError(413, "over_limit", f"the form has over {most:,} parts; send fewer files")

    try:
        parser = MultipartParser(
            boundary,
            {
                "on_header_field": lambda chunk, start, end: header.extend(chunk[start:end]),
                "on_header_value": on_header_value,
                "on_header_end": header.clear,
                "on_part_data": lambda chunk, start, end: contents.add(chunk[start:end]),
                "on_part_end": on_part_end,
                "on_end": lambda: ended.append(True),
            },
        )
        for chunk in _chunks(body):
            parser.write(chunk)
    except (FormParserError, IndexError):
        ended.clear()
    if not ended:
        raise InvalidInputError("the multipart form is malformed or cut short; check its boundary, or use curl -F")
    return parts


def _chunks(body: bytes | OnDisk) -> Iterator[bytes]:
    if not isinstance(body, OnDisk):
        yield body
        return
    for offset in range(0, body.size, _BYTES_AT_ONCE):
        check_cancelled()
        yield body.section(offset, _BYTES_AT_ONCE)


class _ContentsInMemory:
    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def add(self, piece: bytes) -> None:
        self._pieces.append(piece)

    def take(self) -> bytes:
        content, self._pieces = b"".join(self._pieces), []
        return content


class _ContentsOnDisk:
    def __init__(self, body: OnDisk) -> None:
        self._current = body._replace(size=0)

    def add(self, piece: bytes) -> None:
        file, start, size = self._current
        file.seek(start + size)
        self._current = OnDisk(file, start, size + cast(IO[bytes], file).write(piece))

    def take(self) -> OnDisk:
        content = self._current
        self._current = OnDisk(content.file, content.start + content.size, 0)
        return content

"""What the methods of all routes share: the connection, paths and bodies."""

import os
import re
import urllib.parse
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from sparsefuse.client.bodies import Body, body_of
from sparsefuse.client.connection import Connection, Progress
from sparsefuse.client.inputs.data import Data, files_of_background, files_of_many, files_of_one
from sparsefuse.client.inputs.labels import Labels
from sparsefuse.client.inputs.paths import AnyPath, File, naming_file_errors
from sparsefuse.client.records import Summary
from sparsefuse.errors import InvalidInputError

WAV = "audio/wav"
_GUARD_HEADERS = {"if_match": "If-Match", "if_none_match": "If-None-Match", "idempotency_key": "Idempotency-Key"}


class SeenVersions:
    """Remembers the id that each version number had when this client saw it. Numbers are reused after a delete."""

    def __init__(self) -> None:
        self.listed: dict[tuple[str, int | str | None], str | None] = {}
        self._summarised: dict[tuple[str, int | str | None], str | None] = {}

    def note(self, summary: Summary) -> Summary:
        """Remember the id of a summary's version, and return the summary."""
        self._summarised[summary.name, summary.version] = summary.version_id
        return summary

    def id_of(self, name: str, version: int | str | None) -> str | None:
        """Look up a version's id. The one from a listing of events wins, since their indices come from there."""
        return self.listed.get((name, version)) or self._summarised.get((name, version))


class Routes:
    """The state that all of the client's groups of methods share."""

    _service: Connection
    _progress: Progress
    _seen: SeenVersions

    def _write(self, method: str, path: str, body: Body, given: Mapping[str, Any], repeatable: bool = True) -> Summary:
        """Send a change that is answered with a summary, under any guards among the `given` options."""
        headers = guard_headers(given)
        return self._seen.note(self._service.fetch(Summary, method, path, body, repeatable=repeatable, headers=headers))


def guard_headers(given: Mapping[str, Any]) -> dict[str, str]:
    """Turn the options that guard a write into their headers."""
    guards = {option: str(given[option]) for option in _GUARD_HEADERS if given.get(option) is not None}
    for option, value in guards.items():
        if not re.fullmatch(r"[!-~]+( +[!-~]+)*", value):
            raise InvalidInputError(f"{option} must be printable ASCII, and not empty")
    if "if_match" in guards and guards["if_match"].isalnum():
        guards["if_match"] = f'"{guards["if_match"]}"'
    return {_GUARD_HEADERS[option]: value for option, value in guards.items()}


def only_guards(given: Mapping[str, Any]) -> dict[str, str]:
    """Like `guard_headers`, where no other option reaches the service to be refused there."""
    if others := list(without_guards(given)):
        raise InvalidInputError(f'unknown option "{others[0]}"; there are {", ".join(_GUARD_HEADERS)}')
    return guard_headers(given)


def without_guards(given: Mapping[str, Any]) -> dict[str, Any]:
    """Give the options that are a request's fields, and not its headers."""
    return {option: value for option, value in given.items() if option not in _GUARD_HEADERS}


def with_event(fields: Mapping[str, Any], event: Data) -> Body:
    """Build a request body from fields and one event or recording."""
    return body_of(fields, files_of_one(event, fields.get("layout")), many=False)


def with_events(fields: Mapping[str, Any], data: Data, labels: Labels = None, groups: Labels = None) -> Body:
    """Build a request body from fields and many events, with any labels and groups."""
    if fields.get("spans") is not None and labels is None and groups is None:  # they are about one recording
        return with_event(fields, data)
    return body_of(fields, files_of_many(data, labels, groups, fields.get("layout")))


def with_background(fields: Mapping[str, Any], background: Data, test: Sequence[File] = ()) -> Body:
    """Build a request body from fields and recordings of background noise."""
    return body_of(fields, test, files_of_background(background, fields.get("layout")))


def with_test_set(fields: Mapping[str, Any], data: Data, labels: Labels, background: Data) -> Body:
    """Build the body of an evaluation, with any test events and background noise."""
    if data is None and labels is not None:
        raise InvalidInputError("there are labels, but no events for them")
    test = [] if data is None else files_of_many(data, labels, layout=fields.get("layout"))
    return with_background(fields, background, test)


def dictionary_path(name: str) -> str:
    """Return the URL path of a dictionary."""
    return f"/dictionaries/{escaped(name)}"


def saved(content: bytes, path: AnyPath | None) -> bytes:
    """Write the content to `path` if there is one, and return it."""
    if path is not None:
        with naming_file_errors("write", path):
            Path(os.path.expanduser(path)).write_bytes(content)
    return content


def escaped(name: object) -> str:
    """Escape a name as one segment of a URL path.

    A slash is refused: the service unescapes it before it routes, so it would reach another route.
    """
    text = str(name)
    if not text or "/" in text:
        raise InvalidInputError(f"{text!r} cannot be a name: it is empty or holds a slash")
    return urllib.parse.quote(text, safe="", errors="replace").replace(".", "%2E")

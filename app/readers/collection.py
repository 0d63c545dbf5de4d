"""All the files of a request, read into events."""

import re
from collections import defaultdict
from functools import partial

from app.readers import folders
from app.readers.archive import unzip
from app.readers.file import Context, File, Reading, ReadOptions, tolerated, unreadable
from app.readers.folders import Source
from app.readers.formats import Content, manifest_in, read_file, reading, signature
from app.readers.naming import joined, selected
from app.readers.numpy_files import read_npy
from app.readers.variables import read_variables
from app.settings import Settings
from solver import Event, InvalidInputError
from solver.common.errors import located, quote
from solver.events.event import LONGEST_NAME, checked_text
from solver.events.names import Sensors

_MOST_WARNINGS = 30
_ARRAY_ROLE = re.compile(r"(?<![a-z])(x|y|labels|groups)(?![a-z])")


def read_files(
    files: list[File],
    options: ReadOptions,
    settings: Settings,
    sensors: Sensors | None = None,
    keep_going: bool = False,
) -> Reading:
    """`sensors` are those of the dictionary that the events are meant for, if it exists yet."""
    context, result = Context(options, settings, sensors or {}, keep_going), Reading([], from_files=True)
    with context.cleanup:
        files = folders.without_clutter(_unpacked(files, context), context)
        contents, files = _paired_arrays(files, context)
        contents += [_read_or_marked(source, context) for source in _sources(files, context)]
    for content in contents:
        result.events += [
            tolerated(keep_going, partial(_as_asked, event, context), event.id) for event in content.events
        ]
        result.recipe = content.recipe or result.recipe
        result.formats += [content.format] if content.format not in result.formats else []
    if not result.events:
        raise InvalidInputError("there is no recording among the files")
    if len(contents) == 1 and not options.channels:
        result.calibration = contents[0].calibration
    context.check_events(len(result.events))
    result.warnings = list(context.warnings)[:_MOST_WARNINGS]
    return result


def _unpacked(files: list[File], context: Context) -> list[File]:
    unpacked = []
    for file in files:
        members = [file]
        if signature(file.data) == "zip":
            members = _members(file, context)
            if (
                len(files) > 1
                and members != [file]
                and not any("/" in member.name for member in members if "__MACOSX" not in member.name)
            ):
                # One of several archives without folders is a folder itself.
                members = [
                    File(f"{file.path.with_suffix('') if file.path.name else ''}/{m.name}", m.data) for m in members
                ]
        context.claim_files(len(members))
        unpacked += members if members == [file] else sorted(members, key=lambda member: member.name)
    return unpacked


def _members(archive: File, context: Context) -> list[File]:
    try:
        with reading(archive, "an archive"):
            return unzip(archive.data, context)
    except InvalidInputError:
        if not context.keep_going:
            raise
        return [archive]  # it fails again, in its own place, when it is read


def _paired_arrays(files: list[File], context: Context) -> tuple[list[Content], list[File]]:
    """Data sets kept as X.npy beside y.npy, whatever else their names share; and the other files."""
    sets: dict[tuple[str, str], dict[str, File]] = defaultdict(dict)
    for file in files:
        if signature(file.data) == "npy" and (match := _ARRAY_ROLE.search(stem := file.path.stem.lower())):
            sets[str(file.path.parent), _ARRAY_ROLE.sub("", stem, count=1)][match[1]] = file
    contents, used = [], set()
    for members in sets.values():
        if "x" in members and len(members) > 1:
            arrays = {}
            for role, file in members.items():
                with reading(file, "npy"):
                    arrays[role] = read_npy(file.data, context)
            if arrays["x"].squeeze().ndim > 1:
                with reading(members["x"], "npy"):
                    contents.append(Content("npy", read_variables(arrays, context, usual_layout=False)))
                used |= set(map(id, members.values()))
    return contents, [file for file in files if id(file) not in used]


def _sources(files: list[File], context: Context) -> list[Source]:
    manifests = [(file, entries) for file in files if (entries := manifest_in(file, context)) is not None]
    if len(manifests) > 1:
        raise InvalidInputError(f"both {quote(manifests[0][0].name)} and {quote(manifests[1][0].name)} are manifests")
    if manifests:
        return folders.by_manifest(*manifests[0], [file for file in files if file is not manifests[0][0]], context)
    return folders.by_folders(files, context) if files else []


def _read_or_marked(source: Source, context: Context) -> Content:
    try:
        return _read_source(source, context)
    except InvalidInputError as error:
        if not context.keep_going:
            raise
        return Content("unreadable", [unreadable(error, source.id or None)])


def _read_source(source: Source, context: Context) -> Content:
    contents = [read_file(file, context) for _, file in source.files]
    first = contents[0]
    if any(len(content.events) > 1 for content in contents) or first.recipe:
        if len(contents) > 1:
            raise InvalidInputError("a file of many events cannot be one sensor of an event; send it on its own")
        # A data set's own labels count; its folder is only where it lies.
        first.events = [_completed(event, source.fields) if event.label is None else event for event in first.events]
        return first
    with located(f"event {quote(source.id)}" if source.id else None):
        parts = [(sensor, content.events[0]) for (sensor, _), content in zip(source.files, contents, strict=True)]
        event = joined(parts, context) if source.by_sensor else first.events[0]
        if source.overrules and event.label not in (None, source.fields.get("label", event.label)):
            context.warn("a folder or a manifest counts over the label inside a file")
            event = event.replace(label=None)
        return Content(first.format, [_completed(event, {**source.fields, "id": source.id[-LONGEST_NAME + 8 :]})])


def _completed(event: Event, fields: dict[str, str]) -> Event:
    return event.replace(**{k: checked_text(k, v) for k, v in fields.items() if v and getattr(event, k) is None})


def _as_asked(event: Event, context: Context) -> Event:
    return event if event.defect else _with_given_rate(selected(event, context), context)


def _with_given_rate(event: Event, context: Context) -> Event:
    given = context.options.sample_rate
    if not given or not event.is_raw:
        return event
    rates = (
        {name: given[name] for name in event.channels if name in given}
        if isinstance(given, dict)
        else dict.fromkeys(event.channels, given)
    )
    for name, rate in rates.items():
        if abs(event.rates.get(name, rate) / rate - 1) > 0.01:
            context.warn(f'a file states a sample rate of {event.rates[name]:g} Hz, which counts over "sample_rate"')
    return event.replace(rates=rates | event.rates)

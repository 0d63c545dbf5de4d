"""Reading all the files of a request into events, from unpacking its archives to settling the labels."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

from app.readers import cutting, folders
from app.readers.annotations import tracks_in
from app.readers.annotations.pairing import attach, name_prefixes
from app.readers.arrays.variables import read_variables
from app.readers.bad_files import BadFiles
from app.readers.file import DictionaryInfo, File, LabelledSpan, ReadContext, Reading, ReadOptions
from app.readers.folders import Source
from app.readers.formats.archives import gunzip, untar, unzip
from app.readers.formats.catalogue import format_of, reading_errors
from app.readers.formats.content import Content
from app.readers.formats.numpy_files import read_npy
from app.readers.manifest import manifest_in
from app.readers.marks import Mark, Track
from app.readers.sources import read_source, with_channel_options
from app.settings import Settings
from solver import Event, InvalidInputError
from solver.common.errors import quote
from solver.events.recording import Recording

_MOST_WARNINGS = 30
_ARRAY_ROLE = re.compile(r"(?<![a-z])(x|y|labels|groups)(?![a-z])")
_ARCHIVES = {"zip": unzip, "tar": untar}


def read_files(
    files: list[File],
    options: ReadOptions,
    settings: Settings,
    known: DictionaryInfo | None = None,
    keep_going: bool = False,
    needs_events: bool = True,
) -> Reading:
    """Read the files of a request into events, with their labels and any warnings.

    With the argument `keep_going`, as in a batch, an event that cannot be read keeps its place. The option of that name
    leaves it out. Unless it `needs_events`, recordings in which nothing is marked will do.
    """
    # Events are counted as in a batch that keeps going.
    keeps_places = keep_going or options.event_index is not None
    context = ReadContext(options, settings, known or DictionaryInfo(), keeps_places or bool(options.keep_going))
    bad = BadFiles(context, keeps_places)
    with context.cleanup:
        files, annotations = split_off_annotations(_unpacked(files, context), bad, context)
        contents, files = _paired_arrays(files, context)
        contents = [with_channel_options(content, context) for content in contents]
        sources, manifests = _sources(files, context)
        sources = attach(annotations, sources, context) if annotations else sources
        if options.spans is not None:
            _add_given_spans(options.spans, [] if contents else sources, context)
        context.has_other_labels = any(source.is_listed or source.marks is not None for source in sources)
        read = [(source, bad.without_unreadable(read_source(source, context))) for source in sources]
    sources = [source for source, content in read if content.recordings]
    contents += [content for _, content in read if content.recordings]
    bad.raise_unless_tolerated(is_alone=len(read) == 1 or not contents)

    result = Reading([], from_files=True, label_files=[*(file.name for file, _ in annotations), *manifests])
    for content in contents:
        result.recordings += content.recordings
        result.marked += content.marked
        result.options = content.options or result.options
        result.fitted = content.fitted or result.fitted
        result.formats += [content.format] if content.format not in result.formats else []
    if not result.recordings:
        raise InvalidInputError("there is no recording among the files")
    if len(contents) > 1 or options.channels:
        result.options = result.options.for_other_events()
    _check_marked_until(result.recordings, context)
    result.events = _events(result.recordings, sources, context)
    if needs_events and not result.events:
        raise InvalidInputError(
            'nothing is labelled, but for what is to be ignored; if nothing happens, give "background_label"'
        )
    if options.keep_going and result.events and not keeps_places:
        result = bad.without_mismatches(result)
    context.check_events(len(result.events))
    result.marked += [cutting.kept_of(one, context) for one in result.recordings if cutting.is_marked(one, context)]
    result.warnings = [*list(context.warnings)[:_MOST_WARNINGS], *bad.warnings]
    return result if options.event_index is None else _only_event(options.event_index, result)


def with_archives_unpacked(files: list[File], context: ReadContext) -> list[File]:
    """Replace each ZIP or tar archive among the files by its members. Other files keep their names and bytes."""
    found = []
    for file in files:
        is_archive = format_of(file).name in _ARCHIVES or file.name.lower().endswith((".tar.gz", ".tgz"))
        found += _unpacked([file], context) if is_archive else [file]
    return found


def _add_given_spans(spans: list[LabelledSpan], sources: list[Source], context: ReadContext) -> None:
    if len(sources) != 1:
        raise InvalidInputError('"spans" applies to one recording; send only that one')
    marks = [
        Mark(span.start, span.end, span.label, f"span {number}", "seconds or samples")
        for number, span in enumerate(spans, 1)
    ]
    labelled = sorted((mark for mark in marks if mark.label), key=lambda mark: mark.start)
    if clashes := [two.start for one, two in pairwise(labelled) if two.start < one.end and one.label != two.label]:
        context.warn(f"stretches with different labels overlap, first at {clashes[0]:g}, and both were taken")
    sources[0].marks = [*(sources[0].marks or []), *marks]


def _check_marked_until(recordings: list[Recording], context: ReadContext) -> None:
    marked, until = [recording for recording in recordings if recording.spans is not None], context.options.marked_until
    if until is not None and not marked:
        context.warn('"marked_until" applies to recordings that come with marks, and none does')
    for name in until if isinstance(until, dict) else ():
        if not any(cutting.is_called(recording, name) for recording in marked):
            raise InvalidInputError(f'"marked_until" names {quote(name)}, which is none of the marked recordings')


def _only_event(index: int, reading: Reading) -> Reading:
    if index >= len(reading.events):
        raise InvalidInputError(f"there is no event {index}; the files hold {len(reading.events)}, counted from 0")
    event = reading.events[index]
    if event.defect:
        raise InvalidInputError(event.defect)
    return replace(reading, events=[event], recordings=[Recording(event)], marked=[])


def _events(recordings: list[Recording], sources: list[Source], context: ReadContext) -> list[Event]:
    cut = list(zip(recordings, cutting.events_in_each(recordings, context), strict=True))
    events = [event for _, own in cut for event in own]
    has_only_a_folder = len(sources) == len(recordings) and all(map(_has_only_a_folder, sources, recordings))
    if events and has_only_a_folder and context.options.split != "none":
        events = cutting.labelled_by_name(cut, context)
    return cutting.with_final_labels(events, context)


def _has_only_a_folder(source: Source, recording: Recording) -> bool:
    """Whether nothing labels it but the one folder that all the files lie in."""
    return (
        not source.overrides_label and recording.spans is None and recording.event.label == source.fields.get("label")
    )


def split_off_annotations(
    files: list[File], bad: BadFiles, context: ReadContext
) -> tuple[list[File], list[tuple[File, list[Track]]]]:
    """Separate the possible recordings and manifests from the annotation files, which come with their tracks."""
    is_alone = len(files) == 1
    files = files if is_alone else folders.without_system_files(files)
    stems = Counter(file.path.stem.casefold() for file in files)
    others, annotations = [], []
    for file in files:
        has_namesake = sum(stems[start] for start in name_prefixes(file)) > 1
        try:
            tracks = tracks_in(file, has_namesake, context)
        except InvalidInputError as error:
            bad.note(str(error))
            continue
        if tracks is None:
            others.append(file)
        else:
            annotations.append((file, tracks))
    return others if is_alone else folders.without_documents(others, context), annotations


def _paired_arrays(files: list[File], context: ReadContext) -> tuple[list[Content], list[File]]:
    """Read the data sets kept as X.npy beside y.npy, whatever else their names share. Return the other files too."""
    sets: dict[tuple[str, str], dict[str, File]] = defaultdict(dict)
    for file in files:
        if format_of(file).name == "npy" and (match := _ARRAY_ROLE.search(stem := file.path.stem.lower())):
            sets[str(file.path.parent), _ARRAY_ROLE.sub("", stem, count=1)][match[1]] = file
    contents, used = [], set()
    for members in sets.values():
        if "x" in members and len(members) > 1:
            arrays = {}
            for role, file in members.items():
                with reading_errors(file, "npy"):
                    arrays[role] = read_npy(file.data, context)
            if arrays["x"].squeeze().ndim > 1:
                with reading_errors(members["x"], "npy"):
                    contents.append(Content.of(read_variables(arrays, context, usual_layout=False), "npy"))
                used |= set(map(id, members.values()))
    return contents, [file for file in files if id(file) not in used]


def _sources(files: list[File], context: ReadContext) -> tuple[list[Source], list[str]]:
    """Group the files into sources. Also returns the name of the manifest, if one of them is that."""
    manifests = [(file, entries) for file in files if (entries := manifest_in(file, context)) is not None]
    if len(manifests) > 1:
        raise InvalidInputError(f"both {quote(manifests[0][0].name)} and {quote(manifests[1][0].name)} are manifests")
    if manifests:
        manifest, entries = manifests[0]
        others = [file for file in files if file is not manifest]
        return folders.by_manifest(manifest, entries, others, context), [manifest.name]
    return folders.by_folders(folders.without_side_files(files, context), context) if files else [], []


def _unpacked(files: list[File], context: ReadContext) -> list[File]:
    """Replace each archive among the files by its members, and decompress those in gzip."""
    found = []
    for file in files:
        file = _inflated(file, context)
        members = _members(file, context)
        context.claim_files(1 if members is None else len(members))
        if members is None:
            found.append(file)
            continue
        members = sorted((_inflated(member, context) for member in members), key=lambda member: member.name)
        # One of several archives without folders is a folder itself.
        if len(files) > 1 and not any(len(m.path.parts) > 1 for m in members if "__MACOSX" not in m.name):
            folder = file.path.with_suffix("") if file.path.name else ""
            members = [File(f"{folder}/{member.name}", member.data) for member in members]
        found += members
    return found


def _inflated(file: File, context: ReadContext) -> File:
    if format_of(file).name != "gzip":
        return file
    inflated = _try_unpacking(file, lambda: [gunzip(file, context)], context)
    return inflated[0] if inflated else file


def _members(file: File, context: ReadContext) -> list[File] | None:
    unpack = _ARCHIVES.get(format_of(file).name)
    return _try_unpacking(file, lambda: unpack(file.data, context), context) if unpack else None


def _try_unpacking(archive: File, unpack: Callable[[], list[File]], context: ReadContext) -> list[File] | None:
    """Unpack an archive.

    None for a damaged one in a batch that keeps going: it fails again, in its own place, when it is read.
    """
    try:
        with reading_errors(archive, "an archive"):
            return unpack()
    except InvalidInputError:
        if not context.keep_going:
            raise
        return None

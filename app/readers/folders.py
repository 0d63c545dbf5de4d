"""Grouping files into events, each with its class and group, by a manifest or by their names and folders."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import compress
from pathlib import PurePosixPath

from app.readers.clocks.evidence import FEWEST_TO_TELL
from app.readers.file import File, ReadContext
from app.readers.formats.catalogue import format_of, is_readable, read_file
from app.readers.manifest import Entry, FileFinder
from app.readers.marks import Mark
from app.readers.sensor_files import likely_sensors
from app.readers.text import peek
from solver import InvalidInputError
from solver.common.errors import quote, quote_all
from solver.events.names import find_channels, fold

_EVENT_FIELDS = ["label", "group"]
_SYSTEM_FILE = re.compile(r"\.(?!\.?$).*|__MACOSX|__pycache__|~\$.*|thumbs\.db|desktop\.ini|Icon\r", re.IGNORECASE)
_DOCUMENT = re.compile(
    r"(^|/)((readme|licen[cs]e|notes?)(\.txt)?|meta/(device|time)\.csv)$"
    r"|\.(md|pdf|png|jpe?g|json|ya?ml|html|docx?|py|m|xml|ini|cfg|labels|tdms_index)$",
    re.IGNORECASE,
)
_SIDE_FILE = re.compile(r"meta(data)?|info|tags|ibi|annotation|device|config|settings|summary", re.IGNORECASE)
_SETTING = re.compile(r"\s*([^\W\d][^:=,;\t]{0,80})[:=]")
_LARGEST_SETTINGS_BYTES, _SHARE_OF_SETTINGS = 2**16, 0.7
_SPLITS = {"train", "training", "test", "testing", "val", "valid", "validation"}


@dataclass
class Source:
    """The files that are read together, with their label and group: those of one event, or one file of many."""

    files: list[tuple[str, File]]
    """The files, each with the name of the sensor that it would be."""
    id: str
    fields: dict[str, str] = field(default_factory=dict)
    by_sensor: bool = False
    overrides_label: bool = True
    """Whether its label counts over one inside the file. That of a lone folder does not."""
    is_listed: bool = False
    """Whether a manifest has it."""
    marks: list[Mark] | None = None


def without_system_files(files: list[File]) -> list[File]:
    """Drop hidden files, and those that operating systems and editors leave behind, such as `Thumbs.db`."""
    return [file for file in files if not any(map(_SYSTEM_FILE.fullmatch, file.path.parts))]


def without_documents(files: list[File], context: ReadContext) -> list[File]:
    """Drop documents and files of settings, with a warning."""
    is_left_out = [_is_a_document(file) or _holds_settings(file) for file in files]
    return _without("documents and settings", files, is_left_out, context)


def without_side_files(files: list[File], context: ReadContext) -> list[File]:
    """Drop what apps and wearables save beside their sensors' files, such as `Metadata.csv`, with a warning."""
    is_left_out = [bool(_SIDE_FILE.fullmatch(file.path.stem)) and not _holds_samples(file, context) for file in files]
    return files if all(is_left_out) else _without("files of notes and metadata", files, is_left_out, context)


def _without(kind: str, files: list[File], is_left_out: list[bool], context: ReadContext) -> list[File]:
    """Drop the flagged files, and name them in a warning."""
    context.leave_out(kind, [file.name for file in compress(files, is_left_out)])
    return [file for file, is_out in zip(files, is_left_out, strict=True) if not is_out]


def _holds_samples(file: File, context: ReadContext) -> bool:
    if format_of(file).name not in ("table", "heartbeats"):
        return True
    with suppress(InvalidInputError), context.trial() as trial:
        return sum(recording.samples for recording in read_file(file, trial).recordings) >= FEWEST_TO_TELL
    return False


def _is_a_document(file: File) -> bool:
    return bool(_DOCUMENT.search(str(file.path))) and format_of(file).name != "json"


def _holds_settings(file: File) -> bool:
    """Whether it is a recorder's file of settings: most lines give a value under a name of their own."""
    if len(file.data) > _LARGEST_SETTINGS_BYTES or format_of(file).name != "table":
        return False
    lines = [line for line in peek(file.data, len(file.data)).splitlines() if re.match(r"\s*[^\s#;\[]", line)]
    names = {setting[1] for setting in map(_SETTING.match, lines) if setting}
    return len(names) > 1 and len(names) >= _SHARE_OF_SETTINGS * len(lines)


def by_manifest(manifest: File, entries: list[Entry], files: list[File], context: ReadContext) -> list[Source]:
    """Group files into sources as the manifest lists them. Files that it does not list are left out."""
    finder, rows_of = FileFinder(files), defaultdict(list)
    for number, entry in enumerate(entries):
        try:
            file = finder.find(manifest.path.parent / entry.path)
        except InvalidInputError:
            file = finder.find(entry.path)
        rows_of[entry.fields.get("event") or number].append((entry, file))

    sources: dict[tuple[int, ...], Source] = {}
    used: set[int] = set()
    known = _known(context)
    for rows in rows_of.values():
        source = _listed_source(rows, known)
        identity = tuple(id(file) for _, file in source.files)
        earlier = sources.get(identity)
        if earlier and earlier.marks and source.marks:
            earlier.marks += source.marks
        elif used & set(identity) or len(set(identity)) < len(identity):
            raise InvalidInputError(f"the manifest lists {quote(rows[0][0].path)} twice")
        else:
            sources[identity] = source
        used |= set(identity)
    context.leave_out("files that the manifest does not list", [file.name for file in files if id(file) not in used])
    return list(sources.values())


def _listed_source(rows: list[tuple[Entry, File]], known: dict[str, str]) -> Source:
    """Build a source from the manifest's rows for one event. If they mark stretches, it is the whole recording."""
    first = rows[0][0]
    event = first.fields.get("event")
    marks = [entry.mark for entry, _ in rows if entry.mark]
    source = Source([], str(first.path) if marks else event or str(first.path), is_listed=True, marks=marks or None)
    if all(entry.is_without_events for entry, _ in rows):
        source.marks = []
    for entry, file in rows:
        fields = {} if marks else {key: value for key, value in entry.fields.items() if key in _EVENT_FIELDS}
        if any(source.fields.setdefault(key, value) != value for key, value in fields.items()):
            raise InvalidInputError(f"the manifest gives the event {quote(event)} two labels or groups")
        if not marks or all(file is not other for _, other in source.files):
            source.files.append((entry.fields.get("channel") or _split_stem(file, known)[1] or file.path.stem, file))
        source.by_sensor = len(source.files) > 1 or "channel" in entry.fields
    return source


def by_folders(files: list[File], context: ReadContext) -> list[Source]:
    """Group files into sources by their folders and names.

    Below the folders that all files share, the first names the class, and a second the event or the group.
    """
    folders: dict[PurePosixPath, list[File]] = defaultdict(list)
    for file in files:
        folders[file.path.parent].append(file)
    shared = 0
    while all(len(folder.parts) > shared for folder in folders) and len({f.parts[shared] for f in folders}) == 1:
        shared += 1
    # With a single folder, that folder is the class.
    shared -= shared > 0 and len(folders) == 1
    if (
        len(tops := {folder.parts[shared].lower() for folder in folders if len(folder.parts) > shared + 1}) > 1
        and tops <= _SPLITS
    ):
        raise InvalidInputError(
            f"{quote_all(sorted(tops))} look like parts of a data set, not classes; send one of them"
        )
    in_subfolders = all(len(folder.parts) > shared + 1 for folder in folders)
    known = _known(context) if context.known.sensors else likely_sensors(folders, in_subfolders, context)

    sources = []
    for folder, members in folders.items():
        parts = folder.parts[shared:]
        for prefix, sensors in _events_among(members, known, context):
            fields = {"label": parts[0]} if parts else {}
            name = sensors[0][1].path.name if len(sensors) == 1 else prefix
            fields |= {"group": parts[1]} if len(parts) > 1 and name and not name.startswith(parts[-1]) else {}
            by_sensor = len(sensors) > 1 or any(sensor for sensor, _ in sensors)
            named = [(sensor or file.path.stem, file) for sensor, file in sensors]
            sources.append(Source(named, "/".join(filter(None, (*parts, name))), fields, by_sensor, len(folders) > 1))
    # Events come in the order of their files, also where those of several folders alternate.
    positions = {id(file): position for position, file in enumerate(files)}
    return sorted(sources, key=lambda source: positions[id(source.files[0][1])])


def _events_among(
    files: list[File], known: dict[str, str], context: ReadContext
) -> list[tuple[str, list[tuple[str, File]]]]:
    """Group one folder's files into events: for each, the start of its names, and its files with their sensors."""
    splits = [_split_stem(file, known) for file in files]
    sensors = [(sensor, file) for (_, sensor), file in zip(splits, files, strict=True)]
    named = [sensor for sensor, _ in sensors if sensor]
    if context.options.files == "sensors" and len(set(named)) == len(named):
        return [("", sensors)]
    if context.options.files == "events" or any(not sensor and is_readable(file) for sensor, file in sensors):
        return [("", [pair]) for pair in sensors]
    events = defaultdict(list)
    for (prefix, sensor), file in zip(splits, files, strict=True):
        # A stray file stands alone.
        events[prefix if sensor else file.name].append((sensor, file))
    return list(events.items())


def _known(context: ReadContext) -> dict[str, str]:
    """The dictionary's sensors and channels, by their folded names. "wrist.x" also makes "wrist" known."""
    names = [*context.known.sensors, *context.channels, *(name.partition(".")[0] for name in context.channels)]
    return {fold(name): name for name in names if name and not name.startswith("#")}


def _split_stem(file: File, known: dict[str, str]) -> tuple[str, str]:
    """Split a file's name before the known sensor that it ends with: run7_mic gives "run7" and "mic"."""
    stem = file.path.stem[-300:]
    for start in (0, *(match.end() for match in re.finditer(r"[\W_]+", stem))):
        ending = stem[start:]
        if sensor := known.get(fold(ending)) or find_channels([ending], known.values()).get(ending):
            return stem[:start].rstrip(" _-."), sensor
    return stem, ""

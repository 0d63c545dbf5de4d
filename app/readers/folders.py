"""What the names of files and folders say: the class, the group, and which files are the sensors of one event."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import PurePosixPath

from app.readers.file import Context, File
from app.readers.manifest import Entry, Finder
from solver import InvalidInputError
from solver.channels import fold
from solver.errors import quote

_EVENT_FIELDS = ["label", "group"]
_CLUTTER = re.compile(r"\.(?!\.?$).*|__MACOSX|__pycache__|~\$.*|thumbs\.db|desktop\.ini|Icon\r", re.IGNORECASE)
_DOCUMENT = re.compile(
    r"(readme|licen[cs]e|notes?)(\.txt)?|.*\.(md|pdf|png|jpe?g|json|ya?ml|html|docx?|py|m)", re.IGNORECASE
)


@dataclass
class Source:
    """The files of one event, or one file of many."""

    files: list[tuple[str, File]]
    """Each with the name of the sensor that it would be."""
    id: str
    fields: dict[str, str] = field(default_factory=dict)
    by_sensor: bool = False


def without_clutter(files: list[File], context: Context) -> list[File]:
    if len(files) == 1:
        return files
    files = [file for file in files if not any(map(_CLUTTER.fullmatch, file.path.parts))]
    context.leave_out("documents", [file.name for file in files if _DOCUMENT.fullmatch(file.path.name)])
    return [file for file in files if not _DOCUMENT.fullmatch(file.path.name)]


def by_manifest(manifest: File, entries: list[Entry], files: list[File], context: Context) -> list[Source]:
    finder, used = Finder(files), set()
    sources: dict[str | int, Source] = {}
    for number, entry in enumerate(entries):
        try:
            file = finder.find(manifest.path.parent / entry.path)
        except InvalidInputError:
            file = finder.find(entry.path)
        if id(file) in used:
            raise InvalidInputError(f"the manifest lists {quote(entry.path)} twice")
        used.add(id(file))
        event = entry.fields.get("event")
        fields = {key: value for key, value in entry.fields.items() if key in _EVENT_FIELDS}
        source = sources.setdefault(event or number, Source([], event or str(entry.path), fields))
        if any(source.fields.setdefault(key, value) != value for key, value in fields.items()):
            raise InvalidInputError(f"the manifest gives the event {quote(event)} two labels or groups")
        source.files.append((entry.fields.get("channel") or sensor_named_by(file, context) or file.path.stem, file))
        source.by_sensor = len(source.files) > 1 or "channel" in entry.fields
    context.leave_out("files that the manifest does not list", [file.name for file in files if id(file) not in used])
    return list(sources.values())


def by_folders(files: list[File], context: Context) -> list[Source]:
    """Below the folders that all files share, the first names the class, and a second the event or the group."""
    folders: dict[PurePosixPath, list[File]] = defaultdict(list)
    for file in files:
        folders[file.path.parent].append(file)
    shared = 0
    while all(len(folder.parts) > shared for folder in folders) and len({f.parts[shared] for f in folders}) == 1:
        shared += 1
    # With a single folder, that folder is the class.
    shared -= shared > 0 and len(folders) == 1
    stems = {frozenset(fold(file.path.stem) for file in members) for members in folders.values()}
    alike = len(stems) == 1 and all(len(folder.parts) > shared + 1 for folder in folders)

    sources = []
    for folder, members in folders.items():
        parts, named = folder.parts[shared:], [sensor_named_by(file, context) for file in members]
        fields = {"label": parts[0]} if parts else {}
        if context.options.files:
            joined = context.options.files == "sensors"
        elif context.sensors:
            joined = all(named) and len(set(named)) == len(named)
        elif joined := alike and len(members) > 1:
            context.warn(
                'the files in each subfolder were taken as the sensors of one event; if not, set "files" to "events"'
            )
        sensors = [(name or file.path.stem, file) for name, file in zip(named, members, strict=True)]
        if joined and len(members) > 1:
            sources.append(Source(sensors, "/".join(parts), fields, by_sensor=True))
            continue
        fields |= {"group": parts[1]} if len(parts) > 1 else {}
        for name, sensor in zip(named, sensors, strict=True):
            sources.append(Source([sensor], "/".join((*parts, sensor[1].path.name)), fields, by_sensor=bool(name)))
    return sources


def sensor_named_by(file: File, context: Context) -> str | None:
    """The dictionary's sensor or channel that the file's name is, or ends with: run7_mic.wav is "mic"."""
    words = re.split(r"[\W_]+", file.path.stem)[-8:]
    known = {fold(name): name for name in (*context.sensors, *context.channels) if not name.startswith("#")}
    known |= {fold(name.partition(".")[0]): name.partition(".")[0] for name in context.channels if "." in name}
    endings = (fold(file.path.stem), *(fold("".join(words[start:])) for start in range(len(words))))
    return next((known[ending] for ending in endings if ending in known), None)

"""Files that label spans of a recording. None of them is ever taken for a recording itself."""

from dataclasses import replace

from app.readers.annotations import audacity, label_studio, selections
from app.readers.file import Context, File
from app.readers.formats.catalogue import format_of, reading
from app.readers.marks import Track
from app.readers.text import decode, peek

_PEEK_BYTES = 8000


def tracks_in(file: File, has_namesake: bool, context: Context) -> list[Track] | None:
    """None if it is no annotation file. `has_namesake` says whether another file's name starts like its own."""
    if format_of(file).name != "table":
        return None
    if not file.data and has_namesake and file.path.suffix.lower() == ".txt":
        return [Track()]  # nothing happens in that recording
    start = peek(file.data, _PEEK_BYTES)
    # What a second reading would say again is thrown away with this.
    scratch = replace(context, warnings={}, samples=0)
    tracks = None
    with reading(file, "annotations"):
        if label_studio.may_be_export(start):
            tracks = label_studio.read_export(decode(file.data, scratch), scratch)
        elif selections.may_be_table(start):
            tracks = selections.read_table(decode(file.data, scratch), scratch)
        if tracks is None and audacity.is_label_track(start, has_namesake):
            tracks = [audacity.read_label_track(decode(file.data, scratch), scratch)]
    if tracks is not None:
        context.warnings |= scratch.warnings
    return tracks

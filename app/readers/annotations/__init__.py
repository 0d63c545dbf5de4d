"""Reading the files that label spans of a recording. None of them is ever taken for a recording itself."""

from collections.abc import Callable

from app.readers.annotations import audacity, event_lists, label_studio, selections, tiers
from app.readers.file import File, ReadContext
from app.readers.formats.catalogue import format_of, reading_errors
from app.readers.marks import Track
from app.readers.text import decode, peek

_PEEK_BYTES = 8000


def tracks_in(file: File, has_namesake: bool, context: ReadContext) -> list[Track] | None:
    """Read an annotation file into a track for each recording that it labels.

    None if it is no annotation file. `has_namesake` says whether another file's name starts like its own.
    """
    if format_of(file).name != "table":
        return None
    if not file.data and has_namesake and file.path.suffix.lower() == ".txt":
        return [Track()]  # nothing happens in that recording
    start = peek(file.data, _PEEK_BYTES)
    with context.trial() as scratch, reading_errors(file, "annotations"):
        tracks = _tracks(start, has_namesake, lambda: decode(file.data, scratch), scratch)
    if tracks is not None:
        context.warnings |= scratch.warnings
    return tracks


def _tracks(start: str, has_namesake: bool, text: Callable[[], str], context: ReadContext) -> list[Track] | None:
    """Read the tracks with the first reader that recognises the file by its `start`."""
    if tiers.is_text_grid(start):
        return tiers.read_text_grid(text(), context)
    if tiers.is_elan(start):
        return tiers.read_elan(text(), context)
    if label_studio.may_be_export(start) and (tracks := label_studio.read_export(text(), context)) is not None:
        return tracks
    if selections.may_be_table(start) and (tracks := selections.read_table(text(), context)) is not None:
        return tracks
    if event_lists.may_be_event_list(start) and (tracks := event_lists.read_event_list(text(), context)) is not None:
        return tracks
    return [audacity.read_label_track(text(), context)] if audacity.is_label_track(start, has_namesake) else None

"""A table with a row for each labelled stretch: Raven's, BirdNET's, BORIS's, or one of start, end and label."""

import re
from dataclasses import replace
from itertools import islice

from app.readers.file import File, ReadContext
from app.readers.formats.delimited import grid_of
from app.readers.manifest import is_manifest
from app.readers.marks import EdgeColumns, Track, parse_time
from app.readers.tables.tags import label_position, tag_of
from solver import InvalidInputError
from solver.common.errors import located, quote, quote_all
from solver.events.names import fold

_EDGE_WORDS = (r"\b(start|begin|onset|from|tmin)", r"\b(end|stop|offset|to|tmax|duration|length)")
_TITLE_ROWS = 10
# With more columns than these beside its times and labels, a table from no such tool is not one of marks.
_MOST_OTHER_COLUMNS = 2
_RAVEN_START = "begintime(s)"
_RAVEN_OWN = re.compile(r"selection|view|channel|(begin|end)(file|path|date|clocktime|datetime)|.*\(.*\)")
_BORIS_OWN, _BIRDNET_OWN = {"observationid", "behavior"}, {"commonname", "confidence"}
_RECORDING_COLUMNS = ("beginfile", "beginpath", "mediafilename", "mediafile", "mediafilepath", "file", "filepath")


def may_be_table(start: str) -> bool:
    """Whether the start of a text has a word for a start, and one for an end or a duration."""
    return all(re.search(words, start, re.IGNORECASE) for words in _EDGE_WORDS)


def read_table(text: str, context: ReadContext) -> list[Track] | None:
    """Read a track for each recording that the table labels. None if it is a table of something else."""
    grid = grid_of(text, context)
    for row in islice(grid.rows, _TITLE_ROWS):
        if edges := EdgeColumns.among(row.cells):
            break
    else:
        return None
    header, names = row.cells, list(map(fold, row.cells))
    is_raven = _RAVEN_START in names
    others = [name for name in names if name and not tag_of(name)]
    is_from_a_tool = is_raven or set(names) >= _BORIS_OWN or set(names) >= _BIRDNET_OWN
    if is_manifest(header) and not set(names) >= _BIRDNET_OWN:
        return None
    if not is_from_a_tool and len(others) > 2 + _MOST_OTHER_COLUMNS:
        return None
    label_at = _label_position(header, edges, context)

    tracks: dict[str, Track] = {}
    media: dict[str, str] = {}
    for row in grid.rows:
        cells = dict(zip(names, map(str.strip, row.cells), strict=False))
        label = row.cells[label_at].strip() if label_at is not None and label_at < len(row.cells) else ""
        mark = None if row.cells == header else edges.mark(row.cells, label or None, f"row {row.number}")
        if mark is None:
            continue
        # Over several files, Raven's times run on from one to the next.
        if offset := cells.get("fileoffset(s)"):
            with located(mark.place):
                mark = replace(mark, start=parse_time(offset), end=parse_time(offset) + mark.end - mark.start)
        target = next(filter(None, map(cells.get, _RECORDING_COLUMNS)), "")
        if (observation := cells.get("observationid")) and media.setdefault(observation, target) != target:
            raise InvalidInputError(f"the observation {quote(observation)} spans several recordings; make one for each")
        track = tracks.setdefault(target, Track(target=File(target, b"").path if target else None))
        track.marks.append(mark)
        context.check_events(len(track.marks))
    if is_raven and len(tracks) > 1 and "fileoffset(s)" not in names:
        raise InvalidInputError('it spans several recordings; add the measurement "File Offset (s)" in Raven')
    if len(media) > len(tracks):
        raise InvalidInputError("it holds several observations of one recording, or names none; export one at a time")
    return list(tracks.values()) or [Track()]


def _label_position(header: list[str], edges: EdgeColumns, context: ReadContext) -> int | None:
    names = list(map(fold, header))
    if (position := label_position(header, context.options.label_column)) is not None:
        return position
    if "type" in names:
        return names.index("type")
    free = [at for at, name in enumerate(names) if name and at not in (edges.start, edges.end)]
    free = [at for at in free if not _RAVEN_OWN.fullmatch(names[at]) and not tag_of(names[at])]
    if len(free) > 1:
        raise InvalidInputError(f'any of {quote_all(header[at] for at in free)} may be the label; give "label_column"')
    return free[0] if free else None

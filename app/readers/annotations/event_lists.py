"""DCASE's lists of events, which have no header: a file, perhaps its scene, a start, an end and a label."""

import re
from itertools import chain, islice

from app.readers.file import File, ReadContext
from app.readers.formats.delimited import grid_of
from app.readers.marks import Mark, Track, parse_time
from app.readers.tables.numbers import is_missing, is_number
from app.readers.tables.screening import FILE_NAME
from app.readers.tables.separators import Row
from app.readers.tables.start import is_comment
from solver import InvalidInputError
from solver.common.errors import quote

_NAMES_A_FILE = re.compile(r"(?:^|[\r\n])[^\t;,|\r\n]{1,1000}\.[A-Za-z]\w{1,3}\"?[\t;,| ]")
_SCENE = re.compile(r"[^\W\d][\w/ -]*")
_TITLE_ROWS, _FIRST_ROWS = 10, 100
# The start follows the file, or the file and its scene.
_PLACES_OF_THE_START = (1, 2)
_CELLS_OF_AN_EVENT = 4
_MOST = 0.8


def may_be_event_list(start: str) -> bool:
    """Whether a line in the start of a text begins with a file name."""
    return bool(_NAMES_A_FILE.search(start))


def read_event_list(text: str, context: ReadContext) -> list[Track] | None:
    """Read a track for each file in the list. None if it is a table of something else, as any with a header is."""
    rows = (row for row in grid_of(text, context).rows if not is_comment(row) and not row.cells[0].startswith("```"))
    head = list(islice(rows, _FIRST_ROWS))
    first = next((at for at, row in enumerate(head[:_TITLE_ROWS]) if _names_a_file(row)), None)
    if first is None or any(len(_filled(row)) >= _CELLS_OF_AN_EVENT for row in head[:first]):
        return None
    marks = list(filter(None, map(_mark_in, head[first:])))
    if sum(0 <= mark.start <= mark.end for mark in marks) <= _MOST * len(marks):
        return None
    tracks: dict[str, Track] = {}
    for row in chain(head[first:], rows):
        context.check_events(row.number)
        mark, file = _mark_in(row), row.cells[0].strip()
        # A file in which nothing happens stands alone on its line, or with its scene.
        if not _names_a_file(row) or (not mark and len(_filled(row)) > max(_PLACES_OF_THE_START)):
            raise InvalidInputError(
                f"row {row.number}: {quote(' '.join(row.cells))} is not a file, two times and a label"
            )
        track = tracks.setdefault(file, Track(target=File(file, b"").path))
        track.marks += [mark] if mark else []
    return list(tracks.values())


def _filled(row: Row) -> list[str]:
    return [cell.strip() for cell in row.cells if cell.strip()]


def _names_a_file(row: Row) -> bool:
    return bool(FILE_NAME.fullmatch(row.cells[0].strip()))


def _mark_in(row: Row) -> Mark | None:
    """Read the mark in a row. Its times are the first two numbers, and its label the first word after them."""
    cells = [cell.strip() for cell in row.cells]
    place = next((place for place, cell in enumerate(cells) if is_number(cell)), 0)
    label = next((cell for cell in cells[place:] if cell and not is_number(cell)), None)
    if place not in _PLACES_OF_THE_START or not label or not is_number(cells[place + 1]):
        return None
    if any(is_missing(scene) or not _SCENE.fullmatch(scene) for scene in cells[1:place]):  # then it is a broken start
        return None
    return Mark(parse_time(cells[place]), parse_time(cells[place + 1]), label, f"row {row.number}")

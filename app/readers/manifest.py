"""Reading a manifest: a table that lists the files of a data set, with the label and group of each."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import PurePosixPath

from app.readers.file import File, ReadContext
from app.readers.formats import delimited, xlsx
from app.readers.formats.archives import without_gz
from app.readers.formats.catalogue import format_of, reading_errors
from app.readers.marks import EdgeColumns, Mark
from app.readers.tables.grid import Grid
from app.readers.tables.tags import chosen_position, edges_in, is_second_choice, label_position, tag_of
from app.readers.text import decode, peek
from solver import InvalidInputError
from solver.common.errors import quote
from solver.events.names import fold

_FILE_COLUMNS = {"file", "filename", "filepath", "path"}
_TITLE_ROWS = 10
# A quick look, so that ordinary tables are split only once.
_MENTIONS_FILES, _PEEK_BYTES = re.compile("file|path", re.IGNORECASE), 8000


@dataclass(frozen=True)
class Entry:
    """One row of a manifest: a file, and what the row says of it."""

    path: PurePosixPath
    fields: dict[str, str]
    """Any of label, group, event and channel."""
    mark: Mark | None = None
    """The stretch of the file that the row is about, if not all of it."""
    is_without_events: bool = False
    """Whether, among rows that mark stretches, it has neither times nor a label."""


def manifest_in(file: File, context: ReadContext) -> list[Entry] | None:
    """Read a file's rows as a manifest. None if it is not one."""
    kind, entries = format_of(file).name, None
    with context.trial() as scratch:
        if (grid := _grid_of(file, kind, scratch)) is not None:
            with reading_errors(file, kind):
                entries = _entries(grid, scratch)
    if entries is not None:
        context.warnings |= scratch.warnings
    return entries


def _grid_of(file: File, kind: str, context: ReadContext) -> Grid | None:
    """Split a possible manifest into rows. None also if it cannot be read, which is reported when it is read again."""
    with suppress(InvalidInputError), reading_errors(file, kind):
        if kind == "xlsx":
            return xlsx.grid_of(file.data, context)
        if kind == "table" and _MENTIONS_FILES.search(peek(file.data, _PEEK_BYTES)):
            return delimited.grid_of(decode(file.data, context), context)
    return None


def _entries(grid: Grid, context: ReadContext) -> list[Entry] | None:
    """Read the rows below a manifest's header. None if the table is not a manifest; its rows are then used up."""
    for row in islice(grid.rows, _TITLE_ROWS):
        roles, edges = _roles(row.cells, context.options.label_column), EdgeColumns.among(row.cells)
        if "file" in roles and (edges or len(set(filter(None, roles))) > 1):
            break
    else:
        return None
    entries, header = [], row.cells
    if edges and "label" not in roles and (label_at := label_position(header, None)) is not None:
        roles[label_at] = "label"
    if not edges and edges_in(header).keys() & {"start", "end"}:
        context.warn("the manifest has a start or an end, but not both, so its files are taken whole")
    for row in grid.rows:
        fields = {role: cell.strip() for role, cell in zip(roles, row.cells, strict=False) if role and cell.strip()}
        if row.cells == header or row.cells[0].startswith("#"):
            continue
        place = f"row {row.number} of the manifest"
        if "file" not in fields:
            raise InvalidInputError(f"{place} names no file")
        mark = edges.mark(row.cells, fields.get("label"), place, fields.get("group")) if edges else None
        is_without_events = bool(edges) and not mark and "label" not in fields
        entries.append(Entry(File(fields.pop("file"), b"").path, fields, mark, is_without_events))
    return entries


def _roles(header: list[str], label_column: str | None) -> list[str | None]:
    roles = [
        "file" if fold(cell) in _FILE_COLUMNS else None if is_second_choice(cell) else tag_of(cell) for cell in header
    ]
    # A number is meant for the tables of samples, which have no names to go by.
    chosen = None if label_column is None or label_column.isdecimal() else chosen_position(header, label_column)
    if chosen is not None:
        return ["label" if at == chosen else None if role == "label" else role for at, role in enumerate(roles)]
    if "label" not in roles:
        return [
            role or ("label" if tag_of(cell) == "label" else None) for role, cell in zip(roles, header, strict=True)
        ]
    return roles


def is_manifest(header: list[str]) -> bool:
    """Whether a table with this header is a manifest: it has a column of file names."""
    return "file" in _roles(header, None)


class FileFinder:
    """Finds a listed file by the longest end of its path that is unique: uploads often lose their folders."""

    def __init__(self, files: list[File]) -> None:
        self._by_ending: dict[tuple[str, ...], list[File]] = {}
        for file in files:
            for ending in self._endings(file.path):
                self._by_ending.setdefault(ending, []).append(file)

    def find(self, path: PurePosixPath) -> File:
        """Return the one file that a manifest means by `path`, or raise."""
        for ending in self._endings(path):
            found = self._by_ending.get(ending, [])
            # A shorter ending serves only a file that has no folders of its own to contradict the manifest.
            found = [f for f in found if len(ending) in (len(path.parts), len(f.path.parts))]
            if len(found) == 1:
                return found[0]
        raise InvalidInputError(f"the manifest lists {quote(path)}, which is not among the files, or not just once")

    @staticmethod
    def _endings(path: PurePosixPath) -> list[tuple[str, ...]]:
        parts = tuple(without_gz(part.casefold()) for part in path.parts[-32:])
        return [parts[start:] for start in range(len(parts))]

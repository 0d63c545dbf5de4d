"""A manifest: a table that lists the files of a data set, with the label and group of each."""

import re
from dataclasses import dataclass
from itertools import islice
from pathlib import PurePosixPath

from app.readers.file import File
from app.readers.tables.columns import role_of
from app.readers.tables.rows import Grid
from solver import InvalidInputError
from solver.common.errors import quote
from solver.events.names import fold

_FILE_COLUMNS = {"file", "filename", "filepath", "path"}
_TITLE_ROWS = 10


@dataclass(frozen=True)
class Entry:
    path: PurePosixPath
    fields: dict[str, str]
    """Any of label, group, event and channel."""


def read_manifest(grid: Grid) -> list[Entry] | None:
    """None if the table is not a manifest; its rows are then used up."""
    for row in islice(grid.rows, _TITLE_ROWS):
        roles = [
            "file" if fold(cell) in _FILE_COLUMNS else None if fold(cell) == "id" else role_of(cell)
            for cell in row.cells
        ]
        if "file" in roles and len(set(filter(None, roles))) > 1:
            break
    else:
        return None
    entries, header = [], row.cells
    for row in grid.rows:
        fields = {role: cell.strip() for role, cell in zip(roles, row.cells, strict=False) if role and cell.strip()}
        if row.cells == header or row.cells[0].startswith("#"):
            continue
        if "file" not in fields:
            raise InvalidInputError(f"row {row.number} of the manifest names no file")
        entries.append(Entry(File(fields.pop("file"), b"").path, fields))
    return entries


def mentions_files(text: str) -> bool:
    """A quick look, so that ordinary tables are split only once."""
    return bool(re.search(r"file|path", text[:4000], re.IGNORECASE))


class Finder:
    """Finds a listed file by the longest end of its path that is unique: uploads often lose their folders."""

    def __init__(self, files: list[File]) -> None:
        self._by_ending: dict[tuple[str, ...], list[File]] = {}
        for file in files:
            for ending in self._endings(file.path):
                self._by_ending.setdefault(ending, []).append(file)

    def find(self, path: PurePosixPath) -> File:
        for ending in self._endings(path):
            found = self._by_ending.get(ending, [])
            # A shorter ending serves only a file that has no folders of its own to contradict the manifest.
            found = [f for f in found if len(ending) in (len(path.parts), len(f.path.parts))]
            if len(found) == 1:
                return found[0]
        raise InvalidInputError(f"the manifest lists {quote(path)}, which is not among the files, or not just once")

    @staticmethod
    def _endings(path: PurePosixPath) -> list[tuple[str, ...]]:
        parts = tuple(part.casefold() for part in path.parts[-32:])
        return [parts[start:] for start in range(len(parts))]

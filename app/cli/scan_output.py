"""Writing scans to the disk as they come, with a journal from which an interrupted run goes on.

The journal is lines of JSON: first what the scans were made with, and then an entry for each finished recording.
"""

import json
import os
import zlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from app.cli.failures import USAGE, CommandError
from app.report import stretches
from sparsefuse.client.display import counted
from sparsefuse.client.inputs.paths import File, naming_file_errors
from sparsefuse.client.records import Scan

Entry = dict[str, Any]
"""A recording's `path` and `state`, and what was written for it."""

_ENDINGS = {"raven": ".Table.1.selections.txt", "audacity": ".txt"}
_ADVICE = "name another output, or pass --force"


class ScanOutput:
    """The scans of many recordings on the disk."""

    def __init__(self, path: Path, format: str, options: dict[str, Any], force: bool) -> None:
        """Open it, to go on from its journal. That must have the same `options`, unless `force` starts again."""
        self._path = Path(os.path.expanduser(path)).absolute()
        self._target = _TableFolder(self._path, format, force) if format in _ENDINGS else _CsvFile(self._path, format)
        given = {name: value for name, value in options.items() if value is not None}
        self._made_with = json.loads(json.dumps({"format": format, **given}))
        self._earlier = [] if force else self._read_journal()
        self._skipped = self._scanned = self._events = 0

    @property
    def outcome(self) -> str:
        """Say what this run has written."""
        written = f"Wrote {counted(self._events, 'event')} of {counted(self._scanned, 'recording')} to {self._path}."
        return f"{written} {self._skipped} had been scanned before." if self._skipped else written

    def remaining(self, recordings: list[list[File]]) -> list[list[File]]:
        """Drop what is incomplete or outdated from the output, and return the recordings that are still to scan."""
        recordings = [files for files in recordings if files[0].content != self._path]
        states = {_key(files): _state(files) for files in recordings}
        # What is not among this run's recordings stays as it was.
        changed = {one["path"] for one in self._earlier if states.get(one["path"], one["state"]) != one["state"]}
        with naming_file_errors("write", self._path):
            self._target.journal.parent.mkdir(parents=True, exist_ok=True)
            kept = self._target.keep(self._earlier, changed)
            _replace(self._target.journal, map(_json_line, [self._made_with, *kept]))
        finished = {entry["path"] for entry in kept}
        left = [files for files in recordings if _key(files) not in finished]
        self._skipped = len(recordings) - len(left)
        return left

    def add(self, files: list[File], found: Scan) -> None:
        """Write a recording's scan, and only then note it as finished."""
        with naming_file_errors("write", self._path):
            entry = {"path": _key(files), "state": _state(files), **self._target.write(files[0].name, found)}
            _append(self._target.journal, [_json_line(entry)])
        self._scanned += 1
        self._events += len(found.events)

    def _read_journal(self) -> list[Entry]:
        lines: list[Entry] = []
        # A line that was cut off ends it.
        with suppress(OSError, ValueError), self._target.journal.open("rb") as journal:
            lines.extend(map(json.loads, journal))
        if not self._path.exists() or (self._path.is_dir() and not lines):
            return []
        if not lines:
            raise CommandError(f"{self._path} exists; {_ADVICE}", USAGE)
        made_with, *entries = lines
        for name in made_with | self._made_with:
            if made_with.get(name) != self._made_with.get(name):
                was = f"{name} {json.dumps(made_with.get(name))}"
                raise CommandError(f"{self._path} was begun with {was}; give the same, {_ADVICE}", USAGE)
        return entries


class _CsvFile:
    """One file for all recordings. An entry has the size and the checksum of its rows."""

    def __init__(self, path: Path, format: str) -> None:
        if path.is_dir():
            raise CommandError(f"{path} is a folder; name a CSV file, or pass --format raven for tables", USAGE)
        self._path, self._format = path, format
        self._heading = stretches.heading(format, with_files=True, is_dated=True).encode()
        # Hidden, so that a scan of the folder that it lies in passes it over.
        self.journal = path.with_name(f".{path.name}.scanned")

    def keep(self, entries: list[Entry], changed: set[str]) -> list[Entry]:
        """Write the file again with only the rows of the entries that have not changed, and return those."""
        _replace(self._path, self._parts(entries, changed))
        return [entry for entry in entries if entry["path"] not in changed]

    def write(self, name: str, found: Scan) -> Entry:
        """Add a recording's rows."""
        rows = ({"file": name, **row} for row in found.to_dict()["timeline" if self._format == "csv" else "events"])
        text = "".join(stretches.line(row, self._format, with_files=True, is_dated=True) for row in rows).encode()
        _append(self._path, [text])
        return {"bytes": len(text), "checksum": zlib.crc32(text)}

    def _parts(self, entries: list[Entry], changed: set[str]) -> Iterator[bytes]:
        yield self._heading
        if not entries:
            return
        with self._path.open("rb") as file:
            file.seek(len(self._heading))
            for entry in entries:
                rows = file.read(entry["bytes"])
                if zlib.crc32(rows) != entry["checksum"]:
                    raise CommandError(f"{self._path} has been changed since it was written; {_ADVICE}", USAGE)
                if entry["path"] not in changed:
                    yield rows


class _TableFolder:
    """A table for each recording, under its name and within the folders that it lay in. An entry names its table."""

    def __init__(self, path: Path, format: str, force: bool) -> None:
        self._path, self._format, self._force = path, format, force
        self.journal = path / ".scanned"
        self._taken: set[str] = set()

    def keep(self, entries: list[Entry], changed: set[str]) -> list[Entry]:
        """Remove the tables of the entries that have changed, and return the entries that still have one."""
        for entry in entries:
            if entry["path"] in changed and self._is_as_written(entry):
                (self._path / entry["table"]).unlink()
        kept = [one for one in entries if one["path"] not in changed and (self._path / one["table"]).exists()]
        self._taken = {entry["table"].casefold() for entry in kept}
        return kept

    def write(self, name: str, found: Scan) -> Entry:
        """Write a recording's table."""
        if found.unit != "seconds":
            raise CommandError(stretches.NEEDS_SECONDS)
        table = self._table_for(PurePosixPath(name))
        path = self._path / table
        text = stretches.as_text(found.to_dict()["events"], self._format, sample_rate=found.sample_rate).encode()
        if path.exists() and not self._force and path.read_bytes() != text:
            raise CommandError(f"{path} exists; {_ADVICE}", USAGE)
        path.parent.mkdir(parents=True, exist_ok=True)
        _replace(path, [text])
        self._taken.add(table.casefold())
        return {"table": table, "checksum": zlib.crc32(text)}

    def _table_for(self, name: PurePosixPath) -> str:
        """Name a recording's table. Beside that of a.wav, that of a.flac keeps its ending."""
        within = PurePosixPath(*name.parts[1:-1])
        short, full = (str(within / f"{stem}{_ENDINGS[self._format]}") for stem in (name.stem, name.name))
        return full if short.casefold() in self._taken else short

    def _is_as_written(self, entry: Entry) -> bool:
        """Whether its table is there, and nobody has corrected it."""
        path = self._path / entry["table"]
        return bool(path.is_file() and zlib.crc32(path.read_bytes()) == entry["checksum"])


def _key(files: list[File]) -> str:
    return os.fsdecode(files[0].content)


def _state(files: list[File]) -> list[list[int]] | None:
    """The size of each of a recording's files, and when it was last changed."""
    with suppress(OSError):
        return [[status.st_size, status.st_mtime_ns] for status in (os.stat(file.content) for file in files)]
    return None


def _json_line(fields: dict[str, Any]) -> bytes:
    return f"{json.dumps(fields)}\n".encode()


def _append(path: Path, parts: Iterable[bytes]) -> None:
    """Add to a file, and make that last."""
    with path.open("ab") as file:
        file.writelines(parts)
        file.flush()
        os.fsync(file.fileno())


def _replace(path: Path, parts: Iterable[bytes]) -> None:
    draft = path.with_name(f".{path.name}.draft")
    try:
        draft.write_bytes(b"")
        _append(draft, parts)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)

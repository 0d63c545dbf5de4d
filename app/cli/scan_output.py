"""Writing scans to the disk as they come, with a journal from which an interrupted run goes on.

The journal is lines of JSON: first what the scans were made with, and then a line for each finished recording.
"""

import json
import os
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import Any

from app.cli.failures import USAGE, CommandError
from app.report import stretches
from app.report.tables import counted
from sparsefuse.client.inputs.paths import File, naming_file_errors
from sparsefuse.client.records import Scan

_ENDINGS = {"raven": ".Table.1.selections.txt", "audacity": ".txt"}


class ScanOutput:
    """One CSV file for all recordings, or a folder with a table for each."""

    def __init__(self, path: Path, format: str, options: dict[str, Any], force: bool) -> None:
        """Open it, to go on from its journal. That must have the same `options`, unless `force` starts again."""
        self._path, self._format, self._force = Path(os.path.expanduser(path)).absolute(), format, force
        self._is_folder = format in _ENDINGS
        # Hidden, so that a scan of the folder that it lies in passes it over.
        self._journal = self._path / ".scanned" if self._is_folder else self._path.with_name(f".{path.name}.scanned")
        given = {name: value for name, value in options.items() if value is not None}
        self._made_with = json.loads(json.dumps({"format": format, **given}))
        self._done = [] if force else self._read_journal()
        self._outdated: set[str] = set()
        self._skipped = self._scanned = self._events = 0

    @property
    def outcome(self) -> str:
        """Say what this run has written."""
        earlier = f" {self._skipped} had been scanned before." if self._skipped else ""
        return (
            f"Wrote {counted(self._events, 'event')} of {counted(self._scanned, 'recording')} to {self._path}.{earlier}"
        )

    def remaining(self, recordings: list[list[File]]) -> list[list[File]]:
        """Drop what is incomplete or outdated from the output, and return the recordings that are still to scan."""
        recordings = [files for files in recordings if files[0].content != self._path]
        states = {_key(files): _state(files) for files in recordings}
        self._done = self._still_valid(states)
        finished = {entry["path"] for entry in self._done}
        left = [files for files in recordings if _key(files) not in finished]
        self._skipped = len(recordings) - len(left)
        with naming_file_errors("write", self._path):
            self._journal.parent.mkdir(parents=True, exist_ok=True)
            _replace(self._journal, "".join(f"{json.dumps(line)}\n" for line in (self._made_with, *self._done)))
            if not self._is_folder and self._done:
                os.truncate(self._path, self._done[-1]["end"])
            elif not self._is_folder:
                _replace(self._path, stretches.heading(self._format, with_files=True, is_dated=True))
        return left

    def add(self, files: list[File], found: Scan) -> None:
        """Write a recording's scan, and only then note it as finished."""
        rows = found.to_dict()["timeline" if self._format == "csv" else "events"]
        entry: dict[str, Any] = {"path": _key(files), "state": _state(files)}
        with naming_file_errors("write", self._path):
            if self._is_folder:
                entry["table"] = self._write_table(files, found, rows)
            else:
                lines = (stretches.line({"file": files[0].name, **row}, self._format, True, True) for row in rows)
                entry["end"] = _append(self._path, "".join(lines))
            _append(self._journal, f"{json.dumps(entry)}\n")
        self._done.append(entry)
        self._scanned, self._events = self._scanned + 1, self._events + len(found.events)

    def _write_table(self, files: list[File], found: Scan, rows: list[stretches.Stretch]) -> str:
        """Write a recording's table under its name, within the folders that it lay in. Returns that name."""
        if found.unit != "seconds":
            raise CommandError(stretches.NEEDS_SECONDS)
        name = PurePosixPath(files[0].name)
        within = PurePosixPath(*name.parts[1:-1])
        taken = {entry["table"].casefold() for entry in self._done}
        # Beside the table of a.wav, that of a.flac keeps its ending.
        names = [str(within / f"{stem}{_ENDINGS[self._format]}") for stem in (name.stem, name.name)]
        table = next((own for own in names if own.casefold() not in taken), names[-1])
        path, text = self._path / table, stretches.as_text(rows, self._format, sample_rate=found.sample_rate)
        if path.exists() and table not in self._outdated and not self._force and path.read_bytes() != text.encode():
            raise CommandError(f"{path} exists; name another folder, or pass --force", USAGE)
        path.parent.mkdir(parents=True, exist_ok=True)
        _replace(path, text)
        return table

    def _still_valid(self, states: dict[str, Any]) -> list[dict[str, Any]]:
        """Keep the entries whose recordings are as they were. In one CSV file, all after another must go too."""
        is_valid = [states.get(entry["path"], entry["state"]) == entry["state"] for entry in self._done]
        if self._is_folder:
            self._outdated = {entry["table"] for entry, valid in zip(self._done, is_valid, strict=True) if not valid}
            return [e for e in self._done if e["table"] not in self._outdated and (self._path / e["table"]).exists()]
        return self._done[: [*is_valid, False].index(False)]

    def _read_journal(self) -> list[dict[str, Any]]:
        lines: list[dict[str, Any]] = []
        # A line that was cut off ends it.
        with suppress(OSError, ValueError), self._journal.open("rb") as journal:
            lines.extend(map(json.loads, journal))
        if not self._path.exists() or (self._is_folder and not lines):
            return []
        advice = "name another output, or pass --force"
        if not lines:
            raise CommandError(f"{self._path} exists; {advice}", USAGE)
        made_with, *done = lines
        if differing := [
            name for name in made_with | self._made_with if made_with.get(name) != self._made_with.get(name)
        ]:
            was = f"{differing[0]} {json.dumps(made_with.get(differing[0]))}"
            raise CommandError(f"{self._path} was begun with {was}; give the same, {advice}", USAGE)
        if done and not self._is_folder and not _ends_a_line(self._path, done[-1]["end"]):
            raise CommandError(f"{self._path} has been changed since it was written; {advice}", USAGE)
        return done


def _key(files: list[File]) -> str:
    return os.fsdecode(files[0].content)


def _state(files: list[File]) -> list[int] | None:
    """The sizes of a recording's files, which change while it is still being made or copied."""
    with suppress(OSError):
        return [os.stat(file.content).st_size for file in files]
    return None


def _ends_a_line(path: Path, offset: int) -> bool:
    with naming_file_errors("read", path), path.open("rb") as file:
        file.seek(offset - 1)
        return file.read(1) == b"\n"


def _append(path: Path, text: str) -> int:
    """Add text to a file and make it last. Returns the file's new size."""
    with path.open("ab") as file:
        file.write(text.encode())
        file.flush()
        os.fsync(file.fileno())
        return file.tell()


def _replace(path: Path, text: str) -> None:
    draft = path.with_name(f".{path.name}.draft")
    draft.unlink(missing_ok=True)
    _append(draft, text)
    draft.replace(path)

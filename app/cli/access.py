"""What commands work on: a running service, the user's files, or this machine's settings."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.failures import USAGE, CommandError
from app.cli.output import progress_bar, warn
from sparsefuse.client.inputs.paths import File, collect
from sparsefuse.client.options import Reading
from sparsefuse.client.records import Summary
from sparsefuse.client.routes import Client
from sparsefuse.errors import LocalFileError

if TYPE_CHECKING:
    from app.readers.file import DictionaryInfo, ReadContext
    from app.settings import Settings

_TELLING_BYTES = 2**14


@contextmanager
def service_at(url: str) -> Iterator[Client]:
    """Open a client whose uploads and jobs show a progress bar."""
    with progress_bar() as report, Client(url, progress=report) as client:
        yield client


def files_at(paths: list[str] | None) -> list[File] | None:
    """Find the files at these paths, including those that a lone manifest lists. No paths give None."""
    return collect(paths, _listed_by) if paths else None


def recordings_at(paths: list[str], fetch_summary: Callable[[], Summary], reading: Reading) -> list[list[File]]:
    """Find the files at these paths, grouped by recording. Files that are its sensors make one recording."""
    files = collect(paths, _listed_by)
    if len(files) == 1 or reading.get("files") == "sensors":
        return [files]

    from app.core.validation import validate
    from app.readers import file as readers
    from app.readers.separating import separate_recordings
    from solver import SparsefuseError

    by_name, known = {file.name: file for file in files}, known_from(fetch_summary())
    with suppress(SparsefuseError):  # the service will say what is wrong
        context = readers.ReadContext(validate(readers.ReadOptions, reading), local_settings(), known, keep_going=True)
        with context.cleanup:
            starts = separate_recordings([readers.File(file.name, _start_of(file)) for file in files], context)
            recordings = [[by_name[start.name] for start in own] for own in starts]
            if _are_sensors_of_one(recordings, context):
                names = ", ".join(json.dumps(own[0].name) for own in recordings)
                warn([f"took {names} as the sensors of one recording; if each is a recording, pass --files events"])
            elif recordings:
                warn(context.warnings)
                return recordings
    return [files]


def _start_of(file: File) -> bytes:
    """Read enough of a file to tell what it is. One that cannot be read is reported when its turn comes."""
    with suppress(OSError), open(file.content, "rb") as stream:
        start = stream.read(_TELLING_BYTES)
        whole_lines = start[: start.rfind(b"\n") + 1]
        return whole_lines if whole_lines and len(start) == _TELLING_BYTES else start
    return b"\0"


def _are_sensors_of_one(recordings: list[list[File]], context: "ReadContext") -> bool:
    """Whether a few files that are not named after sensors each hold other channels of the dictionary."""
    if context.options.files or not 1 < len(recordings) <= len(context.channels) or max(map(len, recordings)) > 1:
        return False
    channels = [_channels_in(file, context) for (file,) in recordings]
    known = [name for own in channels for name in own if name in context.channels]
    return all(0 < len(own) < len(context.channels) for own in channels) and len(set(known)) == len(known)


def _channels_in(file: File, context: "ReadContext") -> list[str | None]:
    """List a file's channels by any names that they have. A file that cannot be read has none."""
    import soundfile

    from app.readers import file as readers
    from app.readers.formats.catalogue import read_file
    from solver import SparsefuseError
    from solver.events.names import are_unnamed

    with suppress(soundfile.SoundFileError):
        return [None] * int(soundfile.info(file.content).channels)
    with suppress(SparsefuseError, LocalFileError), context.trial() as trial:
        names = read_file(readers.File(file.name, file.read()), trial).recordings[0].event.channels
        return [None if are_unnamed(names) else name for name in names]
    return []


def known_from(summary: Summary) -> "DictionaryInfo":
    """Extract the channels and sample rates of a dictionary, which guide how files are read."""
    from app.readers.file import DictionaryInfo

    channels, stated = [channel for group in summary.channels.values() for channel in group], summary.sample_rate
    rates = stated if isinstance(stated, dict) else dict.fromkeys(channels, stated) if stated else {}
    return DictionaryInfo({sensor: tuple(group) for sensor, group in summary.channels.items()}, rates)


def local_settings(with_store: bool = False) -> "Settings":
    """Load the settings from the environment. A bad one is a usage error."""
    from app.settings import load_settings, settings_without_a_store
    from solver import InvalidInputError

    try:
        return load_settings() if with_store else settings_without_a_store()
    except InvalidInputError as error:
        raise CommandError(str(error), USAGE) from None


def _listed_by(table: Path) -> list[Path]:
    from app.readers.disk import listed_by

    return listed_by(table, local_settings())

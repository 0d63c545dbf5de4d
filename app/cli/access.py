"""What commands work on: a running service, the user's files, or this machine's settings."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.failures import USAGE, CommandError
from app.cli.output import progress_bar
from sparsefuse.client.inputs.paths import File, collect
from sparsefuse.client.options import Reading
from sparsefuse.client.records import Summary
from sparsefuse.client.routes import Client

if TYPE_CHECKING:
    from app.readers.file import DictionaryInfo
    from app.settings import Settings


@contextmanager
def service_at(url: str) -> Iterator[Client]:
    """Open a client whose uploads and jobs show a progress bar."""
    with progress_bar() as report, Client(url, progress=report) as client:
        yield client


def files_at(paths: list[str] | None) -> list[File] | None:
    """Read the files at these paths, including those that a lone manifest lists. No paths give None."""
    return collect(paths, _listed_by) if paths else None


def recordings_at(paths: list[str], fetch_summary: Callable[[], Summary], reading: Reading) -> list[list[File]]:
    """Read the files at these paths, grouped by recording. Files that are its sensors make one recording."""
    files = collect(paths, _listed_by)
    if len(files) == 1 or reading.get("files") == "sensors":
        return [files]

    from app.readers import file as readers
    from app.readers.collection import separate_recordings
    from app.web.validation import validate
    from solver import SparsefuseError

    given, known = [readers.File(*file) for file in files], known_from(fetch_summary())
    with suppress(SparsefuseError):  # the service will say what is wrong
        found = separate_recordings(given, validate(readers.ReadOptions, reading), local_settings(), known)
        return [[File(file.name, file.data) for file in recording] for recording in found]
    return [files]


def known_from(summary: Summary) -> "DictionaryInfo":
    """Extract the channels and sample rates of a dictionary, which guide how files are read."""
    from app.readers.file import DictionaryInfo

    channels, stated = [channel for group in summary.channels.values() for channel in group], summary.sample_rate
    rates = stated if isinstance(stated, dict) else dict.fromkeys(channels, stated) if stated else {}
    return DictionaryInfo({sensor: tuple(group) for sensor, group in summary.channels.items()}, rates)


def local_settings() -> "Settings":
    """Load the settings from the environment. A bad one is a usage error."""
    from app.settings import load_settings
    from solver import InvalidInputError

    try:
        return load_settings()
    except InvalidInputError as error:
        raise CommandError(str(error), USAGE) from None


def _listed_by(table: Path) -> list[Path]:
    from app.readers.disk import listed_by

    return listed_by(table, local_settings())

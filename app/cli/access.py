"""What commands work on: a running service, the user's files, or this machine's settings."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from app.cli.failures import USAGE, CommandError
from app.cli.output import progress_bar
from sparsefuse.client.inputs.paths import File, collect
from sparsefuse.client.routes import Client

if TYPE_CHECKING:
    from app.settings import Settings


@contextmanager
def service_at(url: str) -> Iterator[Client]:
    """A client whose uploads and jobs show a progress bar."""
    with progress_bar() as report, Client(url, progress=report) as client:
        yield client


def files_at(paths: list[str] | None) -> list[File] | None:
    """With the files that a lone manifest lists."""
    return collect(paths, _listed_by) if paths else None


def local_settings() -> "Settings":
    from app.settings import load_settings
    from solver import InvalidInputError

    try:
        return load_settings()
    except InvalidInputError as error:
        raise CommandError(str(error), USAGE) from None


def _listed_by(table: Path) -> list[Path]:
    from app.readers.disk import listed_by

    return listed_by(table, local_settings())

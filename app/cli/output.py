"""Messages and progress. Users' text is printed as text: never as markup or terminal codes."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TextColumn, TimeElapsedColumn
from rich.text import Text

from app.cli.failures import USAGE, CommandError
from app.cli.wording import in_flags
from sparsefuse.client.display import printable


def say(message: str) -> None:
    """Print a line on standard output at once."""
    print(printable(message), flush=True)


def note(kind: str, message: str) -> None:
    """Print "kind: message" on standard error, with the API's fields reworded as flags."""
    Console(stderr=True, soft_wrap=True).print(Text.assemble((f"{kind}: ", "bold"), printable(in_flags(message))))


def warn(warnings: Iterable[str]) -> None:
    """Print each distinct warning on standard error."""
    for warning in dict.fromkeys(warnings):
        note("warning", warning)


@contextmanager
def noting_logs() -> Iterator[None]:
    """Print what the solver logs as notes: that it is compiling, which takes a while the first time."""

    class Notes(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            note("note", record.getMessage())

    logger, handler = logging.getLogger("sparsefuse"), Notes()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)


def print_json(content: object) -> None:
    """Print indented JSON on standard output."""
    print(json.dumps(content, indent=2))


def new_file(path: Path, force: bool) -> Path:
    """Expand `~` in an output path, and refuse to overwrite a file unless `force` is set."""
    path = Path(os.path.expanduser(path))
    if path.exists() and not force:
        raise CommandError(f"{path} exists; name another file, or pass --force", USAGE)
    return path


def listed(names: Sequence[str], most: int = 6) -> str:
    """Join names with commas, and count those beyond the first `most`."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")


def local_time(time: datetime | str) -> str:
    """Write a time, which may come as ISO 8601 text, in the local zone."""
    return f"{(datetime.fromisoformat(time) if isinstance(time, str) else time).astimezone():%Y-%m-%d %H:%M:%S}"


@contextmanager
def progress_bar() -> Iterator[Callable[[float, str], None]]:
    """Show a progress bar, on a terminal only. Yields a function that takes the share done and a description."""
    console = Console(stderr=True)
    columns = SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        task = bar.add_task("", total=1.001)  # never quite finished, so that the clock keeps running
        yield lambda share, text: bar.update(task, completed=share, description=printable(text))

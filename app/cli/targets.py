"""The dictionary that a command answers with: one of a service, by its name, or a `.sparsefuse` file."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any, TypeAlias

from app.cli.failures import USAGE, CommandError
from app.cli.output import note, noting_logs, progress_bar
from app.system.cores import use_one_thread
from app.system.garbage import kept_for_life
from sparsefuse.client import records
from sparsefuse.client.connection import Progress
from sparsefuse.client.inputs.data import Data
from sparsefuse.client.inputs.paths import size_of
from sparsefuse.client.routes import Client
from sparsefuse.errors import LimitError, SparsefuseError

if TYPE_CHECKING:
    from app.standalone.dictionary import LoadedDictionary

# As in models_store.dictionary_file, which every command would have to import NumPy for.
SUFFIX = ".sparsefuse"

Target: TypeAlias = "ServedDictionary | LoadedDictionary"


class ServedDictionary:
    """A service's dictionary, with the methods of a `LoadedDictionary`."""

    def __init__(self, client: Client, name: str, as_jobs: bool) -> None:
        self._client, self._name, self._as_jobs = client, name, as_jobs

    def summary(self, version: str | None = None) -> records.Summary:
        """Describe one of its versions."""
        return self._client.summary(self._name, version)

    def classify_batch(self, events: Data, **given: Any) -> records.Answers:
        """Classify many events."""
        send = self._client.classify_bulk if self._as_jobs else self._client.classify_batch
        return send(self._name, events, **given)

    def scan(self, recording: Data, **given: Any) -> records.Scan:
        """Scan one recording."""
        if not self._as_jobs:
            return self._client.scan(self._name, recording, **given)
        try:
            return self._client.scan_long(self._name, recording, **given)
        except LimitError:
            note("warning", "a job holds its recording whole; without --job, long WAV and FLAC are read in blocks")
            raise

    def evaluate(self, data: Data, **given: Any) -> records.Evaluation:
        """Measure its accuracy."""
        return self._client.evaluate(self._name, data, **given)

    def stream(self, chunks: Iterable[Data], **given: Any) -> Iterator[records.Stretch]:
        """Classify a live signal."""
        return self._client.stream(self._name, chunks, **given)


@contextmanager
def opened(
    name: str, url: str, as_jobs: bool = False, progress: Progress = lambda share, stage: None, *, is_live: bool = False
) -> Iterator[Target]:
    """Open the file at the path `name`, or else the service's dictionary of that name.

    Where the work `is_live`, another process compiles any missing loops, so that this one neither stalls nor grows.
    """
    if not names_a_file(name, url):
        with Client(url, progress=progress) as client:
            yield ServedDictionary(client, name, as_jobs)
        return
    use_one_thread()
    with kept_for_life():
        from app.server.compiling import compiling
        from app.standalone.dictionary import LoadedDictionary
    size_of(Path(os.path.expanduser(name)))  # a slip in the path must not wait for the compiler
    with noting_logs(), ExitStack() as stack:
        if is_live:
            stack.enter_context(compiling(Path(stack.enter_context(TemporaryDirectory()), "code")))
        yield LoadedDictionary(name, progress)


@contextmanager
def opened_with_progress(name: str, url: str, as_jobs: bool = False) -> Iterator[Target]:
    """Like `opened`, under a progress bar."""
    with progress_bar() as report, opened(name, url, as_jobs, report) as dictionary:
        yield dictionary


def names_a_file(name: str, url: str) -> bool:
    """Whether an argument is a path. A service's dictionary may end like one, and counts if there is no such file."""
    if os.path.dirname(name):
        return True
    if not has_suffix(name):
        return False
    if re.fullmatch(r"[\w.-]+", name, re.ASCII) and not os.path.exists(name):
        with suppress(SparsefuseError), Client(url) as client:
            client.versions(name)
            return False
    return True


def has_suffix(path: str | Path) -> bool:
    """Whether a path ends like a dictionary file, in any case."""
    return str(path).lower().endswith(SUFFIX)


def check_suffix(path: Path) -> None:
    """Refuse to write a dictionary file under a name that other commands would not know it by."""
    if path.suffix.lower() != SUFFIX:
        raise CommandError(f"name the file with the ending {SUFFIX}, by which other commands know it", USAGE)

"""What `sparsefuse.load` returns."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from types import ModuleType
from typing import Any, Unpack

from app.core.predictor import Predictor
from app.settings import settings_without_a_store
from app.standalone.adapting import client_errors, record_of
from app.standalone.stream import stream_events
from app.system.cores import usable_cores
from models_store import Version
from models_store.dictionary_file import DictionaryFile
from sparsefuse.client import options, records
from sparsefuse.client.bodies import Body
from sparsefuse.client.connection import Progress
from sparsefuse.client.inputs.data import Data
from sparsefuse.client.inputs.labels import Labels
from sparsefuse.client.inputs.paths import AnyPath, naming_file_errors
from sparsefuse.client.routes.common import with_event, with_events, with_test_set
from sparsefuse.errors import NotFoundError


class LoadedDictionary:
    """A `.sparsefuse` file that answers in this process. It may be shared between threads.

    Its methods take the data and options of the client's, without the dictionary's name, and give the same results.
    `progress` is called with the share done and what is under way, during an evaluation.
    """

    def __init__(self, path: AnyPath, progress: Progress = lambda share, stage: None) -> None:
        with client_errors(), naming_file_errors("read", path):
            self._settings = settings_without_a_store()
            self._file = DictionaryFile.load(path, self._settings)
        held = self._file.provenance
        version = Version(held.name, held.version, self._file.dictionary, held.version_id)
        self._predictor, self._progress = Predictor(version, self._settings, threads=usable_cores()), progress

    def __repr__(self) -> str:
        version = self._predictor.version
        return f"<LoadedDictionary {version.name!r}, version {version.number}, of {version.dictionary.classes}>"

    def summary(self, version: options.Version | None = None) -> records.Summary:
        """Describe the dictionary: its classes, sensors, features and expected accuracy."""
        self._for_this_version({"version": version})
        with client_errors():
            return record_of(records.Summary, self._file.summary())

    def classify(self, event: Data, **given: Unpack[options.Classify]) -> records.Answer:
        """Classify one event: a path, a file's bytes, a channels x samples array, a mapping or a DataFrame."""
        body = with_event(self._for_this_version(given), event)
        return record_of(records.Answer, self._run(_operations().classify, body))

    def classify_batch(self, events: Data, **given: Unpack[options.Batch]) -> records.Answers:
        """Classify many events. The answers are in the order of the events."""
        body = with_events(self._for_this_version(given), events)
        return record_of(records.Answers, self._run(_operations().classify_batch, body))

    def scan(self, recording: Data, **given: Unpack[options.ScanNow]) -> records.Scan:
        """Detect and classify the events in a long recording."""
        body = with_event(self._for_this_version(given), recording)
        return record_of(records.Scan, self._run(_operations().scan, body))

    def scan_batch(self, recordings: Data, **given: Unpack[options.ScanNow]) -> records.Scans:
        """Scan many recordings: a folder, a glob or a list of paths. A bad one gets an `error`."""
        body = with_events(self._for_this_version(given), recordings)
        return record_of(records.Scans, self._run(_operations().scan_batch, body))

    def evaluate(
        self, data: Data = None, labels: Labels = None, *, background: Data = None, **given: Unpack[options.Evaluate]
    ) -> records.Evaluation:
        """Measure accuracy on a labelled test set, or without one by cross-validation."""
        body = with_test_set(self._for_this_version(given), data, labels, background)
        return record_of(records.Evaluation, self._run(_operations().evaluate, body, self._progress))

    def stream(
        self,
        chunks: Iterable[Data],
        *,
        on_now: Callable[[records.Now], None] = lambda now: None,
        on_start: Callable[[records.Stretch], None] | None = None,
        **given: Unpack[options.Stream],
    ) -> Iterator[records.Stretch]:
        """Classify a live signal, and yield each event as soon as it ends. `on_now` gets the state in between.

        `on_start` gets each event once it is known. `chunks` is read in another thread.
        """
        fields = self._for_this_version(given)
        return stream_events(self._predictor, self._settings, fields, chunks, on_now, on_start)

    def _run(self, operation: Callable[..., object], body: Body, *others: object) -> object:
        with client_errors():
            return operation(body, self._predictor, self._settings, *others)

    def _for_this_version(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """Drop the options that only a service has a use for, unless they name another version."""
        fields, own = dict(given), self._predictor.version
        fields.pop("review", None)
        for option, held in (("version", own.number), ("version_id", own.id)):
            if (asked := fields.pop(option, None)) is not None and str(asked) != str(held):
                raise NotFoundError(f"the file holds only version {own.number}; leave the version out", "not_found")
        return fields


def _operations() -> ModuleType:
    """Import what reads files only when it is needed, since a stream does without it."""
    from app.standalone import operations

    return operations

"""What the routes do, for a body that is never sent."""

from pathlib import Path
from typing import Any

from app.core.evaluating import Evaluating, read_evaluation
from app.core.events import EventFields, ManyEventsFields, gather, read_one_event
from app.core.predictor import Predictor, Result, Results, Timeline
from app.core.scanning import Scanning, Scans, scan_each, scan_files
from app.core.uploading import Upload, learned, read_upload
from app.readers import long_sound
from app.readers.file import File, OnDisk, ReadOptions
from app.settings import Settings
from app.standalone.adapting import fields_of
from models_store import hub
from solver import Dictionary
from solver.classify.options import ClassifyOptions
from solver.evaluation import evaluate as evaluation
from solver.evaluation.running import Progress
from sparsefuse.client.bodies import Body
from sparsefuse.client.inputs import paths

# Shorter sound is held whole.
_LEFT_ON_DISK_FROM_BYTES = 2**20


class _OneEvent(EventFields, ReadOptions, ClassifyOptions):
    pass


class _Batch(ManyEventsFields, ClassifyOptions):
    keep_going: bool = False


class _OneRecording(EventFields, Scanning):
    pass


def learn(body: Body, settings: Settings) -> tuple[Dictionary, list[str]]:
    """Learn a dictionary as an upload does. Also returns the warnings from reading its events."""
    options, reading = read_upload(fields_of(Upload, body.fields), _files(body), settings)
    return learned(options, reading, settings, hub.load_encoder), reading.warnings


def classify(body: Body, predictor: Predictor, settings: Settings) -> Result:
    """Classify one event."""
    fields = fields_of(_OneEvent, body.fields)
    reading = read_one_event(fields, _files(body), predictor.version.dictionary, settings)
    (result,) = predictor.classify(reading.events, fields)
    result.warnings[:0] = reading.warnings
    return result


def classify_batch(body: Body, predictor: Predictor, settings: Settings) -> Results:
    """Classify many events, each as if alone."""
    fields = fields_of(_Batch, body.fields)
    reading = gather(fields.events, fields, _files(body), settings, predictor.version.dictionary, fields.keep_going)
    return Results(predictor.classify(reading.events, fields, fields.keep_going), reading.warnings)


def scan(body: Body, predictor: Predictor, settings: Settings) -> Timeline:
    """Scan one recording."""
    return scan_files(fields_of(_OneRecording, body.fields), _files_to_scan(body), predictor, settings)


def scan_batch(body: Body, predictor: Predictor, settings: Settings) -> Scans:
    """Scan many recordings, each as if alone."""
    return scan_each(fields_of(Scanning, body.fields), _files_to_scan(body), predictor, settings)


def evaluate(body: Body, predictor: Predictor, settings: Settings, progress: Progress) -> dict[str, Any]:
    """Measure the dictionary's accuracy."""
    fields, dictionary = fields_of(Evaluating, body.fields), predictor.version.dictionary
    test, background, recordings = read_evaluation(fields, _files(body), dictionary, settings)
    report = evaluation.evaluate(
        dictionary, fields, test.events, background.events, settings.limits(), progress=progress, recordings=recordings
    )
    return report | {"warnings": [*test.warnings, *background.warnings, *report["warnings"]]}


def _files(body: Body) -> list[File]:
    return [File(file.name, file.read(), part) for part, file in body.parts]


def _files_to_scan(body: Body) -> list[File]:
    return [_long_sound(file) or File(file.name, file.read()) for _, file in body.parts]


def _long_sound(file: paths.File) -> File | None:
    """Leave a file on the disk, if it is long sound that can be decoded a block at a time."""
    path = file.content
    if not (isinstance(path, Path) and path.is_file()) or (size := paths.size_of(path)) < _LEFT_ON_DISK_FROM_BYTES:
        return None
    return long_sound.left_on_disk(file.name, OnDisk(_OpenedOnEachRead(path), 0, size))


class _OpenedOnEachRead:
    """A file that holds no descriptor between reads, so that a folder may have any number of them."""

    def __init__(self, path: Path) -> None:
        self._path, self._position = path, 0

    def seek(self, position: int, /) -> object:
        self._position = position
        return position

    def read(self, count: int, /) -> bytes:
        with paths.naming_file_errors("read", self._path), self._path.open("rb") as file:
            file.seek(self._position)
            return file.read(count)

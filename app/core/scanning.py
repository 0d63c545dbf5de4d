"""From the files of one recording, or of many, to their scans."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic import StrictBool

from app.core.events import known_of, read_one_event
from app.core.predictor import Predictor, Timeline
from app.readers import long_sound
from app.readers.bad_files import BadFiles
from app.readers.clocks.starts import began_at
from app.readers.collection import split_off_annotations, with_archives_unpacked
from app.readers.file import File, ReadContext, Reading, ReadOptions
from app.readers.formats.catalogue import format_of
from app.readers.long_sound import LongRecording, LongSound
from app.readers.separating import separate_recordings
from app.settings import Settings
from solver import Dictionary, Event, InvalidInputError, LimitError
from solver.timeline.options import ScanOptions
from solver.timeline.stretches import Stretch


class Scanning(ReadOptions, ScanOptions):
    """How recordings are read and scanned."""

    scores: StrictBool = False
    """Also give a detector's score for each class over time."""


@dataclass(frozen=True)
class FileScan(Timeline):
    """What happened when in one of many recordings."""

    file: str
    """The name of its file, or of the first of its sensors' files."""
    error: None = None
    """Always null."""


@dataclass(frozen=True)
class FailedScan:
    """One of many recordings that could not be scanned."""

    file: str
    """The name of its file."""
    error: str
    """What was wrong with it."""
    timeline: list[Stretch] = field(default_factory=list)
    """Always empty."""
    events: list[Stretch] = field(default_factory=list)
    """Always empty."""
    warnings: list[str] = field(default_factory=list)
    """Always empty."""


@dataclass(frozen=True)
class Scans:
    """The scans of many recordings, in the order of their files, and what was left out as being none."""

    results: list[FileScan | FailedScan]
    """A scan or an error for each recording."""
    warnings: list[str]
    """What was left out as being no recording."""


def scan_files(fields: Scanning, files: list[File], predictor: Predictor, settings: Settings) -> Timeline:
    """Scan the one recording that is in `files`, or else in `fields`."""
    reading = _read_recording(fields, files, predictor.version.dictionary, settings)
    found = predictor.scan(reading.recordings[0], fields, with_scores=fields.scores)
    found.warnings[:0] = reading.warnings
    return found


def scan_each(fields: Scanning, files: list[File], predictor: Predictor, settings: Settings) -> Scans:
    """Read and scan the recordings one by one. A bad one gets its error, and the others go on."""
    context = ReadContext(fields, settings, known_of(predictor.version.dictionary), keep_going=True)
    with context.cleanup:
        recordings = separate_recordings(with_archives_unpacked(files, context), context)
    if not recordings:
        raise InvalidInputError('there is no recording among the files; send each as a form part named "file"')
    settings.check("max_batch", len(recordings), "recordings in one batch", "send fewer at a time")
    one_at_a_time = fields.model_copy(update={"files": None})
    results: list[FileScan | FailedScan] = []
    for own in recordings:
        try:
            results.append(FileScan(**vars(scan_files(one_at_a_time, own, predictor, settings)), file=own[0].name))
        except (InvalidInputError, LimitError) as error:
            results.append(FailedScan(own[0].name, str(error)))
    return Scans(results, list(context.warnings))


def _read_recording(fields: Any, files: list[File], dictionary: Dictionary, settings: Settings) -> Reading:
    """Read a recording whole, or if it is long sound, so that it is decoded a block at a time as it is scanned."""
    context = ReadContext(fields, settings)
    # Spans and indices are about the whole.
    sound = None if fields.spans or fields.event_index else _long_sound(files, context)
    if sound is None:
        size = sum(file.size for file in files if file.rest)
        settings.check("max_body_bytes", size, "a recording that must be held whole has", "send a shorter one")
        return read_one_event(fields, [file.whole() for file in files], dictionary, settings)

    def read_blocks() -> Iterator[Event]:
        return (read_one_event(fields, block, dictionary, settings).events[0] for block in sound.blocks())

    reading = read_one_event(fields, next(sound.blocks()), dictionary, settings)
    first = reading.recordings[0]
    length = round(sound.seconds * (first.rate or 0))
    began = began_at(sound.sounds[0].file)
    reading.recordings = [LongRecording(first.event, began=began, length=length, read_blocks=read_blocks)]
    reading.warnings += context.warnings
    return reading


def _long_sound(files: list[File], context: ReadContext) -> LongSound | None:
    """Find the long sound in the files. Any labels beside it do not matter to a scan."""
    if not any(format_of(file).name in long_sound.FORMATS for file in files):
        return None
    bad = BadFiles(context, keeps_places=False)
    others, annotations = split_off_annotations(files, bad, context)
    context.leave_out("files of labels", [file.name for file, _ in annotations])
    return None if bad.causes else LongSound.of(others, context)

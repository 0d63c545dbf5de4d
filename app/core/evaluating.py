"""From the fields and files of an evaluation to the events that it is run on."""

from typing import NamedTuple

from app.core.events import EventFields, ManyEventsFields, gather
from app.readers.file import File, Rate, Reading, ReadOptions
from app.settings import Settings
from solver import Dictionary
from solver.common.options import Options
from solver.evaluation import evaluate, timeline
from solver.evaluation.options import EvaluateOptions
from solver.events.recording import Recording


class WithBackground(Options):
    """The field with which a tune or an evaluation is given background noise."""

    background: list[EventFields] | None = None
    """Recordings of background noise. In a form, they are parts named "background"."""


class Evaluating(ManyEventsFields, WithBackground, EvaluateOptions):
    """The options of an evaluation, with any labelled test events and background noise."""


class EvaluationData(NamedTuple):
    """What an evaluation is run on."""

    test: Reading
    background: Reading
    recordings: list[Recording]
    """Those of the test set that are scanned, too."""


def read_evaluation(
    fields: Evaluating, files: list[File], dictionary: Dictionary, settings: Settings
) -> EvaluationData:
    """Read an evaluation's events, and raise whatever it would refuse."""
    data, test = [file for file in files if file.part == "file"], Reading([])
    if data or fields.events is not None:
        test = gather(fields.events, fields, data, settings, dictionary)
    evaluate.plan(dictionary, fields, test.events, settings)
    background = read_background(fields, fields.sample_rate, files, settings)
    labelled = [] if fields.split == "none" else timeline.to_scan(dictionary, test.recordings)
    return EvaluationData(test, background, labelled)


def read_background(fields: WithBackground, rate: Rate | None, files: list[File], settings: Settings) -> Reading:
    """Read the recordings of background noise, from the fields or from those of the files that are sent as such."""
    files = [file for file in files if file.part == "background"]
    if not files and not fields.background:
        return Reading([])
    options = ReadOptions(sample_rate=rate)
    options = options.model_copy(update={"files": "events", "split": "none"}) if files else options
    reading = gather(fields.background, options, files, settings)
    reading.warnings = [f"background: {warning}" for warning in reading.warnings]
    return reading

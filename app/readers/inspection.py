"""Summarising how files were read, so that a user can check it."""

from collections import Counter
from dataclasses import dataclass

from app.readers.file import MOST_SPANS, Reading
from app.readers.tables.spans import TableRecording
from app.readers.tables.table import ColumnReport
from app.report.drawing import SpectrogramImage, spectrogram
from solver.events.event import common_rate
from solver.events.recording import Recording
from solver.events.waveforms import waveforms
from solver.timeline.stretches import rounded_seconds


@dataclass(frozen=True)
class Inspection:
    """A summary of how the files were read: their events, channels, rates and labels, and any warnings."""

    formats: list[str]
    """Those of the files."""
    events: int
    """How many were read."""
    channels: list[str]
    """The channels of the first event."""
    samples: int
    """The number of samples in a channel; the largest, where they differ."""
    shortest: int
    """The smallest number of samples in a channel."""
    sample_rate: float | dict[str, float] | None
    """In Hz, for all channels or for each."""
    units: dict[str, str]
    """Of the channels whose unit is known."""
    columns: list[ColumnReport]
    """The columns of the first table among the files: the role of each, and why."""
    class_counts: dict[str, int]
    """The number of events with each label."""
    warnings: list[str]
    """What was guessed, or looks wrong."""
    seconds: float | None
    """The duration of the first recording, by its own clock."""
    recording: str
    """A digest of the first recording's samples. The events that were marked in it carry that too."""
    preview: dict[str, dict[str, list[float]]] | None
    """For each channel of the first event, the times "x" and the values "y"."""
    spectrogram: SpectrogramImage | None
    """The spectrogram of the first event, if a preview was asked for."""
    spans: list[tuple[float, float, str | None]]
    """The marks of the first recording, up to 50,000: start, end and label. In samples if it has no rate."""
    label_files: list[str]
    """The files that hold labels, and no samples."""


def inspection(reading: Reading, preview: int | None = None) -> Inspection:
    """Summarise a reading. With `preview`, add the first event's waveforms and spectrogram at that resolution."""
    first, whole = reading.events[0], reading.recordings[0]
    lengths = [values.shape[-1] for event in reading.events for values in event.channels.values()]
    tables = (recording for recording in reading.recordings if isinstance(recording, TableRecording))
    return Inspection(
        formats=reading.formats,
        events=len(reading.events),
        channels=list(first.channels),
        samples=max(lengths),
        shortest=min(lengths),
        sample_rate=common_rate(first.rates, first.channels),
        units=first.units,
        columns=next((list(table.columns) for table in tables), []),
        class_counts=dict(Counter(event.label for event in reading.events if event.label is not None)),
        warnings=reading.warnings,
        seconds=whole.seconds_at(whole.samples, whole.rate) if whole.event.rates and whole.rate else None,
        recording=whole.origin.recording,
        preview=waveforms(first, preview) if preview else None,
        spectrogram=spectrogram(first, preview) if preview else None,
        spans=_spans_of(whole),
        label_files=reading.label_files,
    )


def _spans_of(recording: Recording) -> list[tuple[float, float, str | None]]:
    def time_at(sample: int) -> float:
        rate = recording.rate
        return rounded_seconds(recording.seconds_at(sample, rate), rate) if rate else sample

    marked = recording.marked_spans[:MOST_SPANS]
    return [(time_at(span.start), time_at(span.stop), span.label) for span in marked]

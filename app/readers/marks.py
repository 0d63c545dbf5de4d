"""Marks, which are labelled stretches in time as files give them, and their conversion to spans of samples."""

import math
import re
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Literal

from app.readers.clocks.clock import seconds_in
from app.readers.file import ReadContext
from app.readers.tables.numbers import parse
from app.readers.tables.spans import TableRecording
from app.readers.tables.tags import UNITS_OF_SAMPLES, edges_in
from solver import InvalidInputError
from solver.common.errors import located, quote
from solver.events.event import checked_text
from solver.events.recording import Recording, Span

Scale = Literal["seconds", "samples", "time column", "seconds or samples"]

_CLOCK_TIME = re.compile(r"\d+:\d\d(:\d\d)?([.,]\d+)?")
# A label that is drawn by eye may overshoot the recording by this share of its own length.
_OVERSHOOT = 0.5
_FEWEST_SAMPLES = 4
_TIMES_NEED_A_RATE = 'its times need the recording\'s rate, which is unknown; give "sample_rate"'


@dataclass(frozen=True)
class Mark:
    """A labelled stretch as a file or an option gives it, with its start and end in the unit that `scale` says."""

    start: float
    end: float
    label: str | None
    place: str
    """Where its file has it, such as "row 3"."""
    scale: Scale = "seconds"
    group: str | None = None


@dataclass
class Track:
    """The marks that an annotation file has for one recording."""

    marks: list[Mark] = field(default_factory=list)
    target: PurePosixPath | None = None
    """The recording, where the file names it."""
    former_stem: str | None = None
    """What the recording may have been called before the labelling tool renamed it."""


@dataclass(frozen=True)
class EdgeColumns:
    """The columns of a table that say where each row's stretch starts and ends."""

    start: int
    end: int
    units: tuple[str, str]
    """The units of the two columns."""
    end_is_duration: bool

    @classmethod
    def among(cls, header: list[str]) -> "EdgeColumns | None":
        """Find these columns in a header. None unless it has a start, and an end or a duration."""
        found = edges_in(header)
        if "start" not in found or len(found) == 1:
            return None
        (start, unit), (end, end_unit) = found["start"], found.get("end") or found["duration"]
        return cls(start, end, (unit or end_unit, end_unit or unit), "end" not in found)

    def mark(self, cells: list[str], label: str | None, place: str, group: str | None = None) -> Mark | None:
        """Read the mark in one row. None if both cells are empty."""
        texts = [cells[position].strip() if position < len(cells) else "" for position in (self.start, self.end)]
        if not any(texts):
            return None
        in_samples, end_in_samples = (unit in UNITS_OF_SAMPLES for unit in self.units)
        with located(place):
            if in_samples != end_in_samples:
                raise InvalidInputError("one of its ends is in samples, and the other is a time; give both alike")
            factors = [seconds_in(unit) or 1 for unit in self.units]
            start, end = (factor * parse_time(text) for factor, text in zip(factors, texts, strict=True))
        end += start if self.end_is_duration else 0
        return Mark(start, end, label, place, "samples" if in_samples else "seconds", group)


def parse_time(text: str) -> float:
    """Parse a time: a number with either decimal mark, or minutes and seconds such as 1:02.5."""
    if _CLOCK_TIME.fullmatch(text):
        parts = reversed(text.replace(",", ".").split(":"))
        return sum(float(part) * 60.0**power for power, part in enumerate(parts))
    number = parse(text, "." if "." in text else ",")
    if number is None or not math.isfinite(number):
        raise InvalidInputError(f"{quote(text)} is not a time; give the seconds from the start of the recording")
    return number


def spans_of(marks: list[Mark], recording: Recording, context: ReadContext) -> tuple[Span, ...]:
    """Convert marks to spans of the recording's samples, in order of time. A mark that is repeated counts once."""
    points = [mark.place for mark in marks if mark.start == mark.end]
    context.leave_out("labels that mark a point instead of a stretch", points)
    spans = []
    for mark in marks:
        if mark.start != mark.end:
            with located(mark.place):
                spans.append(_span(mark, recording, context))
    return tuple(sorted(dict.fromkeys(spans), key=lambda span: span.start))


def _span(mark: Mark, recording: Recording, context: ReadContext) -> Span:
    if mark.end < mark.start:
        raise InvalidInputError(f"the label ends at {mark.end:g}, before it starts at {mark.start:g}")
    start, stop = (sample_at(time, mark.scale, recording, context) for time in (mark.start, mark.end))
    if mark.scale == "seconds or samples" and stop - start < _FEWEST_SAMPLES:
        advice = "mark a longer stretch" if _rate_of(recording, context) else _TIMES_NEED_A_RATE
        raise InvalidInputError(f"it covers under {_FEWEST_SAMPLES} samples; {advice}")
    stop = max(stop, start + 1)
    inside = min(stop, recording.samples) - max(start, 0)
    if inside <= _OVERSHOOT * (stop - start):
        length = f"{recording.samples / recording.rate:g} s" if recording.rate else f"{recording.samples} samples"
        raise InvalidInputError(
            f"the label from {mark.start:g} to {mark.end:g} lies outside its recording, which has {length}; "
            "times count from the recording's start"
        )
    label, group = checked_text("label", mark.label), checked_text("group", mark.group)
    return Span(max(start, 0), min(stop, recording.samples), label, group)


def sample_at(time: float, scale: Scale, recording: Recording, context: ReadContext) -> int:
    """Convert a time in the unit that `scale` says to a sample of the recording."""
    if scale == "time column" and isinstance(recording, TableRecording) and recording.times is not None:
        return recording.row_at(time)
    rate = _rate_of(recording, context)
    is_a_count = scale == "seconds or samples" and rate is None and time.is_integer()
    if scale in ("samples", "time column") or is_a_count:
        return round(time)
    if rate is None:
        raise InvalidInputError(_TIMES_NEED_A_RATE)
    return recording.sample_at(time, rate)


def _rate_of(recording: Recording, context: ReadContext) -> float | None:
    return recording.rate or max(context.known.rates.values(), default=None)

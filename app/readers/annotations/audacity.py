"""An Audacity label track: a line of start, end and label for each stretch, with no header."""

import re

import numpy as np

from app.readers.clocks.evidence import is_date_sized
from app.readers.file import ReadContext
from app.readers.labels import normalised_label
from app.readers.marks import Mark, Track, parse_time
from app.readers.tables.numbers import is_number
from solver import InvalidInputError
from solver.common.errors import located, quote

_EXPONENT = r"(?:[eE][+-]?\d{1,2})?"
# Audacity writes tabs. A spreadsheet or an editor may have made them something else.
_LINES = [
    re.compile(rf'"?(?P<start>{time}{_EXPONENT})"?{gap}"?(?P<end>{time}{_EXPONENT})"?(?:{gap}(?P<label>.*))?')
    for time, gap in [
        (r"-?\d+(?:[.,]\d+)?", r" *[\t;] *"),
        (r"-?\d+(?:\.\d+)?", r" *, *"),
        (r"-?\d+(?:[.,]\d+)?", r" +"),
    ]
]
_AS_AUDACITY_WRITES = re.compile(r"\d+[.,]\d{6}\t\d+[.,]\d{6}\t\d*")
_SAMPLES = re.compile(r"[-+\d.,;\seE]*[.,;\s][-+\d.,;\seE]*")
_MOST = 0.8
# A stretch is seldom this many times longer than the time to the next one. A column of samples is.
_LONGEST_IN_STEPS = 10


def is_label_track(start: str, has_namesake: bool) -> bool:
    """Whether a file's first lines are those of a label track.

    With numbers for labels, it looks much like a table of three channels.
    """
    lines = _lines(start.replace("\r", "\n"))
    rows = [row for _, line in lines if (row := _split(line))]
    if not rows or len(rows) < _MOST * (len(lines) - 1):
        return False
    labels = list(map(_plain_label, rows))
    if np.mean([bool(_SAMPLES.fullmatch(label)) for label in labels]) > 1 - _MOST:
        return False
    is_worded = any(label and not label.lstrip("-").isdigit() for label in labels)
    is_native = all(_AS_AUDACITY_WRITES.fullmatch(row[0]) for row in rows[:-1] or rows)
    has_labels = any(row["label"] is not None for row in rows)
    if not (is_worded or is_native or (has_namesake and has_labels)):
        return False
    times = np.array([[parse_time(row["start"]), parse_time(row["end"])] for row in rows])
    if is_date_sized(times[:, 0]):
        return False
    # A few lines in any order, under the name of a recording, are no recording themselves.
    return (is_worded and has_namesake) or _are_stretches(times)


def _plain_label(row: re.Match[str]) -> str:
    """Normalise a line's label. Between commas, 0,0 is two more values and not the label 0."""
    label = (row["label"] or "").strip()
    return label if "," in label and not re.search(r"[\t;]", row[0]) else normalised_label(label)


def _are_stretches(times: np.ndarray) -> bool:
    """Whether `times` (lines, 2) look like the starts and ends of successive stretches."""
    lengths, steps = times[:, 1] - times[:, 0], np.diff(times, axis=0)
    if np.mean(lengths >= 0) < _MOST or times.min() < -1:
        return False
    if len(steps) < 1 / (1 - _MOST):
        return True
    return bool(np.mean(steps >= 0) >= _MOST and np.median(lengths) <= _LONGEST_IN_STEPS * np.median(steps[:, 0]))


def read_label_track(text: str, context: ReadContext) -> Track:
    """Read a mark from each line of a label track."""
    marks = []
    for number, line in _lines(text):
        with located(f"line {number}"):
            if not (row := _split(line)):
                raise InvalidInputError(f"{quote(line)} is not a start, an end and a label")
            start, end = parse_time(row["start"]), parse_time(row["end"])
        marks.append(Mark(start, end, _unquoted(_label_cell(row)) or None, f"line {number}"))
        context.check_events(len(marks))
    return Track(marks)


def _lines(text: str) -> list[tuple[int, str]]:
    """Number the lines that may hold a mark. One that starts with a backslash holds the label's frequencies."""
    numbered = enumerate((line.strip(" ") for line in text.split("\n")), 1)
    return [(number, line) for number, line in numbered if line.strip("\t;,") and not line.startswith(("\\", "# "))]


def _split(line: str) -> re.Match[str] | None:
    return next(filter(None, (pattern.fullmatch(line) for pattern in _LINES)), None)


def _label_cell(row: re.Match[str]) -> str:
    """Take a line's label, without the confidence or the class number that other tools put in a further column."""
    label = row["label"] or ""
    separator = row.string[row.end("start") : row.start("end")].strip(' "')
    cells = re.findall(rf'(?:"[^"]*+"|[^{separator}])++', label) if separator else [label]
    words = [cell for cell in cells if cell.strip() and not is_number(cell.strip(' "'))]
    return words[0] if len(words) == 1 else label


def _unquoted(label: str) -> str:
    label = label.strip()
    return label[1:-1].replace('""', '"') if len(label) > 1 and label[0] == label[-1] == '"' else label

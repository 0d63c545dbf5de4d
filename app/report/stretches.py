"""A scan's stretches as text: CSV that cannot pass for formulas, an Audacity label track, or Raven's table."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

Stretch = Mapping[str, Any]

IN_SECONDS = ("audacity", "raven")
NEEDS_SECONDS = 'a label track or a selection table is in seconds, and the recording has no rate; give "sample_rate"'

_TIMELINE_COLUMNS = ("start", "end", "label", "status")
_COLUMNS = {"csv": _TIMELINE_COLUMNS, "events_csv": (*_TIMELINE_COLUMNS, "probability")}
_RAVEN_COLUMNS = (
    "Selection",
    "View",
    "Channel",
    "Begin Time (s)",
    "End Time (s)",
    "Low Freq (Hz)",
    "High Freq (Hz)",
    "Annotation",
    "Probability",
)
# All control characters but a tab and the end of a line. They are written as Python would, such as \x1b.
_TERMINAL_CODES = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")


def as_text(
    stretches: Iterable[Stretch], format: str, with_files: bool = False, sample_rate: float | None = None
) -> str:
    """Format stretches as "csv", "events_csv", "audacity" or "raven".

    With `with_files`, each has a `file`, which comes first. Events whose date and time is known get that last.
    """
    stretches = list(stretches)
    is_dated = format != "csv" and any(stretch.get("datetime") for stretch in stretches)
    if format == "raven":
        return _selection_table(stretches, sample_rate or 0, is_dated)
    lines = (line(stretch, format, with_files, is_dated) for stretch in stretches)
    return heading(format, with_files, is_dated) + "".join(lines)


def heading(format: str, with_files: bool = False, is_dated: bool = False) -> str:
    """Return the header line of a CSV format, or nothing for any other format."""
    return _csv_line(_columns(format, with_files, is_dated)) if format in _COLUMNS else ""


def line(stretch: Stretch, format: str, with_files: bool = False, is_dated: bool = False) -> str:
    """Format one stretch as a line of CSV or of an Audacity label track."""
    if format in _COLUMNS:
        return _csv_line(_escaped_cell(stretch.get(column)) for column in _columns(format, with_files, is_dated))
    return f"{stretch['start']:.6f}\t{stretch['end']:.6f}\t{_annotation(stretch)}\n"


def _selection_table(events: list[Stretch], sample_rate: float, is_dated: bool) -> str:
    rows: list[Sequence[object]] = [(*_RAVEN_COLUMNS, *["Begin Date Time"] * is_dated)]
    for number, event in enumerate(events, 1):
        box = event["start"], event["end"], 0, sample_rate / 2
        rest = _escaped_cell(_annotation(event)), event["probability"], *[event.get("datetime")] * is_dated
        rows.append((number, "Spectrogram 1", 1, *box, *rest))
    return "".join(_csv_line(row, "\t") for row in rows)


def _annotation(stretch: Stretch) -> str:
    label = " ".join(re.split(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", stretch["label"] or ""))
    return label if stretch["status"] == "ok" else f"{stretch['status']}: {label}".removesuffix(": ")


def _columns(format: str, with_files: bool, is_dated: bool) -> tuple[str, ...]:
    return *["file"] * with_files, *_COLUMNS[format], *["datetime"] * is_dated


def _csv_line(cells: Iterable[object], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerow(cells)
    return text.getvalue()


def _escaped_cell(value: object) -> object:
    """Escape terminal codes and spreadsheet formulas in a CSV cell.

    An apostrophe goes wherever a formula could start, also after a separator that another locale would split at.
    """
    if not isinstance(value, str) or re.fullmatch(r"[+-]?\d+(\.\d+)?", value):
        return value
    value = _TERMINAL_CODES.sub(lambda code: repr(code[0])[1:-1], value)
    return re.sub(r"""(^|[;,\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""", r"\1'", value)

"""A scan's stretches as text: CSV that a spreadsheet cannot take for formulas, or an Audacity label track."""

import csv
import io
import re
from collections.abc import Iterable, Mapping
from typing import Any

Stretch = Mapping[str, Any]

NEEDS_SECONDS = 'a label track is in seconds, and the recording has no rate; give "sample_rate"'

_TIMELINE_COLUMNS = ("start", "end", "label", "status")
_COLUMNS = {"csv": _TIMELINE_COLUMNS, "events_csv": (*_TIMELINE_COLUMNS, "probability")}
# All control characters but a tab and the end of a line. They are written as Python would, such as \x1b.
_TERMINAL_CODES = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f-\x9f]|\r(?!\n)")


def as_text(timeline: Iterable[Stretch], format: str, with_files: bool = False) -> str:
    """Format a timeline as "csv", "events_csv" or "audacity".

    Only "csv" includes the background. With `with_files`, each stretch has a `file`, which comes first.
    """
    shown = (stretch for stretch in timeline if format == "csv" or stretch["status"] != "background")
    return heading(format, with_files) + "".join(line(stretch, format, with_files) for stretch in shown)


def heading(format: str, with_files: bool = False) -> str:
    """Return the header line of a CSV format, or nothing for any other format."""
    return _csv_line(_columns(format, with_files)) if format in _COLUMNS else ""


def line(stretch: Stretch, format: str, with_files: bool = False) -> str:
    """Format one stretch as a line of CSV or of an Audacity label track."""
    if format in _COLUMNS:
        return _csv_line(_escaped_cell(stretch[column]) for column in _columns(format, with_files))
    label = " ".join(re.split(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]", stretch["label"] or ""))
    text = label if stretch["status"] == "ok" else f"{stretch['status']}: {label}".removesuffix(": ")
    return f"{stretch['start']:.6f}\t{stretch['end']:.6f}\t{text}\n"


def _columns(format: str, with_files: bool) -> tuple[str, ...]:
    return ("file", *_COLUMNS[format]) if with_files else _COLUMNS[format]


def _csv_line(cells: Iterable[object]) -> str:
    text = io.StringIO()
    csv.writer(text).writerow(cells)
    return text.getvalue()


def _escaped_cell(value: object) -> object:
    """Escape terminal codes and spreadsheet formulas in a CSV cell.

    An apostrophe goes wherever a formula could start, also after a separator that another locale would split at.
    """
    if not isinstance(value, str) or re.fullmatch(r"[+-]?\d+(\.\d+)?", value):
        return value
    value = _TERMINAL_CODES.sub(lambda code: repr(code[0])[1:-1], value)
    return re.sub(r"""(^|[;,\t\r\n])(?=[\s"]*[=+\-@\uff1d\uff0b\uff0d\uff20])""", r"\1'", value)

"""Label Studio's exports of audio and time series: JSON, JSON-MIN and CSV."""

import csv
import io
import json
import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import unquote

from app.readers.file import File, ReadContext
from app.readers.marks import Mark, Track
from app.readers.tables.time_of_day import time_of_day
from solver import InvalidInputError
from solver.common.errors import quote

Task = dict[str, Any]

_JSON_START = re.compile(r'\s*\[?\s*\{.*"(annotations|annotation_id|annotator|labels|timeserieslabels)"\s*:', re.DOTALL)
_CSV_START = re.compile(r"[^\n]*\bannotation_id\b")
_FILE_NAME = re.compile(r".*\.[A-Za-z]\w{1,4}")
# What it puts before the name of a file that was uploaded to it.
_UPLOAD_PREFIX = re.compile(r"^[0-9a-f]{8}-")
# And after it, where that name was taken.
_UPLOAD_SUFFIX = re.compile(r"_[A-Za-z0-9]{7}$")
# The fields of the short forms that are about the annotation. An annotator's address looks like the name of a file.
_OWN_FIELDS = {"annotator", "completed_by", "updated_by", "created_at", "updated_at", "reviewer", "comments"}
_ANNOTATED_AGAIN = "a recording was annotated more than once; the last annotation counts"


def may_be_export(start: str) -> bool:
    """Whether the start of a text has the fields of a Label Studio export."""
    return bool(_JSON_START.match(start) or _CSV_START.match(start))


def read_export(text: str, context: ReadContext) -> list[Track] | None:
    """Read a track for each annotated task. None if it is JSON of another kind."""
    document = json.loads(text) if _JSON_START.match(text) else list(map(_from_csv, csv.DictReader(io.StringIO(text))))
    tasks = document if isinstance(document, list) else [document]
    if not any(_is_a_task(task, context) for task in tasks):
        return None
    # In the short forms, each annotation of a task is an entry of its own. The last one counts.
    latest = {_target(task): task for task in tasks if _is_annotated(task)}
    if len(latest) < sum(map(_is_annotated, tasks)):
        context.warn(_ANNOTATED_AGAIN)
    skipped = {_target(task) for task in tasks if not _is_annotated(task)} - latest.keys()
    context.leave_out("tasks that were skipped, or have no annotation", sorted(skipped))
    return [_track(target, task, context) for target, task in latest.items()]


def _track(target: str, task: Task, context: ReadContext) -> Track:
    path = File(target, b"").path
    return Track(list(_marks(task, context)), path, _UPLOAD_SUFFIX.sub("", path.stem) if "/upload/" in target else None)


def _from_csv(row: dict[str, str]) -> Task:
    return {name: json.loads(cell) if cell and cell.startswith("[{") else cell for name, cell in row.items()}


def _is_a_task(task: Task, context: ReadContext) -> bool:
    if "annotations" in task:
        return "data" in task
    return ("annotation_id" in task and "annotator" in task) or bool(_regions(task, context))


def _is_annotated(task: Task) -> bool:
    return any(not _was_cancelled(annotation) for annotation in task.get("annotations", [task]))


def _was_cancelled(annotation: dict[str, Any]) -> bool:
    """Whether the annotator skipped the task. In CSV, the flag is text."""
    return str(annotation.get("was_cancelled")).lower() in ("true", "1")


def _target(task: Task) -> str:
    """Find the path of a task's recording. Among its fields, an address goes before a bare name."""
    texts = [
        value for field, value in task.get("data", task).items() if isinstance(value, str) and field not in _OWN_FIELDS
    ]
    addresses = [unquote(text).rpartition("?d=")[2].partition("?")[0] for text in texts]
    if not (files := [address for address in addresses if _FILE_NAME.fullmatch(address)]):
        raise InvalidInputError(f"task {quote(task.get('id'))} names no recording")
    address = max(files, key=lambda address: ("/" in address, "@" not in address))
    folder, _, name = address.rpartition("/")
    return f"{folder}/{_UPLOAD_PREFIX.sub('', name) if '/upload/' in address else name}"


def _regions(task: Task, context: ReadContext) -> list[dict[str, Any]]:
    if "annotations" in task:
        annotations = [one for one in task["annotations"] if not _was_cancelled(one)]
        if len(annotations) > 1:
            context.warn(_ANNOTATED_AGAIN)
        values = [result.get("value") for result in annotations[-1]["result"]]
    else:
        values = [value for field in task.values() if isinstance(field, list) for value in field]
    return [v for v in values if isinstance(v, dict) and "start" in v and v.keys() & {"labels", "timeserieslabels"}]


def _marks(task: Task, context: ReadContext) -> Iterator[Mark]:
    for number, region in enumerate(_regions(task, context), 1):
        context.check_events(number)
        start, end = _time(region["start"]), _time(region["end"])
        place = f"task {quote(task.get('id'))}, region {number}"
        for label in region.get("labels") or region.get("timeserieslabels") or [None]:
            text = None if label is None else str(label).strip()
            yield Mark(start, end, text, place, "time column" if "timeserieslabels" in region else "seconds")


def _time(value: Any) -> float:
    """Parse a region's start or end. A time series with dates has them as text."""
    time = time_of_day(value) if isinstance(value, str) and ":" in value else float(value)
    if not abs(time) < float("inf"):
        raise InvalidInputError(f"{quote(value)} is not a time")
    return time

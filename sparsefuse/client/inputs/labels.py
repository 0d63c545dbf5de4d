"""Labels and groups that come beside the events, rather than in them."""

import csv
import io
from collections.abc import Iterable, Mapping
from typing import Any

from sparsefuse.client.inputs.paths import File
from sparsefuse.client.inputs.plain import declared_csv
from sparsefuse.errors import InvalidInputError

Labels = Iterable[Any] | None
Tags = dict[str, str]
"""One event's "label" and "group", where they were given."""


def tags_for(count: int, labels: Labels, groups: Labels) -> list[Tags]:
    """Check that there is a label and a group for each event, where they are given, and pair them up as text."""
    tags: list[Tags] = [{} for _ in range(count)]
    for field, given in (("label", labels), ("group", groups)):
        if given is None:
            continue
        if isinstance(given, Mapping) or not _is_list(given) or getattr(given, "ndim", 1) > 1:
            raise InvalidInputError(f"{field}s must be a flat list, with one for each event")
        values = list(given)
        if len(values) != count:
            raise InvalidInputError(f"there are {len(values)} {field}s for {count} events")
        for index, value in enumerate(values):
            if _is_list(value):
                raise InvalidInputError(f"the {field} of event {index} must be one text or number, not a list")
            if _is_missing(value):
                raise InvalidInputError(f"the {field} of event {index} is missing")
            tags[index][field] = as_text(value)
    return tags


def as_text(value: Any) -> str:
    """Convert a label, id or group to text. As in files, a whole number that is held as a float loses its ".0"."""
    value = value.item() if hasattr(value, "item") else value
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def with_manifest(files: list[File], tags: list[Tags]) -> list[File]:
    """Append a manifest to the files, which tells the service their labels and groups."""
    text = io.StringIO()
    table = csv.DictWriter(text, ["file", *tags[0]], quoting=csv.QUOTE_ALL)
    table.writeheader()
    table.writerows({"file": file.name, **own} for file, own in zip(files, tags, strict=True))
    return [*files, File("manifest.csv", declared_csv(text.getvalue()))]


def _is_list(value: object) -> bool:
    axes: int = getattr(value, "ndim", 1)
    return isinstance(value, Iterable) and not isinstance(value, str | bytes) and axes > 0


def _is_missing(value: object) -> bool:
    """Whether the value is None, or a missing value of NumPy or pandas."""
    return value is None or (not isinstance(value, str) and str(value) in ("nan", "NaT", "<NA>"))

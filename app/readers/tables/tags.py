"""What a column's name says that it holds: a tag, or the start, end or duration of a stretch.

A tag is a column that says which event, label, group or channel a row belongs to.
"""

import re

from app.readers.clocks.clock import seconds_in
from solver.events.names import fold, fold_without_unit
from solver.events.units import split_unit

_TAGS = {
    "event": {"event", "eventid", "recording", "recordingid", "trial", "instance", "id"}
    | {"run", "segment", "window", "case", "sampleid", "seriesid"},
    "label": {"label", "labels", "class", "activity", "target"},
    "group": {"group", "subject"},
    "channel": {"channel", "sensor"},
}
# These count only where no column has one of the names above.
_RARER_LABELS = {
    f"{word}{ending}"
    for word in ("label", "class", "activity", "gesture", "category", "annotation")
    for ending in ("", "id", "name", "label", "code", "type")
} | {"groundtruth", "gt"}
# In a table of marks, these name the label too. The first that it has counts.
_LABELS_OF_MARKS = ("species", "commonname", "calltype", "call", "tags", "tag", "eventlabel", "behavior", "behaviour")
_EDGES = {
    "start": re.compile(r"(?:start|begin|onset|from|tmin)(?:time)?(?P<unit>[a-z]*)"),
    "end": re.compile(r"(?:end|stop|offset|to|tmax)(?:time)?(?P<unit>[a-z]*)"),
    "duration": re.compile(r"(?:duration|length)(?P<unit>[a-z]*)"),
}
UNITS_OF_SAMPLES = {"sample", "samples", "frame", "frames", "row", "index", "idx"}


def tag_of(name: str) -> str | None:
    """Return the tag that a column's name suggests: "event", "label", "group", "channel" or None."""
    folded = fold(name)
    usual = next((tag for tag, names in _TAGS.items() if folded in names), None)
    return usual or ("label" if folded in _RARER_LABELS else None)


def is_second_choice(name: str) -> bool:
    """Whether a name counts as a tag only where no column has a more usual one."""
    return fold(name) == "id" or (fold(name) in _RARER_LABELS - _TAGS["label"])


def chosen_position(names: list[str], label_column: str | None) -> int | None:
    """Find the column that the user has named, or numbered from 1. None if there is no such column."""
    if label_column is None:
        return None
    for key in (fold, fold_without_unit):
        if matches := [position for position, name in enumerate(names) if key(name) == key(label_column)]:
            return matches[0]
    is_number = label_column.isdecimal() and 1 <= int(label_column) <= len(names)
    return int(label_column) - 1 if is_number else None


def label_position(names: list[str], label_column: str | None) -> int | None:
    """Find the column of labels in a table of marks: the chosen one, or else one with a usual name."""
    if (chosen := chosen_position(names, label_column)) is not None:
        return chosen
    if usual := [position for position, name in enumerate(names) if tag_of(name) == "label"]:
        return min(usual, key=lambda position: is_second_choice(names[position]))
    folded = list(map(fold, names))
    return next((folded.index(name) for name in _LABELS_OF_MARKS if name in folded), None)


def edges_in(header: list[str]) -> dict[str, tuple[int, str]]:
    """Find the position and the unit of the columns that are named like a start, an end or a duration."""
    found: dict[str, tuple[int, str]] = {}
    for position, cell in enumerate(header):
        name, unit = split_unit(cell)
        for edge, pattern in _EDGES.items():
            match = pattern.fullmatch(fold(name).replace("-", ""))
            if match and (not match["unit"] or match["unit"] in UNITS_OF_SAMPLES or seconds_in(match["unit"])):
                found.setdefault(edge, (position, fold(unit) or match["unit"]))
    return found

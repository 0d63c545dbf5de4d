"""Which of the columns that are named like tags really say what event, label, group or channel a row belongs to."""

from app.readers.tables import spans
from app.readers.tables.table import Column
from app.readers.tables.tags import is_second_choice
from solver import InvalidInputError
from solver.events.names import fold

Tags = dict[str, Column]


def tags_among(columns: list[Column]) -> Tags:
    """Pick the columns that say which event, label, group or channel a row belongs to.

    A column must be named like such a tag, and its values must behave like one.
    """
    tags: Tags = {}
    for column in sorted(columns, key=lambda column: (not column.is_chosen, is_second_choice(column.name))):
        if column.tag and column.tag not in tags and _acts_as_its_tag(column):
            tags[column.tag] = column
    if "event" in tags and "label" not in tags and not fold(tags["event"].name).startswith("event"):
        del tags["event"]
    if "event" in tags:
        return tags
    if "label" in tags and not _is_steady(tags["label"]) and not _has_runs(tags["label"]):
        del tags["label"]
    # A group may change along with the labels, but not within one whole event.
    if "group" in tags and "label" not in tags and not _is_steady(tags["group"]):
        del tags["group"]
    return tags


def _acts_as_its_tag(column: Column) -> bool:
    if column.is_chosen:
        return True
    rows = len(column.values)
    if len(column.cells.words) > rows / 2 or (column.tag == "channel" and not _names_channels(column)):
        return False
    is_mostly_filled = column.cells.count("") < rows / 2
    return is_mostly_filled or (column.tag == "label" and _has_runs(column))


def _is_steady(column: Column) -> bool:
    return len(column.cells.words) == 1


def _has_runs(column: Column) -> bool:
    """Whether a column holds labels in runs of several rows. Fractions under "target" or "activity" are readings."""
    may_be_labels = (
        column.is_chosen or column.texts or column.is_whole or fold(column.name).startswith(("label", "class"))
    )
    lasts = bool(may_be_labels) and spans.are_long_enough(spans.runs(column.cells))
    if column.is_chosen and not lasts:
        raise InvalidInputError(
            f'{column.title} is empty or changes from row to row, so it holds no labels; set "label_column" to another'
        )
    return lasts


def _names_channels(column: Column) -> bool:
    """Whether a column holds the names of channels. Numbers under "sensor" are more likely its readings."""
    return bool(column.texts) or (fold(column.name) == "channel" and column.is_whole)

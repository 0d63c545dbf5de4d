"""Which of a table's columns are channels, which tell the time, and which say where a row belongs."""

from collections import Counter, defaultdict
from typing import NamedTuple

import numpy as np

from app.readers.file import Context
from app.readers.tables import spans
from app.readers.tables.columns import Column
from app.readers.tables.roles import is_second_choice
from app.readers.timing import Clock, is_counter, is_time_name, is_uptime, ticks_evenly
from solver import InvalidInputError
from solver.common.errors import quote
from solver.events.names import fold, unnamed


class Columns(NamedTuple):
    channels: dict[str, Column]
    clocks: dict[int, Clock]
    """By position."""
    roles: dict[str, Column]


def sort_columns(columns: list[Column], context: Context) -> Columns:
    roles = _roles(columns)
    others = [column for column in columns if column not in roles.values()]
    if "label" in roles and "event" not in roles and len(others) > 1:
        repeated = [column for column in others if _repeats(roles["label"], column)]
        context.leave_out("columns that repeat the labels", [column.name or column.title for column in repeated])
        others = [column for column in others if column not in repeated]
    channels, clocks = _channels_and_clocks(others, context)
    context.check_channels(len(channels))
    _warn_of_likely_labels(channels, context)
    return Columns(channels, clocks, roles)


def _roles(columns: list[Column]) -> dict[str, Column]:
    roles: dict[str, Column] = {}
    for column in sorted(columns, key=lambda column: (not column.is_chosen, is_second_choice(column.name))):
        if column.role and column.role not in roles and _plays_its_role(column):
            roles[column.role] = column
    if "event" in roles and "label" not in roles and not fold(roles["event"].name).startswith("event"):
        del roles["event"]
    if "event" in roles:
        return roles
    if "label" in roles and not _is_steady(roles["label"]) and not _has_runs(roles["label"]):
        del roles["label"]
    # A group may change along with the labels, but not within one whole event.
    if "group" in roles and "label" not in roles and not _is_steady(roles["group"]):
        del roles["group"]
    return roles


def _plays_its_role(column: Column) -> bool:
    counts = Counter(column.cells)
    if column.is_chosen:
        return True
    if len(counts) > len(column.cells) / 2 or (column.role == "channel" and not _names_channels(column)):
        return False
    is_mostly_filled = counts[""] < len(column.cells) / 2
    return is_mostly_filled or (column.role == "label" and _has_runs(column))


def _is_steady(column: Column) -> bool:
    return len(set(column.cells)) == 1


def _has_runs(column: Column) -> bool:
    """Fractions under a name such as "target" are readings."""
    lasts = (
        spans.last(spans.runs(column.cells, None)) if column.is_chosen or column.texts or _is_whole(column) else False
    )
    if column.is_chosen and not lasts:
        raise InvalidInputError(
            f'{column.title} is empty or changes from row to row, so it holds no labels; set "label_column" to another'
        )
    return lasts


def _names_channels(column: Column) -> bool:
    """Numbers under "sensor" are more likely its readings."""
    return bool(column.texts) or (fold(column.name) == "channel" and _is_whole(column))


def _is_whole(column: Column) -> bool:
    return not (column.values[np.isfinite(column.values)] % 1).any()


def _channels_and_clocks(columns: list[Column], context: Context) -> tuple[dict[str, Column], dict[int, Clock]]:
    has_names = any(column.name for column in columns)
    channels, clocks, left_out = [], {}, defaultdict[str, list[str]](list)
    for column in columns:
        name, numbers = column.name or f"column {column.position + 1}", np.count_nonzero(~np.isnan(column.values))
        if not numbers and not column.texts:
            left_out["empty columns"] += [name] if column.name else []
        elif column.texts >= numbers or (column.role not in (None, "channel") and _is_whole(column)):
            left_out["text and label columns"].append(name)
        elif len(columns) > 1 and _is_index(column, has_names):
            left_out["row numbers"].append(name)
        elif column.first_text:
            row, cell = column.first_text
            raise InvalidInputError(f"row {row}, {column.title}: {quote(cell)} is not a number; fix or empty the cell")
        elif (
            column.is_time_of_day
            or is_time_name(column.name, column.values)
            or (len(columns) > 1 and _may_be_time(column))
        ):
            clocks[column.position] = Clock(name, "s" if column.is_time_of_day else column.unit, column.values)
            left_out["time columns"].append(name)
        else:
            channels.append(column)
    for what, names in left_out.items():
        context.leave_out(what, names)
    if not channels:
        raise InvalidInputError("it has no column of samples")
    names = [column.name or number for column, number in zip(channels, unnamed(len(channels)), strict=True)]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise InvalidInputError(f"more than one column is called {quote(repeated[0])}; rename one")
    return dict(zip(names, channels, strict=True)), clocks


def _is_index(column: Column, has_names: bool) -> bool:
    """Among named columns, an unnamed first one of whole numbers is the index that pandas writes, in any order."""
    if column.name or not has_names:
        return bool(column.name or column.position == 0) and is_counter(column.name, column.values)
    return column.position == 0 and _is_whole(column) and not column.is_time_of_day


def _may_be_time(column: Column) -> bool:
    """It ticks, and is first with no name, or has a unit of time under a name that we do not know."""
    if not column.name and is_uptime(column.values):
        return True
    return ((column.position == 0 and not column.name) or column.unit in ("s", "ms")) and ticks_evenly(column.values)


def _warn_of_likely_labels(channels: dict[str, Column], context: Context) -> None:
    """Learned as a channel, labels would give the answer away. A channel that the dictionary has is one."""
    accepted = context.wanted_channels(channels)
    for name, column in channels.items():
        is_likely = spans.looks_like_labels(column.values, may_be_fractions=column.role == "label")
        if is_likely and name not in accepted and len(channels) > 1:
            context.warn(spans.likely_labels_warning(column.title, column.name or str(column.position + 1)))


def _repeats(labels: Column, column: Column) -> bool:
    """Whether it has one whole number for each label, and another for each other."""
    if not spans.looks_like_labels(column.values) or column.role:
        return False
    pairs = set(zip(labels.cells, column.values.tolist(), strict=True))
    return 1 < len(pairs) == len(set(labels.cells)) == len(np.unique(column.values))

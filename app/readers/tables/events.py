"""The events in a table: one recording, or many where a column says which event each row belongs to."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from app.readers.file import Context
from app.readers.gaps import filled
from app.readers.tables.columns import Column, Table, read_columns, role_of
from app.readers.tables.rows import Grid
from app.readers.timing import Clock, is_counter, is_time_name, sample_rate, ticks_evenly
from solver import Event, InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import located, quote
from solver.events.names import fold, unnamed


def read_table(grid: Grid, context: Context) -> list[Event]:
    table = read_columns(grid, context)
    roles = _roles(table.columns)
    channels, clocks = _sort_columns([c for c in table.columns if c not in roles.values()], context)
    context.check_channels(len(channels))

    def event(rows: Array, identifier: str | None) -> Event:
        fields = {role: _only_value(roles[role], rows, table) for role in ("label", "group") if role in roles}
        signals, rates = {}, {}
        for part, own in (_group_rows(rows, roles["channel"]) if "channel" in roles else {("",): rows}).items():
            rate_of: dict[int, float | None] = {}
            for name, column in channels.items():
                timers = _clocks_of(column, clocks)
                if (key := max(timers, default=-1)) not in rate_of:
                    cut = [replace(clock, values=clock.values[own]) for clock in timers.values()]
                    rate_of[key] = sample_rate(cut, context, table.rate)
                title = name if not part[0] else part[0] if len(channels) == 1 else f"{part[0]}.{name}"
                signals[title], rates[title] = _samples(column, own, table, context), rate_of[key]
        return context.event(signals, {name: rate for name, rate in rates.items() if rate}, id=identifier, **fields)

    if skipped := int(np.sum(np.diff(table.row_numbers) - 1)):
        context.warn(f"skipped {skipped} empty or comment row{'s' * (skipped > 1)} among the samples")
    everything = np.arange(len(table.row_numbers))
    if "event" not in roles:
        return [event(everything, None)]
    groups = _group_rows(everything, roles["event"])
    finer = _group_rows(everything, *(roles[role] for role in ("label", "group", "event") if role in roles))
    if len(finer) >= 1.5 * len(groups) and all(map(all, finer)):  # the numbers start again for each class or group
        groups = finer
    context.check_events(len(groups))
    events = []
    for parts, rows in groups.items():
        with located(f"event {quote(identifier := '/'.join(parts))}"):
            if not identifier:
                raise InvalidInputError(f"{roles['event'].title} is empty at row {table.row_numbers[rows[0]]}")
            events.append(event(rows, identifier))
    return events


def _clocks_of(channel: Column, clocks: dict[int, Clock]) -> dict[int, Clock]:
    """The nearest run of time columns to its left, by position; all of them if there is none."""
    position, own = max((at for at in clocks if at < channel.position), default=-1), {}
    while position in clocks:
        own[position] = clocks[position]
        position -= 1
    return own or clocks


def _samples(column: Column, rows: Array, table: Table, context: Context) -> Array:
    return filled(column.values[rows], column.title, lambda index: f"row {table.row_numbers[rows[index]]}", context)


def _roles(columns: list[Column]) -> dict[str, Column]:
    """The columns that say which event, label, group or channel a row belongs to."""
    roles: dict[str, Column] = {}
    for column in sorted(columns, key=lambda column: fold(column.name) == "id"):
        counts = Counter(column.cells)
        role, mostly_filled = role_of(column.name), counts[""] < len(column.cells) / 2
        if (
            role
            and mostly_filled
            and len(counts) <= len(column.cells) / 2
            and (role != "channel" or _names_channels(column))
        ):
            roles.setdefault(role, column)
    if "event" in roles and "label" not in roles and not fold(roles["event"].name).startswith("event"):
        del roles["event"]
    if "event" not in roles:
        return {role: column for role, column in roles.items() if role == "channel" or len(set(column.cells)) == 1}
    return roles


def _names_channels(column: Column) -> bool:
    """Numbers under "sensor" are more likely its readings."""
    return bool(column.texts) or (fold(column.name) == "channel" and _is_whole(column))


def _is_whole(column: Column) -> bool:
    return not (column.values[np.isfinite(column.values)] % 1).any()


def _sort_columns(columns: list[Column], context: Context) -> tuple[dict[str, Column], dict[int, Clock]]:
    has_names = any(column.name for column in columns)
    channels, clocks, left_out = [], {}, defaultdict[str, list[str]](list)
    for column in columns:
        name, numbers = column.name or f"column {column.position + 1}", np.count_nonzero(~np.isnan(column.values))
        if not numbers and not column.texts:
            left_out["empty columns"] += [name] if column.name else []
        elif column.texts >= numbers or (role_of(column.name) not in (None, "channel") and _is_whole(column)):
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
    return ((column.position == 0 and not column.name) or column.unit in ("s", "ms")) and ticks_evenly(column.values)


def _group_rows(rows: Array, *columns: Column) -> dict[tuple[str, ...], Array]:
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[tuple(column.cells[row] for column in columns)].append(row)
    return {key: np.array(members) for key, members in groups.items()}


def _only_value(column: Column, rows: Array, table: Table) -> str | None:
    groups = {value: members for (value,), members in _group_rows(rows, column).items() if value}
    if len(groups) > 1:
        (first, _), (second, members), *_ = groups.items()
        row = table.row_numbers[members[0]]
        raise InvalidInputError(f"{column.title} changes from {quote(first)} to {quote(second)} at row {row}")
    return next(iter(groups), None)

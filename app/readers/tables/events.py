"""The events in a table: one recording, or many where a column says which event each row belongs to."""

from collections import Counter, defaultdict

import numpy as np

from app.readers.file import Context
from app.readers.gaps import filled
from app.readers.tables.columns import Column, Table, read_columns, role_of
from app.readers.tables.rows import Grid
from app.readers.timing import Clock, is_counter, is_time_name, sample_rate, ticks_evenly
from solver import Event, InvalidInputError
from solver.base import Array, Arrays
from solver.channels import fold, unnamed
from solver.errors import located, quote


def read_table(grid: Grid, context: Context) -> list[Event]:
    table = read_columns(grid, context)
    roles = _roles(table.columns)
    channels, clocks = _sort_columns([c for c in table.columns if c not in roles.values()], context)
    context.check_channels(len(channels))
    if len(channels) > 1 and (by_name := roles.pop("channel", None)):
        context.leave_out("text columns", [by_name.name])

    def event(rows: Array, identifier: str | None) -> Event:
        fields = {role: _only_value(roles[role], rows, table) for role in ("label", "group") if role in roles}
        parts = _group_rows(roles["channel"], rows) if "channel" in roles else {"": rows}
        signals: Arrays = {}
        for part, own in parts.items():
            for name, column in channels.items():
                signals[part or name] = _samples(column, own, table, context)
        rate = sample_rate([Clock(clock.name, clock.unit, clock.values[own]) for clock in clocks], context)
        return context.event(signals, rate or table.rate, id=identifier, **fields)

    everything = np.arange(len(table.row_numbers))
    if "event" not in roles:
        return [event(everything, None)]
    groups = _group_rows(roles["event"], everything)
    context.check_events(len(groups))
    events = []
    for identifier, rows in groups.items():
        with located(f"event {quote(identifier)}"):
            if not identifier:
                raise InvalidInputError(f"{roles['event'].title} is empty at row {table.row_numbers[rows[0]]}")
            events.append(event(rows, identifier))
    return events


def _samples(column: Column, rows: Array, table: Table, context: Context) -> Array:
    return filled(column.values[rows], column.title, lambda index: f"row {table.row_numbers[rows[index]]}", context)


def _roles(columns: list[Column]) -> dict[str, Column]:
    """The columns that say which event, label, group or channel a row belongs to."""
    roles: dict[str, Column] = {}
    for column in sorted(columns, key=lambda column: fold(column.name) == "id"):
        counts = Counter(column.cells)
        role, mostly_filled = role_of(column.name), counts[""] < len(column.cells) / 2
        if role and mostly_filled and len(counts) <= len(column.cells) / 2 and (role != "channel" or column.texts):
            roles.setdefault(role, column)
    if "event" in roles and "label" not in roles and not fold(roles["event"].name).startswith("event"):
        del roles["event"]
    if "event" not in roles:
        return {role: column for role, column in roles.items() if role == "channel" or len(set(column.cells)) == 1}
    return roles


def _sort_columns(columns: list[Column], context: Context) -> tuple[dict[str, Column], list[Clock]]:
    has_names = any(column.name for column in columns)
    channels, clocks, left_out = [], [], defaultdict[str, list[str]](list)
    for column in columns:
        name, numbers = column.name or f"column {column.position + 1}", np.count_nonzero(~np.isnan(column.values))
        if not numbers and not column.texts:
            left_out["empty columns"] += [name] if column.name else []
        elif column.texts >= numbers or role_of(column.name) not in (None, "channel"):
            left_out["text and label columns"].append(name)
        elif is_counter(column.name, column.values) and (column.name or column.position == 0) and len(columns) > 1:
            left_out["row numbers"].append(name)
        elif column.first_text:
            row, cell = column.first_text
            raise InvalidInputError(f"row {row}, {column.title}: {quote(cell)} is not a number; mend or empty the cell")
        elif (
            column.is_time_of_day
            or is_time_name(column.name, column.values)
            or (column.position == 0 and len(columns) > 1 and _may_be_time(column, has_names))
        ):
            clocks.append(Clock(name, "s" if column.is_time_of_day else column.unit, column.values))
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


def _may_be_time(column: Column, has_names: bool) -> bool:
    """A first column that ticks, with no name, or with a unit of time under a name that we do not know."""
    return (not has_names or not column.name or column.unit in ("s", "ms")) and ticks_evenly(column.values)


def _group_rows(column: Column, rows: Array) -> dict[str, Array]:
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[column.cells[row]].append(row)
    return {name: np.array(members) for name, members in groups.items()}


def _only_value(column: Column, rows: Array, table: Table) -> str | None:
    groups = {value: members for value, members in _group_rows(column, rows).items() if value}
    if len(groups) > 1:
        (first, _), (second, members), *_ = groups.items()
        row = table.row_numbers[members[0]]
        raise InvalidInputError(f"{column.title} changes from {quote(first)} to {quote(second)} at row {row}")
    return next(iter(groups), None)

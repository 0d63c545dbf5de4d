"""The recordings in a table: one, or many where a column says which event each row belongs to."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.readers.file import Context
from app.readers.gaps import filled
from app.readers.labels import identity
from app.readers.tables import spans
from app.readers.tables.columns import Column, Table, read_columns
from app.readers.tables.rows import Grid
from app.readers.tables.sorting import Columns, sort_columns
from app.readers.timing import Clock, Timing, timing_of
from solver import InvalidInputError
from solver.common.arrays import Array, Arrays
from solver.common.errors import located, quote
from solver.events.recording import Recording, Span


def read_table(grid: Grid, context: Context) -> list[Recording]:
    table = read_columns(grid, context)
    columns = sort_columns(table.columns, context)
    everything = np.arange(len(table.row_numbers))
    if "event" not in columns.roles:
        return [_Reader(table, columns, context, has_runs=True).recording(everything, None)]

    rows_of = _rows_of_events(everything, columns.roles)
    context.check_events(len(rows_of))
    reader = _Reader(table, columns, context, _labels_change_within(rows_of, columns.roles.get("label")))
    recordings = []
    for parts, rows in rows_of.items():
        with located(f"event {quote(identifier := '/'.join(parts))}"):
            if not identifier:
                raise InvalidInputError(f"{columns.roles['event'].title} is empty at row {table.row_numbers[rows[0]]}")
            recordings.append(reader.recording(rows, identifier))
    return recordings


def _rows_of_events(rows: Array, roles: dict[str, Column]) -> dict[tuple[str, ...], Array]:
    coarse = _group_rows(rows, roles["event"])
    finer = _group_rows(rows, *(roles[role] for role in ("label", "group", "event") if role in roles))
    numbers_start_again = len(finer) >= 1.5 * len(coarse) and all(map(all, finer))  # for each class or group
    labels_come_back = _lie_together(coarse) and not _lie_together(finer)
    return finer if numbers_start_again and not labels_come_back else coarse


def _lie_together(rows_of: dict[tuple[str, ...], Array]) -> bool:
    return all(rows[-1] - rows[0] < len(rows) for rows in rows_of.values())


def _labels_change_within(rows_of: dict[tuple[str, ...], Array], labels: Column | None) -> bool:
    """In most events, which are then recordings. In a few, it is a mistake."""
    return labels is not None and 2 * sum(len(_values(labels, rows)) > 1 for rows in rows_of.values()) > len(rows_of)


@dataclass(frozen=True)
class _Reader:
    table: Table
    columns: Columns
    context: Context
    has_runs: bool
    """Whether a label may change within a recording."""

    def recording(self, rows: Array, identifier: str | None) -> Recording:
        roles = self.columns.roles
        parts = _group_rows(rows, roles["channel"]) if "channel" in roles else {("",): rows}
        signals: Arrays = {}
        timings: dict[str, Timing] = {}
        for (part,), own in parts.items():
            timings |= self._timings(part, own)
            signals |= {self._title(part, name): self._samples(c, own) for name, c in self.columns.channels.items()}
        rates = {name: timing.rate for name, timing in timings.items() if timing.rate}

        fastest = max(signals, key=lambda name: len(signals[name]))
        its_rows = max(parts.values(), key=len)
        runs = self._runs(its_rows)
        steady = [role for role in ("label", "group") if role in roles and not runs]
        fields = {role: self._only_value(roles[role], rows) for role in steady}
        event = self.context.event(signals, rates, id=identifier, **fields)
        timing = timings[fastest]
        return spans.TableRecording(event, runs, timing.stamps, timing.times, self._blank_lines(its_rows))

    def _title(self, part: str, name: str) -> str:
        return name if not part else part if len(self.columns.channels) == 1 else f"{part}.{name}"

    def _timings(self, part: str, rows: Array) -> dict[str, Timing]:
        timings, by_clock = {}, dict[int, Timing]()
        for name, column in self.columns.channels.items():
            clocks = _clocks_of(column, self.columns.clocks)
            if (key := max(clocks, default=-1)) not in by_clock:
                cut = [replace(clock, values=clock.values[rows]) for clock in clocks.values()]
                by_clock[key] = timing_of(cut, self.context, self.table.rate)
            timings[self._title(part, name)] = by_clock[key]
        return timings

    def _samples(self, column: Column, rows: Array) -> Array:
        numbers = self.table.row_numbers
        return filled(column.values[rows], column.title, lambda index: f"row {numbers[rows[index]]}", self.context)

    def _runs(self, rows: Array) -> tuple[Span, ...] | None:
        """None where one label holds for the whole."""
        roles = self.columns.roles
        if not self.has_runs or "label" not in roles:
            return None
        labels, groups = (
            [roles[role].cells[row] for row in rows] if role in roles else None for role in ("label", "group")
        )
        runs = spans.runs(labels or [], groups)
        if [(run.start, run.stop) for run in runs] == [(0, len(rows))]:
            return None
        slips = [f"row {self.table.row_numbers[rows[run.start]]}" for run in runs if run.is_ignored]
        self.context.leave_out("labels that last for only a few rows", slips)
        return runs

    @cached_property
    def _follows_a_blank_line(self) -> Array:
        """For each row of the table."""
        return np.diff(self.table.row_numbers, prepend=self.table.row_numbers[0] - 1) > 1

    def _blank_lines(self, rows: Array) -> tuple[int, ...]:
        return tuple((np.flatnonzero(self._follows_a_blank_line[rows[1:]]) + 1).tolist())

    def _only_value(self, column: Column, rows: Array) -> str | None:
        values = _values(column, rows)
        if len(values) > 1:
            (first, _), (second, row), *_ = values.items()
            place = f"row {self.table.row_numbers[row]}"
            raise InvalidInputError(f"{column.title} changes from {quote(first)} to {quote(second)} at {place}")
        return next(iter(values), None)


def _values(column: Column, rows: Array) -> dict[str, int]:
    """Each value in these rows, however a number is spelt, and the first row that has it."""
    firsts: dict[str, tuple[str, int]] = {}
    for (value,), members in _group_rows(rows, column).items():
        if value:
            firsts.setdefault(identity(value), (value, members[0]))
    return dict(firsts.values())


def _clocks_of(channel: Column, clocks: dict[int, Clock]) -> dict[int, Clock]:
    """The nearest run of time columns to its left, by position; all of them if there is none."""
    position, own = max((at for at in clocks if at < channel.position), default=-1), {}
    while position in clocks:
        own[position] = clocks[position]
        position -= 1
    return own or clocks


def _group_rows(rows: Array, *columns: Column) -> dict[tuple[str, ...], Array]:
    groups = defaultdict(list)
    for row in rows.tolist():
        groups[tuple(column.cells[row] for column in columns)].append(row)
    return {key: np.array(members) for key, members in groups.items()}

"""Turning a table into recordings: one, or many where a column says which event each row belongs to."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.readers.file import ReadContext
from app.readers.labels import label_key
from app.readers.tables import spans
from app.readers.tables.cells import group_indices
from app.readers.tables.channels import Channel, ChannelReader
from app.readers.tables.roles import Tags
from app.readers.tables.screening import check_holds_samples
from app.readers.tables.sorting import Columns, sort_columns
from app.readers.tables.table import Column, Table
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import located, quote
from solver.events.recording import Recording, Span


def recordings_in(table: Table, context: ReadContext) -> list[Recording]:
    """Give a table's columns their roles, check that it holds samples, and build its recordings."""
    columns = sort_columns(table.columns, context)
    check_holds_samples(table, columns, context)
    everything = _rows_of_samples(table, columns, context)
    if "event" not in columns.tags:
        return [_Reader(table, columns, context, has_runs=True).recording(everything, None)]

    rows_of = _rows_of_events(everything, columns.tags)
    context.check_events(len(rows_of))
    reader = _Reader(table, columns, context, _labels_change_within(rows_of, columns.tags.get("label")))
    recordings = []
    for parts, rows in rows_of.items():
        with located(f"event {quote(identifier := '/'.join(parts))}"):
            if not identifier:
                raise InvalidInputError(f"{columns.tags['event'].title} is empty at row {table.row_numbers[rows[0]]}")
            recordings.append(reader.recording(rows, identifier))
    return recordings


def _rows_of_samples(table: Table, columns: Columns, context: ReadContext) -> Array:
    """List the rows, but for those to which a logger gave only a stamp and a note, such as "Button down"."""
    rows = np.arange(len(table.row_numbers), dtype=np.int32)
    notes = [column for column in table.columns if 0 < column.texts < len(rows) / 2 and not column.numbers]
    if not notes or not columns.clocks:
        return rows
    noted = np.unique(np.concatenate([column.text_rows for column in notes]))
    noted = np.searchsorted(table.row_numbers, noted)
    is_bare = np.all([np.isnan(column.values[noted]) for column in columns.channels.values()], axis=0)
    context.leave_out("rows that hold only a note", [f"row {number}" for number in table.row_numbers[noted[is_bare]]])
    return np.delete(rows, noted[is_bare])


def _rows_of_events(rows: Array, tags: Tags) -> dict[tuple[str, ...], Array]:
    coarse = _group_rows(rows, tags["event"])
    finer = _group_rows(rows, *(tags[tag] for tag in ("label", "group", "event") if tag in tags))
    numbers_start_again = len(finer) >= 1.5 * len(coarse) and all(map(all, finer))  # for each class or group
    labels_come_back = _lie_together(coarse) and not _lie_together(finer)
    return finer if numbers_start_again and not labels_come_back else coarse


def _lie_together(rows_of: dict[tuple[str, ...], Array]) -> bool:
    return all(rows[-1] - rows[0] < len(rows) for rows in rows_of.values())


def _labels_change_within(rows_of: dict[tuple[str, ...], Array], labels: Column | None) -> bool:
    """Whether the label changes within most events, which are then recordings. In a few, it is a mistake."""
    return labels is not None and 2 * sum(len(_values(labels, rows)) > 1 for rows in rows_of.values()) > len(rows_of)


@dataclass(frozen=True)
class _Reader:
    """Builds recordings from the rows of one table."""

    table: Table
    columns: Columns
    context: ReadContext
    has_runs: bool
    """Whether a label may change within a recording."""

    def recording(self, rows: Array, identifier: str | None) -> Recording:
        """Build the recording that these rows hold."""
        tags, channels = self.columns.tags, self._channels(rows)
        fastest = max(channels.values(), key=lambda channel: len(channel.samples))
        runs = self._runs(fastest.rows)
        steady = [tag for tag in ("label", "group") if tag in tags and not runs]
        event = self.context.event(
            {name: channel.samples for name, channel in channels.items()},
            {name: channel.timing.rate for name, channel in channels.items() if channel.timing.rate},
            units={name: channel.unit for name, channel in channels.items() if channel.unit},
            id=identifier,
            **{tag: self._only_value(tags[tag], rows) for tag in steady},
        )
        timing, blank_lines = fastest.timing, self._blank_lines(fastest.rows)
        return spans.TableRecording(event, runs, timing.stamps, timing.times, blank_lines, self.columns.reports)

    def _channels(self, rows: Array) -> dict[str, Channel]:
        tags, reader = self.columns.tags, ChannelReader(self.table, self.columns, self.context)
        parts = _group_rows(rows, tags["channel"]) if "channel" in tags else {("",): rows}
        self.context.check_channels(len(parts))
        return {
            self._title(part, name): channel
            for (part,), own in parts.items()
            for name, channel in reader.read(own).items()
        }

    def _title(self, part: str, name: str) -> str:
        return name if not part else part if len(self.columns.channels) == 1 else f"{part}.{name}"

    def _runs(self, rows: Array) -> tuple[Span, ...] | None:
        """Find the runs of one label in these rows. None where one label holds for the whole."""
        tags = self.columns.tags
        if not self.has_runs or "label" not in tags:
            return None
        groups = tags["group"].cells.in_rows(rows) if "group" in tags else None
        runs = spans.runs(tags["label"].cells.in_rows(rows), groups)
        if [(run.start, run.stop) for run in runs] == [(0, len(rows))]:
            return None
        short_runs = [f"row {self.table.row_numbers[rows[run.start]]}" for run in runs if run.is_ignored]
        self.context.leave_out("labels that last for only a few rows", short_runs)
        return runs

    @cached_property
    def _follows_a_blank_line(self) -> Array:
        """Whether each row of the table comes after a line that was skipped."""
        return np.diff(self.table.row_numbers, prepend=self.table.row_numbers[0] - 1) > 1

    def _blank_lines(self, rows: Array) -> tuple[int, ...]:
        numbers = self.table.row_numbers
        if numbers[-1] - numbers[0] < len(numbers):
            return ()
        lower_neighbours = np.maximum(rows[:-1], rows[1:])  # the rows may have been turned round
        return tuple((np.flatnonzero(self._follows_a_blank_line[lower_neighbours]) + 1).tolist())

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
            firsts.setdefault(label_key(value), (value, members[0]))
    return dict(firsts.values())


def _group_rows(rows: Array, *columns: Column) -> dict[tuple[str, ...], Array]:
    groups = (rows[members] for members in group_indices(*(column.cells.codes[rows] for column in columns)))
    return {tuple(column.cells.at(own[0]) for column in columns): own for own in groups}

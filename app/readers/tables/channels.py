"""Reading a table's channels from some of its rows: in order of time, each with its own length and rate."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from app.readers.clocks.clock import Clock
from app.readers.clocks.order import time_order
from app.readers.clocks.rates import StatedRate, Timing, timing_of
from app.readers.file import ReadContext
from app.readers.gaps import ALWAYS_FEW, length_before_padding, recorded_length, with_gaps_filled
from app.readers.tables.sorting import Columns
from app.readers.tables.table import Column, Table
from solver import InvalidInputError
from solver.common.arrays import Array

# A slower channel's samples may fill this many times the rows that its rate calls for.
_LENGTH_SLACK = 1.1
_SPARSE_SHARE = 1 / 3


@dataclass(frozen=True)
class Channel:
    """The samples of one column, with their timing and unit."""

    samples: Array
    rows: Array
    """The rows of the table that the samples come from."""
    timing: Timing
    unit: str


@dataclass(frozen=True)
class ChannelReader:
    """Reads the channels of a table whose columns have their roles."""

    table: Table
    columns: Columns
    context: ReadContext

    def read(self, rows: Array) -> dict[str, Channel]:
        """Read every channel in these rows, in order of time, without padding and with gaps filled."""
        rows = self._without_padding(rows)
        by_clocks: dict[tuple[Clock, ...], _OrderedRows] = {}
        channels = {}
        for name, column in self.columns.channels.items():
            clocks = _clocks_of(column, self.columns.clocks)
            if clocks not in by_clocks:
                by_clocks[clocks] = _OrderedRows.of(clocks, self._rows_in_use(clocks, column, rows), self.context)
            channels[name] = self._channel(column, by_clocks[clocks])
        return channels

    def _without_padding(self, rows: Array) -> Array:
        """Drop the last rows, if many of them have no sample at all."""
        last_rows = rows[-ALWAYS_FEW - 1 :]
        if any(not np.isnan(column.values[last_rows]).all() for column in self.columns.channels.values()):
            return rows
        has_samples = np.any([~np.isnan(column.values[rows]) for column in self.columns.channels.values()], axis=0)
        if not has_samples.any():
            raise InvalidInputError("it has no samples")
        return rows[: np.flatnonzero(has_samples)[-1] + 1]

    def _rows_in_use(self, clocks: tuple[Clock, ...], column: Column, rows: Array) -> Array:
        """Drop the rows after the end of a slower sensor with its own clock, where its columns are empty or zero."""
        if not clocks or len(clocks) == len(set(self.columns.clocks.values())):
            return rows
        length = max(length_before_padding(values[rows]) for values in (clocks[0].values, column.values))
        return rows[:length] if 1 < length < len(rows) - ALWAYS_FEW else rows

    def _channel(self, column: Column, ordered: "_OrderedRows") -> Channel:
        rows, values = ordered.rows, column.values[ordered.selection]
        fastest = max(other.rate or 0 for other in self.columns.channels.values())
        if column.rate and (length := _packed_length(values, column.rate / fastest)):
            rows, values = rows[:length], values[:length]
            timing = timing_of([], self.context, StatedRate(column.rate))
        else:
            # With gaps between its values, it is filled up to the rate of the rows.
            is_sparse = column.rate and np.isnan(values).mean() > _SPARSE_SHARE
            stated = fastest if is_sparse else column.rate
            timing = ordered.timing(StatedRate(stated) if stated else self.table.rate, self.context)
        numbers = self.table.row_numbers
        samples = with_gaps_filled(values, column.title, lambda index: f"row {numbers[rows[index]]}", self.context)
        return Channel(samples, rows, timing, column.stated_unit)


@dataclass(frozen=True)
class _OrderedRows:
    """Rows in order of time, and the clocks in those rows."""

    rows: Array
    clocks: list[Clock]
    _timings: dict[StatedRate | None, Timing] = field(default_factory=dict)

    @classmethod
    def of(cls, clocks: tuple[Clock, ...], rows: Array, context: ReadContext) -> "_OrderedRows":
        own = [clock.in_rows(rows) for clock in clocks]
        if (order := time_order(own, context)) is None:
            return cls(rows, own)
        return cls(rows[order], [clock.in_rows(order) for clock in own])

    @cached_property
    def selection(self) -> Array | slice:
        """An index for the rows: a slice where they follow each other, which needs no copy."""
        return slice(self.rows[0], self.rows[-1] + 1) if (np.diff(self.rows) == 1).all() else self.rows

    def timing(self, stated: StatedRate | None, context: ReadContext) -> Timing:
        if stated not in self._timings:
            self._timings[stated] = timing_of(self.clocks, context, stated)
        return self._timings[stated]


def _clocks_of(channel: Column, clocks: dict[int, Clock]) -> tuple[Clock, ...]:
    """Find a channel's clocks: the nearest run of time columns to its left, or all of them if there is none."""
    position, own = max((at for at in clocks if at < channel.position), default=-1), []
    while position in clocks:
        own.append(clocks[position])
        position -= 1
    return tuple(dict.fromkeys(own or clocks.values()))


def _packed_length(values: Array, share: float) -> int | None:
    """Count the samples of a slower channel that fills only the top `share` of its column. None if it does not."""
    if share == 1:
        return None
    expected = share * len(values)
    length = recorded_length(values) if np.isnan(values[-1]) else max(length_before_padding(values), int(expected))
    return length if length <= min(_LENGTH_SLACK * expected + ALWAYS_FEW, len(values) - 1) else None

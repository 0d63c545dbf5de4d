"""Refusing text that has numbers in rows but is no table of samples, such as a list of files or of labels."""

import re
from collections.abc import Iterator
from itertools import pairwise, starmap

import numpy as np

from app.readers.clocks.evidence import FEWEST_TO_TELL, is_date_sized, rises_evenly
from app.readers.file import ReadContext
from app.readers.tables.sorting import Columns
from app.readers.tables.table import Column, Table
from app.readers.tables.tags import edges_in
from solver import InvalidInputError
from solver.common.arrays import Array

_ALWAYS_ALLOWED_OTHER_LINES = 3
# Shares of the rows.
_MOST, _OFTEN = 0.8, 0.25
_MOST_COLUMNS_OF_MARKS, _FEWEST_WRAPPED_COLUMNS = 3, 4
_FEWEST_STRETCHES, _LONGEST_LIST_OF_NAMES = 6, 200
_ROWS_LOOKED_AT = 2**12
# In a wrapped series, the step to the next row is at most this many times a step within a row, in mean square.
_WRAP_STEP_RATIO = 1.5
FILE_NAME = re.compile(r".+\.(wav|flac|mp[34]|ogg|m4a|aiff?|csv|txt|mat|np[yz]|edf|mov|avi|png|jpe?g)", re.IGNORECASE)
_UNIQUE_ID = re.compile(r"(0x)?[0-9a-f-]{16,}", re.IGNORECASE)

_MARKS = "it holds labelled times, not samples; keep only its start, end and label, and send it with its recording"
_LIST = "it lists files or settings, not samples"
MOSTLY_TEXT = "it does not look like a table of samples: it is mostly text, with few rows of numbers"
_ONLY_TIMES = "it holds times, but no samples"
_WRAPPED = "its rows seem to be one signal, wrapped over several columns; save it with one sample a row"


def check_holds_samples(table: Table, columns: Columns, context: ReadContext) -> None:
    """Raise if a table looks like something other than samples.

    It is taken on trust if an option or the dictionary names its channels.
    """
    named = context.wanted_channels(columns.channels)
    if any(column.given_role or column.name in named for column in columns.channels.values()):
        return
    if not context.options.channels and (doubt := next(_doubts(table, columns), None)):
        raise InvalidInputError(f'{doubt}; if it does hold samples, give "channels"')


def is_mostly_text(rows: int, other_lines: int) -> bool:
    """Whether a text has few rows of numbers, and more lines of something else."""
    return rows < FEWEST_TO_TELL and other_lines > max(_ALWAYS_ALLOWED_OTHER_LINES, rows)


def _doubts(table: Table, columns: Columns) -> Iterator[str]:
    rows, channels = len(table.row_numbers), list(columns.channels.values())
    texts = [column for column in table.columns if column.texts > column.numbers]
    words = [column for column in texts if column is not columns.tags.get("channel")]
    changing = [column for column in words if _share_of_changes(column.first_cells) > _OFTEN]
    has_a_clock = bool(columns.clocks) and rows > 1
    even_clocks = {position for position, clock in columns.clocks.items() if _is_even(clock.values)}

    if edges := _starts_and_ends(table):
        # A meter's rows each have a start and an end too, but no label.
        is_a_meter = not words and _is_even(edges[0].values)
        if not is_a_meter and even_clocks <= {column.position for column in edges}:
            yield _MARKS
    if table.title_rows > 1 and not columns.clocks and _is_wrapped(channels):
        yield _WRAPPED
    if even_clocks or any(map(_varies_smoothly, channels)):
        return

    # Recordings that were joined into one table may each be named on all their many rows.
    if (changing or rows < FEWEST_TO_TELL) and any(_share_matching(FILE_NAME, column) > _MOST for column in texts):
        yield _LIST
    if not has_a_clock and rows <= _LONGEST_LIST_OF_NAMES and any(map(_names_each_row, changing)):
        yield _LIST
    if changing and "event" not in columns.tags and _are_times(columns):
        yield _MARKS
    if not has_a_clock and any(starmap(_are_successive_stretches, pairwise(channels))):
        yield _MARKS
    if (texts and rows == 1) or (not has_a_clock and is_mostly_text(rows, table.title_rows)):
        yield MOSTLY_TEXT
    if all(is_date_sized(column.values) and _seldom_falls(column.values) for column in channels):
        yield _ONLY_TIMES


def _is_even(values: Array) -> bool:
    values = values[:_ROWS_LOOKED_AT]
    return len(values) >= FEWEST_TO_TELL and (rises_evenly(values) or rises_evenly(-values))


def _varies_smoothly(channel: Column) -> bool:
    """Whether it goes up and down in steps that are small beside its range, as a signal does and a list does not."""
    values = channel.values[:_ROWS_LOOKED_AT]
    if len(values) < FEWEST_TO_TELL:
        return False
    steps = np.diff(values)
    return bool(min(np.mean(steps > 0), np.mean(steps < 0)) > _OFTEN and np.mean(steps**2) < values.var())


def _starts_and_ends(table: Table) -> list[Column]:
    """The column of starts and that of ends or lengths: by their names, where the values agree."""
    edges = {edge: table.columns[at] for edge, (at, _) in edges_in([one.name for one in table.columns]).items()}
    if "start" not in edges or len(edges) == 1:
        return []
    starts, other = edges["start"], edges.get("end") or edges["duration"]
    lengths = other.values - starts.values if "end" in edges else other.values
    agree = np.mean(lengths >= 0) > _MOST and starts.values.std() and _seldom_falls(starts.values)
    return [starts, other] if agree else []


def _seldom_falls(values: Array) -> bool:
    """Whether values seldom fall, like times, which do so only where a list goes on to the next recording."""
    return bool(np.sum(np.diff(values) < 0) <= _OFTEN * len(values))


def _are_successive_stretches(starts: Column, ends: Column) -> bool:
    """Whether the starts are unevenly spaced, and most stretches end before the next one starts."""
    first, last = starts.values[:_ROWS_LOOKED_AT], ends.values[:_ROWS_LOOKED_AT]
    if len(first) < _FEWEST_STRETCHES or rises_evenly(first):
        return False
    return bool(np.all(first < last) and np.mean(last[:-1] <= first[1:]) > _MOST)


def _are_times(columns: Columns) -> bool:
    """Whether the channels that vary are a start, perhaps with a length and a score, or times that all rise."""
    varying = [column.values for column in columns.channels.values() if np.any(np.diff(column.values))]
    if not varying:
        return not any(rises_evenly(clock.values) for clock in columns.clocks.values())
    rise = [np.mean(np.diff(values) >= 0) > _MOST and np.mean(np.diff(values) > 0) > _OFTEN for values in varying]
    starts_lead = not columns.clocks and rise[0] and not _is_even(varying[0])
    return bool(all(rise) or (starts_lead and len(varying) <= _MOST_COLUMNS_OF_MARKS))


def _share_of_changes(cells: list[str]) -> float:
    return float(np.mean([one != other for one, other in pairwise(cells)])) if len(cells) > 1 else 0.0


def _share_matching(pattern: re.Pattern[str], column: Column) -> float:
    return float(np.mean([bool(pattern.fullmatch(cell.strip())) for cell in column.first_cells]))


def _names_each_row(column: Column) -> bool:
    """Whether a column gives nearly each row its own name, as in a list of settings or of participants."""
    cells = column.first_cells
    are_names = all(cell.strip()[:1].isalpha() for cell in cells) and _share_matching(_UNIQUE_ID, column) < _MOST
    return are_names and len(set(cells)) > _MOST * len(cells)


def _is_wrapped(channels: list[Column]) -> bool:
    """Whether each row goes on from the end of the one before, rather than each column from the value above it."""
    if len(channels) < _FEWEST_WRAPPED_COLUMNS or len(channels[0].values) < FEWEST_TO_TELL:
        return False
    if all(channel.name for channel in channels):  # a converter that reads its inputs in turn looks the same
        return False
    values = np.column_stack([column.values[:_ROWS_LOOKED_AT] for column in channels])[:-1]  # the last row may be short

    def size(steps: Array) -> float:
        return float(np.mean(steps**2))

    along, onward = size(np.diff(values, axis=1)), size(values[1:, 0] - values[:-1, -1])
    return onward <= _WRAP_STEP_RATIO * along and _WRAP_STEP_RATIO * onward < size(np.diff(values, axis=0))

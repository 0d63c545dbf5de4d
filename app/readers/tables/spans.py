"""What a table says about stretches of its rows: runs of one label, and blocks between blank lines."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from app.readers.labels import normalised_label
from app.readers.tables.cells import Cells
from app.readers.tables.table import ColumnReport
from solver.common.arrays import Array
from solver.common.errors import quote
from solver.events.event import checked_text
from solver.events.recording import Recording, Span

# A label holds for many rows. A column that changes sooner, as a rule, marks moments or holds readings.
_FEWEST_ROWS_A_RUN = 4
_FEWEST_ROWS_A_LIKELY_RUN, _MOST_LIKELY_LABELS = 16, 64


@dataclass(frozen=True)
class TableRecording(Recording):
    """A recording that was read from a table, with its time column, its blank lines and its columns' roles."""

    times: Array | None = None
    """(samples,) its time column, as written."""
    blank_lines: tuple[int, ...] = ()
    """The indices of the samples that follow a blank line."""
    columns: tuple[ColumnReport, ...] = ()

    def row_at(self, time: float) -> int:
        """Find the first row at or after `time` in the time column. Beyond either end, the row is extrapolated."""
        assert self.times is not None
        first, last = np.nanmin(self.times), np.nanmax(self.times)
        if not first <= time <= last:
            return round(float((time - first) / ((last - first) or 1)) * (len(self.times) - 1))
        return int(np.argmax(self.times >= time))


def runs(labels: Cells, groups: Cells | None = None) -> tuple[Span, ...]:
    """Make a span of each run of rows with one label and group.

    Rows without a label are in none, and a very short run is marked as ignored.
    """
    labels = labels.respelt(normalised_label)
    changes = np.diff(labels.codes) != 0
    if groups:
        changes |= np.diff(groups.codes) != 0
    spans = []
    for start, stop in pairwise([0, *(np.flatnonzero(changes) + 1).tolist(), len(labels.codes)]):
        if label := labels.at(start):
            names = checked_text("label", label), checked_text("group", (groups and groups.at(start)) or None)
            spans.append(Span(start, stop, *names, is_ignored=stop - start < _FEWEST_ROWS_A_RUN))
    return tuple(spans)


def are_long_enough(spans: tuple[Span, ...]) -> bool:
    """Whether there are runs, and at least half of them are long enough to be labels."""
    return bool(spans) and 2 * sum(span.is_ignored for span in spans) <= len(spans)


def looks_like_labels(values: Array, may_be_fractions: bool = False) -> bool:
    """Whether the values are a few whole numbers, each for many rows on end. Zeros alone are a dead channel."""
    changes = np.flatnonzero(values[1:] != values[:-1])
    if len(changes) >= len(values) / _FEWEST_ROWS_A_RUN or not values.any():
        return False
    distinct, usual_run = np.unique(values), np.median(np.diff([-1, *changes, len(values) - 1]))
    are_codes = len(distinct) <= _MOST_LIKELY_LABELS and (may_be_fractions or (distinct == np.floor(distinct)).all())
    return bool(are_codes and usual_run >= _FEWEST_ROWS_A_LIKELY_RUN)


def likely_labels_warning(title: str, name: str) -> str:
    """Word the warning for a channel that looks like labels."""
    return (
        f"{title} looks like labels, but is read as a channel; "
        f'set "label_column" to {quote(name)}, or leave it out with "channels"'
    )

"""DataFrames. One with named columns is sent as a table, so that it is read just as its CSV file would be."""

import re
from typing import Any

from sparsefuse.client.inputs.paths import File
from sparsefuse.client.inputs.plain import declared_csv
from sparsefuse.errors import InvalidInputError

# NumPy's letters for kinds of values.
_DATES_AND_DURATIONS = "mM"
_NUMBERS = "iuf"
_TABLE_COLUMNS = ("event", "label", "group")
_NUMBER = re.compile(r"[+-]?\d+(\.\d*)?(e[+-]?\d+)?")


def is_frame(data: Any) -> bool:
    """Whether `data` is a pandas DataFrame, judged without importing pandas."""
    return hasattr(data, "columns") and hasattr(data, "to_csv")


def is_table(data: Any) -> bool:
    """Whether `data` is a DataFrame with named columns. Numbers do not count: they are pandas' default names."""
    return is_frame(data) and not all(_NUMBER.fullmatch(str(name)) for name in data.columns)


def events_in(frame: Any) -> Any:
    """Split a DataFrame that holds many events, as time-series libraries lay them out. A table stays whole."""
    if frame.size and not isinstance(frame.iloc[0, 0], str) and hasattr(frame.iloc[0, 0], "__len__"):
        return [row.to_dict() for _, row in frame.iterrows()]  # a whole series in each cell
    if len(parts := _by_index(frame)) > 1:
        return parts
    return frame if is_table(frame) or frame.index.nlevels > 1 else frame.to_numpy()


def check_one_event(frame: Any) -> None:
    """Raise InvalidInputError if the DataFrame's index holds several events."""
    if len(_by_index(frame)) > 1:
        raise InvalidInputError("the DataFrame's index holds several events, where one was expected")


def as_file(table: Any, name: str = "") -> File:
    """Write a DataFrame as a CSV file.

    The index is never a channel. It may give the time, or what the columns "event", "label" and "group" would.
    """
    check_one_event(table)
    if table.columns.nlevels > 1:
        table = table.set_axis([".".join(map(str, parts)) for parts in table.columns], axis=1)
    table = _unpadded(table)
    levels = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    columns = table.reset_index(drop=True)
    for level in levels:
        if level.name in _TABLE_COLUMNS and level.name not in columns:
            columns[level.name] = level
    if (heading := _time_heading(levels[-1])) and heading not in columns:
        columns.insert(0, heading, levels[-1])
    return File(name, declared_csv(columns.to_csv(index=False)))


def rate_of(series: Any) -> float | None:
    """Infer the sample rate in Hz of a Series that is indexed by dates or durations. Others give None."""
    if not hasattr(series, "iloc"):
        return None
    times = series.index.get_level_values(-1)
    if times.dtype.kind not in _DATES_AND_DURATIONS:
        return None
    step = (times[1:] - times[:-1]).median().total_seconds()
    return 1 / step if step > 0 else None


def _by_index(frame: Any) -> list[Any]:
    """Split a DataFrame into events by all but the last level of its index, which counts samples.

    A table with a level called "event" stays whole.
    """
    if frame.index.nlevels == 1 or ("event" in frame.index.names and is_table(frame)):
        return [frame]
    keys = frame.index.droplevel(-1).factorize(use_na_sentinel=False)[0]
    return [rows for _, rows in frame.groupby(keys)]


def _unpadded(table: Any) -> Any:
    filled_rows = table.notna().any(axis=1).to_numpy().nonzero()[0]
    return table.iloc[: filled_rows[-1] + 1] if len(filled_rows) else table


def _time_heading(index: Any) -> str | None:
    """Choose a column name that the service reads as time, or None if the index is not time.

    It keeps the index's name, which may hold the unit.
    """
    name = "" if index.name is None else str(index.name)
    if name in _TABLE_COLUMNS:
        return None
    if re.match(r"time\b", name, re.IGNORECASE):
        return name
    if name and index.dtype.kind in _NUMBERS and index.is_monotonic_increasing:
        return f"time {name}"
    return "time" if index.dtype.kind in f"{_DATES_AND_DURATIONS}f" else None

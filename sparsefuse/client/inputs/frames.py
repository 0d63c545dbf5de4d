"""DataFrames. One with named columns is sent as a table, so that it is read just as its CSV file would be."""

from typing import Any

from sparsefuse.client.inputs.paths import File
from sparsefuse.client.inputs.plain import declared_csv

# NumPy's letters for durations, dates and floats.
_TIME_KINDS = "mMf"


def is_frame(data: Any) -> bool:
    return hasattr(data, "columns") and hasattr(data, "to_csv")


def is_table(data: Any) -> bool:
    """pandas numbers the columns that have no name."""
    return is_frame(data) and data.columns.dtype.kind not in "iu"


def as_file(table: Any, name: str = "") -> File:
    """An index that has a name, or holds times, is a column too."""
    index = table.index
    if index.nlevels == 1 and index.name is None and index.dtype.kind in _TIME_KINDS:
        table = table.rename_axis("time")
    if table.columns.nlevels > 1:
        table = table.set_axis([".".join(map(str, parts)) for parts in table.columns], axis=1)
    text = table.to_csv(index=all(name is not None for name in table.index.names))
    return File(name, declared_csv(text))


def events_in(frame: Any) -> Any:
    """The events of a frame that holds many in one of the ways of time-series libraries; or the table itself."""
    if frame.size and not isinstance(frame.iloc[0, 0], str) and hasattr(frame.iloc[0, 0], "__len__"):
        return [row.to_dict() for _, row in frame.iterrows()]  # a whole series in each cell
    if frame.index.nlevels == 2:
        return [rows.droplevel(0) for _, rows in frame.groupby(level=0, sort=False)]
    return frame if is_table(frame) else frame.to_numpy()

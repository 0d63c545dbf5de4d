"""Filling in missing values, and finding the padding at the end of a channel."""

from collections.abc import Callable

import numpy as np

from app.readers.file import ReadContext
from solver.common.arrays import Array

ALWAYS_FEW = 3
_FEW_SHARE, _LONG_GAP_SHARE = 0.02, 1 / 8
_FEWEST_PERIODS, _REGULAR_SHARE, _LONGEST_GAP_PERIODS = 8, 0.8, 4


def with_gaps_filled(values: Array, channel: str, place: Callable[[int], str], context: ReadContext) -> Array:
    """Replace the NaN in a channel, with a warning.

    Short gaps are interpolated. In a long one the channel holds its last value, as a failed sensor does. The warning
    calls the channel `channel`, and a sample `place(index)`. A channel without any value stays as it is.
    """
    if values.dtype.kind != "f" or not (count := int((missing := np.isnan(values)).sum())):
        return values
    if count == len(values):
        context.warn(f"{channel} has no value in an event, and counts as a failed sensor there")
        return values

    known = np.flatnonzero(~missing)
    edges = np.concatenate([[-1], known, [len(values)]])
    steps = np.diff(edges)
    result = np.asarray(np.interp(np.arange(len(values)), known, values[known]))
    if count <= min(max(ALWAYS_FEW, int(_FEW_SHARE * len(values))), len(values) // 3):
        context.warn(f"interpolated {count} empty cell{'s' * (count > 1)} in {channel}")
    elif period := _period(steps):
        context.warn(f"{channel} has a value only every {period} rows; those between were interpolated")
    else:
        long_gaps = np.flatnonzero(steps - 1 > max(ALWAYS_FEW, _LONG_GAP_SHARE * len(values)))
        for gap in long_gaps:
            start, stop = edges[gap] + 1, edges[gap + 1]
            result[start:stop] = result[max(start - 1, 0)]
        treatment = (
            "it is held at its last value there, as a stuck sensor" if len(long_gaps) else "all were interpolated"
        )
        context.warn(
            f"{channel} lacks {count} of {len(values)} values, most from {place(edges[steps.argmax()] + 1)} on; "
            f'{treatment}. Leave it out with "channels" if that is wrong'
        )
    return result


def recorded_length(values: Array) -> int:
    """Count the values before the NaN that pads a shorter series. A series of nothing but NaN has no padding."""
    if values.dtype.kind != "f" or not len(values) or not np.isnan(values[-1]):
        return len(values)
    return len(values) - int(np.isnan(values[::-1]).argmin())


def length_before_padding(values: Array) -> int:
    """Count the values before the padding at the end, which may be NaN or zeros."""
    written = np.flatnonzero(np.nan_to_num(values))
    return int(written[-1]) + 1 if len(written) else 0


def _period(steps: Array) -> int | None:
    """Find every how many rows a slower sensor has a value, from the `steps` between its values. None if irregular."""
    if len(steps) <= _FEWEST_PERIODS:
        return None
    period = int(np.median(steps))
    is_regular = np.mean(np.abs(steps - period) <= 1) > _REGULAR_SHARE and steps.max() <= _LONGEST_GAP_PERIODS * period
    return period if period > 1 and is_regular else None

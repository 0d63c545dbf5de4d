"""Missing values: a few are interpolated, and so is a slower sensor; more are an error."""

from collections.abc import Callable

import numpy as np

from app.readers.file import Context
from solver import InvalidInputError
from solver.common.arrays import Array

_ALWAYS_FEW, _FEW_SHARE = 3, 0.02
_FEWEST_PERIODS, _REGULAR_SHARE, _LONGEST_GAP_PERIODS = 8, 0.8, 4


def filled(values: Array, channel: str, place: Callable[[int], str], context: Context) -> Array:
    missing = np.isnan(values)
    if not (count := int(missing.sum())):
        return values
    most = min(max(_ALWAYS_FEW, int(_FEW_SHARE * len(values))), len(values) // 3)
    known = np.flatnonzero(~missing)
    if count <= most:
        context.warn(f"interpolated {count} empty cell{'s' * (count > 1)} in {channel}")
    elif period := _period(known, len(values)):
        context.warn(f"{channel} has a value only every {period} rows; those between were interpolated")
    else:
        raise InvalidInputError(
            f"{channel} lacks {count} of {len(values)} values, the first at {place(int(missing.argmax()))}; "
            f"up to {most} would be interpolated, so fill them in or leave the channel out"
        )
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def _period(known: Array, rows: int) -> int | None:
    """Of a slower sensor in a faster one's table, which has a value in the `known` rows only."""
    if len(known) < _FEWEST_PERIODS:
        return None
    steps = np.diff([-1, *known, rows])
    period = int(np.median(steps))
    is_regular = np.mean(np.abs(steps - period) <= 1) > _REGULAR_SHARE and steps.max() <= _LONGEST_GAP_PERIODS * period
    return period if period > 1 and is_regular else None

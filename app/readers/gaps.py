"""Missing values: a few are interpolated, more are an error."""

from collections.abc import Callable

import numpy as np

from app.readers.file import Context
from solver import InvalidInputError
from solver.common.arrays import Array

_ALWAYS_FEW, _FEW_SHARE = 3, 0.02


def filled(values: Array, channel: str, place: Callable[[int], str], context: Context) -> Array:
    missing = np.isnan(values)
    if not (count := int(missing.sum())):
        return values
    most = min(max(_ALWAYS_FEW, int(_FEW_SHARE * len(values))), len(values) // 3)
    if count > most:
        raise InvalidInputError(
            f"{channel} lacks {count} of {len(values)} values, the first at {place(int(missing.argmax()))}; "
            f"up to {most} would be interpolated, so fill them in or leave the channel out"
        )
    context.warn(f"interpolated {count} empty cell{'s' * (count > 1)} in {channel}")
    return np.asarray(np.interp(np.arange(len(values)), np.flatnonzero(~missing), values[~missing]))

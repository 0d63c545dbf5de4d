"""What a loop may take: numbers, contiguous arrays of a stated type and rank, and named tuples of those."""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, get_args, get_type_hints

import numpy as np

from solver.common.arrays import Array


class Layout(NamedTuple):
    """The number type and the rank of one argument."""

    dtype: type
    rank: int
    """0 for a plain number."""


Single1D = Annotated[Array, Layout(np.float32, 1)]
Single2D = Annotated[Array, Layout(np.float32, 2)]
Single3D = Annotated[Array, Layout(np.float32, 3)]
Single4D = Annotated[Array, Layout(np.float32, 4)]
Double1D = Annotated[Array, Layout(np.float64, 1)]
Double2D = Annotated[Array, Layout(np.float64, 2)]
Double3D = Annotated[Array, Layout(np.float64, 3)]
Double4D = Annotated[Array, Layout(np.float64, 4)]
# Either precision, but the same for all such arrays of one call.
EITHER = np.floating
Real1D = Annotated[Array, Layout(EITHER, 1)]
Real2D = Annotated[Array, Layout(EITHER, 2)]
Real3D = Annotated[Array, Layout(EITHER, 3)]
Real4D = Annotated[Array, Layout(EITHER, 4)]
Index1D = Annotated[Array, Layout(np.int64, 1)]
Index2D = Annotated[Array, Layout(np.int64, 2)]

_NUMBERS: dict[Any, type] = {int: np.int64, float: np.float64}


class Signature:
    """What a loop takes and returns, in one precision."""

    def __init__(self, function: Callable[..., Any], precision: type) -> None:
        self.function, self.hints = function, parts_of(function)
        stated = [layout for hint in self.hints for layout in layouts_of(hint)]
        self.layouts = [Layout(precision if dtype is EITHER else dtype, rank) for dtype, rank in stated]
        self.result = _NUMBERS.get(get_type_hints(function)["return"])


def parts_of(owner: Any) -> list[Any]:
    """List the annotations of a function's parameters, or of a named tuple's fields."""
    return [hint for name, hint in get_type_hints(owner, include_extras=True).items() if name != "return"]


def is_record(hint: Any) -> bool:
    """Whether an annotation is that of a named tuple."""
    return isinstance(hint, type) and issubclass(hint, tuple)


def layouts_of(hint: Any) -> list[Layout]:
    """List the layouts of the numbers and arrays in one argument, in order."""
    if is_record(hint):
        return [layout for part in parts_of(hint) for layout in layouts_of(part)]
    return [Layout(_NUMBERS[hint], 0) if hint in _NUMBERS else get_args(hint)[1]]


def flattened(values: tuple[Any, ...]) -> list[Any]:
    """List the numbers and arrays in a call's arguments, in order."""
    flat = []
    for value in values:
        if isinstance(value, tuple):
            flat += flattened(value)
        else:
            flat.append(value)
    return flat

"""MATLAB's structs and cells, flattened into named arrays."""

from typing import Any

import numpy as np

from app.readers.formats.confined.decoded import Decoded, RefusalError

OBJECTS = "MATLAB objects, such as strings, dates and tables"


def add_value(name: str, value: Any, found: Decoded) -> None:
    """Add a MATLAB value to `found`, flattened into named arrays.

    `value` is an array, a dictionary or a list of such values, or None for an object.
    """
    if value is None:
        found.skip(name, OBJECTS)
    elif isinstance(value, dict):
        for field, inner in value.items():
            add_value(f"{name}.{field}", inner, found)
    elif isinstance(value, list) and value and all(map(_is_single, value)):
        add_value(name, np.array([cell.item() for cell in value]), found)
    elif isinstance(value, list):
        for number, cell in enumerate(value, 1):
            add_value(f"{name}.{number}", cell, found)
    else:
        # The rows of a char matrix are padded with spaces.
        found.add(name, np.strings.rstrip(value) if value.dtype.kind == "U" else value)


def check_any_numbers(found: Decoded) -> None:
    """Refuse a file whose data is all in MATLAB objects, which cannot be read."""
    if OBJECTS in found.left_out and not any(array.size > 1 and array.dtype.kind != "U" for array in found.arrays):
        raise RefusalError("it holds only MATLAB objects, such as a table; save its arrays, or use writetable")


def _is_single(cell: Any) -> bool:
    return isinstance(cell, np.ndarray) and cell.size == 1 and cell.dtype.kind in "Ubiuf"

"""Between JSON and NumPy: lists of samples in, and results out."""

import numpy as np
import orjson

from solver import InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import quote


def to_json(content: object) -> bytes:
    """Serialise to JSON, including dataclasses and NumPy arrays."""
    # orjson hands back the arrays that it cannot write in place, such as strided ones.
    return orjson.dumps(content, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)


def to_array(name: str, values: object) -> Array:
    """Convert the JSON list of the sensor `name` to a float array, refusing ragged rows and all but numbers.

    A list of nothing but null is a sensor that has no value, and becomes NaN.
    """
    if not isinstance(values, list):
        raise InvalidInputError(f"sensor {quote(name)} must be a list of numbers")
    rows = values if values and isinstance(values[0], list) else [values]
    kinds = {type(None)} if all(isinstance(row, list) and row and row[0] is None for row in rows) else {int, float}
    for row in rows:
        if not isinstance(row, list) or len(row) != len(rows[0]):
            raise InvalidInputError(f"sensor {quote(name)} is ragged; give all its rows the same length")
        if not set(map(type, row)) <= kinds:
            raise InvalidInputError(
                f"sensor {quote(name)} holds null (NaN), text or a further list among its values; send numbers only"
            )
    try:
        return np.array(values, np.float64)
    except OverflowError:
        raise InvalidInputError(f"sensor {quote(name)} holds an integer too large for a float") from None

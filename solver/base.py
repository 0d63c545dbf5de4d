"""The array alias and the option base class that every part of the solver shares."""

from typing import Annotated, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

Array: TypeAlias = NDArray[Any]
Arrays: TypeAlias = dict[str, Array]

# Strict, so that `true` or "3" is never taken for a number.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(ge=1e-100, le=1e100)]
Count = Annotated[int, Field(strict=True, ge=1)]
Seed = Annotated[int, Field(strict=True, ge=0, lt=2**32)]


class Options(BaseModel):
    """Immutable options in which a misspelt field is an error."""

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True)


def evenly(total: int, most: int) -> Array:
    """Up to `most` indices, spread evenly below `total`."""
    return np.linspace(0, total - 1, min(total, most)).astype(int)

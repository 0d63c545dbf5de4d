"""What a decoder finds in a file, and the form in which it leaves the helper process: JSON, then plain arrays."""

import json
from dataclasses import dataclass, field
from typing import IO, Any

import numpy as np
from numpy.typing import NDArray

from app.readers.distinct import distinct_names


class RefusalError(Exception):
    """Raised by a decoder for a file that it will not read. Its message is for the user."""


class NoRoomError(Exception):
    """Raised when a file exceeds the request's limits. The caller words the error, from what has been used."""


@dataclass
class Decoded:
    """The named arrays that a decoder has found in a file, with its warnings and what it used of the limits."""

    room: dict[str, int]
    """The "bytes" and "samples" that the request has left."""
    used: dict[str, int] = field(default_factory=lambda: {"bytes": 0, "samples": 0})
    names: list[str] = field(default_factory=list)
    """The name of each array, in the same order as the rates and units. A name may come twice."""
    rates: list[float | None] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    arrays: list[NDArray[Any]] = field(default_factory=list)
    words: dict[str, list[str]] = field(default_factory=dict)
    """The texts that an array of codes stands for, by the array's position."""
    left_out: dict[str, list[str]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    refusal: str = ""
    start: float | None = None
    """When all its arrays start, in seconds from 1970."""

    def claim(self, what: str, count: int) -> None:
        """Count "bytes" or "samples" against what the request has left, before the memory is taken."""
        self.used[what] += max(0, int(count))
        if self.used[what] > self.room[what]:
            raise NoRoomError

    def add(self, name: str, values: NDArray[Any], rate: float | None = None, unit: str = "") -> None:
        """Add an array of numbers or text. One of another type is noted as left out, and an empty one is dropped."""
        if values.dtype.kind not in "Ubiuf":
            self.skip(name)
        elif values.size:
            self.names.append(name)
            self.rates.append(None if rate is None else float(rate))
            self.units.append(unit)
            self.arrays.append(values)

    def skip(self, name: str, what: str = "what is neither numbers nor text") -> None:
        """Note that `name` was left out, for a warning that calls it `what`."""
        self.left_out.setdefault(what, []).append(name)

    def by_name(self, values: list[Any]) -> dict[str, Any]:
        """Key the arrays, rates or units by distinct names, without those that are not known."""
        named = zip(distinct_names(self.names), values, strict=True)
        return {name: value for name, value in named if isinstance(value, np.ndarray) or value}

    def write(self, stream: IO[bytes]) -> None:
        """Send it as a line of JSON followed by the bytes of the arrays, which it gives up as it goes."""
        layouts = [(array.dtype.str, array.shape) for array in self.arrays]
        stream.write(json.dumps(vars(self) | {"arrays": layouts}).encode() + b"\n")
        while self.arrays:  # each is let go as the other side takes it
            stream.write(np.ascontiguousarray(self.arrays.pop(0)).reshape(-1).view(np.uint8).data)
        stream.flush()

    @classmethod
    def read(cls, stream: IO[bytes]) -> "Decoded":
        """Receive what `write` sent. `frombuffer` refuses objects, so nothing that the helper sends can run code."""
        fields = json.loads(stream.readline())
        arrays = []
        for kind, shape in fields.pop("arrays"):
            size = np.dtype(kind).itemsize * int(np.prod(shape))
            arrays.append(np.frombuffer(stream.read(size), kind).reshape(shape))
        return cls(**fields, arrays=arrays)

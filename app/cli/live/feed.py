"""Samples that arrive on a pipe."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from solver.common.arrays import Array


@dataclass(frozen=True)
class Feed:
    chunks: Iterator[Array]
    """Each is (samples, channels)."""
    count: int
    names: list[str] | None = None
    rate: float | None = None
    is_rate_exact: bool = True
    """A rate from the first few stamps is only a rough one."""
    units: dict[str, str] = field(default_factory=dict)


def at_least(size: int, start: bytes, blocks: Iterator[bytes]) -> bytes:
    """`start` and further blocks, until there are so many bytes or the input ends."""
    while len(start) < size and (block := next(blocks, b"")):
        start += block
    return start

"""Samples that arrive on a pipe."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from solver.common.arrays import Array


@dataclass(frozen=True)
class Feed:
    """A signal that arrives in chunks, with what is known of its `count` channels."""

    chunks: Iterator[Array]
    """Each is (samples, channels)."""
    count: int
    names: list[str] | None = None
    rate: float | None = None
    is_rate_exact: bool = True
    """A rate from the first few stamps is only a rough one."""
    units: dict[str, str] = field(default_factory=dict)


def at_least(size: int, start: bytes, blocks: Iterator[bytes]) -> bytes:
    """Append blocks to `start` until it has `size` bytes or the input ends."""
    while len(start) < size and (block := next(blocks, b"")):
        start += block
    return start

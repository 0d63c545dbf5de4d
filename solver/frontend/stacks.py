"""Stacking channels of one length to transform them together, since a call costs more than a short channel does."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import TypeAlias

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.common.cancellation import check_cancelled
from solver.frontend.segments import cut

# Segments are transformed in blocks of about this many samples, which stay in the processor's cache.
BLOCK_SAMPLES = 2**16

Channels: TypeAlias = tuple[str, ...]
Stacks: TypeAlias = dict[Channels, Array]
"""For the K channels that share a length, their segments (K, S, L) or their features (K, S, N)."""


def channels_by_length(lengths: dict[str, int]) -> dict[int, Channels]:
    """Group the channel names by their length."""
    grouped = defaultdict(list)
    for name, length in lengths.items():
        grouped[length].append(name)
    return {length: tuple(names) for length, names in grouped.items()}


def stacked(segments: Arrays) -> Stacks:
    """Stack each channel's segments (S, L) with those of the same length, into (K, S, L)."""
    groups = channels_by_length({name: rows.shape[1] for name, rows in segments.items()})
    return {names: np.array([segments[name] for name in names], np.float64) for names in groups.values()}


def unstacked(stacks: Stacks) -> Arrays:
    """Split stacks back into one array per channel."""
    return {name: rows for names, stack in stacks.items() for name, rows in zip(names, stack, strict=True)}


def segment_count(stacks: Stacks) -> int:
    """Count the segments S, which all stacks share."""
    return int(next(iter(stacks.values())).shape[1])


def lengths_of(stacks: Stacks) -> list[int]:
    """List the segment length of every channel in the stacks."""
    return [stack.shape[2] for names, stack in stacks.items() for _ in names]


def in_blocks(stacks: Stacks) -> Iterator[Stacks]:
    """Yield the segments in blocks that stay in the processor's cache."""
    at_once = 1 + BLOCK_SAMPLES // sum(lengths_of(stacks))
    for first in range(0, segment_count(stacks), at_once):
        check_cancelled()
        yield {names: stack[:, first : first + at_once] for names, stack in stacks.items()}


def cut_all(recordings: Sequence[Arrays], lengths: dict[str, int], offsets: Sequence[Array]) -> Stacks:
    """Cut the segments of one recording after another into stacks, on the channels in `lengths`."""
    stacks = {}
    for length, names in channels_by_length(lengths).items():
        stack, first = np.empty((len(names), sum(map(len, offsets)), length)), 0
        for recording, starts in zip(recordings, offsets, strict=True):
            for segments, name in zip(stack[:, first : first + len(starts)], names, strict=True):
                segments[...] = cut(recording[name], length, starts)
            first += len(starts)
        stacks[names] = stack
    return stacks


class FittedStacks:
    """What was fitted to each channel, stacked to match the stacks of segments."""

    def __init__(self, fitted: dict[str, Arrays]) -> None:
        alike = defaultdict(list)
        for name, parts in fitted.items():
            alike[tuple(map(np.shape, parts.values()))].append(name)
        self._stacks = {
            tuple(names): {part: np.array([fitted[name][part] for name in names]) for part in fitted[names[0]]}
            for names in alike.values()
        }

    def of(self, names: Channels) -> Arrays:
        """Give the fitted arrays, each with a first axis for these channels."""
        if names in self._stacks:
            return self._stacks[names]
        group = next(group for group in self._stacks if names[0] in group)
        rows = list(map(group.index, names))
        return {part: stack[rows] for part, stack in self._stacks[group].items()}

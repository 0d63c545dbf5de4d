"""A fitted front end: events in, features per channel out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.common.cancellation import check_cancelled
from solver.frontend.kinds import Single
from solver.frontend.segments import cut
from solver.frontend.stacks import BLOCK_SAMPLES, FittedStacks, Stacks, cut_all, unstacked

_FITTING_SAMPLES = 2**22


@dataclass(frozen=True)
class Extractor:
    """A front end with what it has learned for each channel. It turns recordings into features."""

    features: Single
    lengths: dict[str, int]
    """The samples in one segment of each channel."""
    fitted: dict[str, Arrays]

    @classmethod
    def fit(
        cls, features: Single, lengths: dict[str, int], recordings: Sequence[Arrays], offsets: Sequence[Array]
    ) -> "Extractor":
        """Fit on the middle segment of the recordings, or of an even spread of them when they are large."""
        fitted = {}
        for name, length in lengths.items():
            check_cancelled()
            chosen = evenly(len(recordings), max(8, _FITTING_SAMPLES // length))
            middles = [cut(recordings[i][name], length, offsets[i][[len(offsets[i]) // 2]]) for i in chosen]
            fitted[name] = features.fit(np.concatenate(middles, dtype=np.float64))
        return cls(features, lengths, fitted)

    def pinned(self) -> Single:
        """Give the front end's options, with the segment length that it was fitted to made explicit."""
        if self.features.segment_seconds:
            return self.features
        return self.features.model_copy(update={"segment_length": self.lengths})

    def extract(self, recordings: Sequence[Arrays], offsets: Sequence[Array]) -> list[Arrays]:
        """Compute each recording's features (T, N) on the channels that it has, for the segments at its `offsets`."""
        parts: list[list[Arrays]] = [[] for _ in recordings]
        alike = defaultdict(list)
        for index, recording in enumerate(recordings):
            alike[frozenset(recording)].append(index)
        for channels, indices in alike.items():
            lengths = {name: length for name, length in self.lengths.items() if name in channels}
            most = 1 + BLOCK_SAMPLES // sum(lengths.values())
            for block in _blocks({index: offsets[index] for index in indices}, most):
                check_cancelled()
                features = self._of_segments(
                    cut_all([recordings[index] for index in block], lengths, [*block.values()])
                )
                first = 0
                for index, starts in block.items():
                    parts[index].append({name: features[name][first : first + len(starts)] for name in lengths})
                    first += len(starts)
        return list(map(_end_to_end, parts))

    @cached_property
    def _stacks(self) -> FittedStacks:
        return FittedStacks(self.fitted)

    def _of_segments(self, stacks: Stacks) -> Arrays:
        return unstacked(
            {names: self.features.extract(stack, self._stacks.of(names)) for names, stack in stacks.items()}
        )


def _blocks(offsets: dict[int, Array], most: int) -> Iterator[dict[int, Array]]:
    """Deal the segment offsets of all recordings into blocks of about `most`."""
    block, held = {}, 0
    for index, starts in offsets.items():
        for first in range(0, len(starts), most):
            block[index] = starts[first : first + most]
            held += len(block[index])
            if held >= most:
                yield block
                block, held = {}, 0
    if block:
        yield block


def _end_to_end(parts: list[Arrays]) -> Arrays:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

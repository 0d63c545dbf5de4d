"""A fitted front end: events in, features per channel out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.frontend.kinds import Single
from solver.frontend.segments import cut

# Segments are transformed in blocks of about this many samples, which bounds the working memory.
_BLOCK_SAMPLES = 2**19
_FITTING_SAMPLES = 2**22


@dataclass(frozen=True)
class Extractor:
    features: Single
    lengths: dict[str, int]
    """The samples in one segment of each channel."""
    fitted: dict[str, Arrays]

    @classmethod
    def fit(
        cls, features: Single, lengths: dict[str, int], recordings: Sequence[Arrays], places: Sequence[Array]
    ) -> "Extractor":
        """Fit on the middle segment of the recordings, or of an even spread of them when they are large."""
        fitted = {}
        for name, length in lengths.items():
            chosen = evenly(len(recordings), max(8, _FITTING_SAMPLES // length))
            middles = [cut(recordings[i][name], length, places[i][[len(places[i]) // 2]]) for i in chosen]
            fitted[name] = features.fit(np.concatenate(middles))
        return cls(features, lengths, fitted)

    def pinned(self) -> Single:
        """The front end, with the segment length that it was fitted to spelt out."""
        if self.features.segment_seconds:
            return self.features
        return self.features.model_copy(update={"segment_length": self.lengths})

    def extract(self, recordings: Sequence[Arrays], places: Sequence[Array]) -> list[Arrays]:
        """Per recording, the features (T, N) of each channel that it has."""
        extracted: list[Arrays] = [{} for _ in recordings]
        for name, length in self.lengths.items():
            having = [index for index, recording in enumerate(recordings) if name in recording]
            most = max(1, _BLOCK_SAMPLES // length)
            blocks, waiting, held = [], [], 0
            for index in having:
                for first in range(0, len(places[index]), most):
                    waiting.append(cut(recordings[index][name], length, places[index][first : first + most]))
                    held += len(waiting[-1])
                    if held >= most:
                        blocks.append(self.features.extract(np.concatenate(waiting), self.fitted[name]))
                        waiting, held = [], 0
            if waiting:
                blocks.append(self.features.extract(np.concatenate(waiting), self.fitted[name]))
            rows, first = (np.concatenate(blocks) if blocks else np.empty(0)), 0
            for index in having:
                extracted[index][name] = rows[first : first + len(places[index])]
                first += len(places[index])
        return extracted

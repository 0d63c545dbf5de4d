"""Views of sound through a pretrained encoder: its state after each quarter of its layers."""

import math
from dataclasses import dataclass

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.events.conforming import resample
from solver.frontend.encoder import RATE, Encoder
from solver.frontend.stacks import Stacks
from solver.frontend.views.view import View

DEPTHS = 4
# A slower channel is not taken for sound.
LOWEST_SOUND_RATE = 2000


def sound_rates(rates: dict[str, float]) -> dict[str, float]:
    """Pick the rates of the channels that may be sound."""
    return {name: rate for name, rate in rates.items() if rate >= LOWEST_SOUND_RATE}


@dataclass(frozen=True, eq=False)
class Encoded:
    """The `Source` that puts the encoder's summaries at four depths, end to end, in the place of each segment."""

    encoder: Encoder
    rates: dict[str, float]
    """Of the channels that are sound. The others get zeros."""

    def __call__(self, segments: Stacks) -> Stacks:
        """Encode each segment on its own, so that its features do not depend on its batch."""
        encoded = {}
        for names, stack in segments.items():
            width = 2 * self.encoder.width if self.rates.keys() & names else 1
            encoded[names] = np.zeros((*stack.shape[:2], DEPTHS * width))
            for name, rows, summaries in zip(names, stack, encoded[names], strict=True):
                if name in self.rates:
                    summaries[...] = [self._summary(segment, self.rates[name]) for segment in rows]
        return encoded

    def computable(self, present: set[str]) -> set[str]:
        """Name the sound that is present. Each channel is encoded on its own."""
        return present & self.rates.keys()

    def _summary(self, segment: Array, rate: float) -> Array:
        # Digital silence at either end is padding.
        sound = np.trim_zeros(segment) if segment.any() else segment[:1]
        layers = self.encoder.embed(resample(sound - sound.mean(), RATE / rate))
        return layers[[math.ceil(depth * len(layers) / DEPTHS) - 1 for depth in range(1, DEPTHS + 1)]].ravel()


@dataclass(frozen=True)
class AtDepth(View):
    """The mean and the spread over time of the encoder's state at one depth, from 1 to 4."""

    depth: int

    def describe(self, segments: Array, fitted: Arrays) -> Array:
        """Pick that depth's part of what `Encoded` gives."""
        return np.split(segments, DEPTHS, axis=-1)[self.depth - 1]

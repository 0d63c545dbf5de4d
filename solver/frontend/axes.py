"""Signals of a device with three axes that stay the same however it is turned.

Each segment has a frame of its own. "Down" is its mean acceleration, "forward" is the direction across that in which
the acceleration varies most, and the third axis completes a right-handed set. The frame turns with the device.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

import numpy as np

from solver.common.arrays import Array, Arrays, ratio, unit_rows
from solver.frontend.stacks import Stacks, unstacked

Triple: TypeAlias = tuple[str, ...]
"""The channels of the axes x, y and z of one sensor."""
Device: TypeAlias = tuple[Triple, ...]
"""Triples that turn together. The first, an accelerometer if there is one, sets the frame."""

# Without gravity the mean is rounding. Then the side to which the strongest movements lean stands for "down".
_SKEW_SHARE = 0.05


def whole_triples(device: Device, channels: Collection[str]) -> list[Triple]:
    """List the triples that can be put into the device's frame, given only these channels."""
    whole = [triple for triple in device if all(name in channels for name in triple)]
    return whole if device[0] in whole else []


def vectors_of(triple: Triple, segments: Arrays) -> Array:
    """Stack the segments (S, L) of three axes into vectors (S, 3, L)."""
    return np.stack([segments[name] for name in triple], axis=1)


def frames_of(vectors: Array) -> Array:
    """Find each segment's frame, as a rotation whose rows are down, forward and sideways: (S, 3, L) -> (S, 3, 3)."""
    mean = vectors.mean(axis=2, keepdims=True)
    movement = vectors - mean
    powers = np.sum(movement**2, axis=1, keepdims=True)
    skew = ratio(np.sum(movement * powers, axis=2), powers.sum(axis=2))
    down = unit_rows(mean[..., 0] + _SKEW_SHARE * skew)
    down[~down.any(axis=1), -1] = 1

    across = vectors - down[..., None] * (down[:, None] @ vectors)
    scatter = across @ across.swapaxes(1, 2)
    # Down gets the lowest eigenvalue, so that it is not chosen where nothing moves across it.
    of_down = np.sum(vectors**2, axis=(1, 2))[:, None, None] * down[..., None] * down[:, None]
    forward = np.linalg.eigh(scatter - of_down)[1][..., -1]
    forward *= np.where(np.sum((forward[:, None] @ across) ** 3, axis=2) < 0, -1, 1)
    return np.stack([down, forward, np.cross(down, forward)], axis=1)


def as_aligned(aligned: Array) -> Array:
    """Keep the parts along down, forward and sideways."""
    return aligned


def as_magnitudes(aligned: Array) -> Array:
    """Give the part along down, the length of that across it, and the whole length. They need no "forward"."""
    across = np.hypot(aligned[:, 1], aligned[:, 2])
    return np.stack([aligned[:, 0], across, np.hypot(aligned[:, 0], across)], axis=1)


@dataclass(frozen=True)
class InOwnFrame:
    """The `Source` that puts signals in each segment's own frame in the place of x, y and z. Other channels stay."""

    devices: tuple[Device, ...]
    signals: Callable[[Array], Array]
    """From the vectors in that frame to three signals: (S, 3, L) -> (S, 3, L)."""
    mixes_channels: ClassVar[bool] = True

    def __call__(self, segments: Stacks) -> Stacks:
        """Convert the segments. What is left of a triple that cannot be converted stays, and is not `computable`."""
        by_channel = unstacked(segments)
        for device in self.devices:
            if triples := whole_triples(device, by_channel):
                frames = frames_of(vectors_of(device[0], by_channel))
                for triple in triples:
                    converted = self.signals(frames @ vectors_of(triple, by_channel))
                    by_channel.update(zip(triple, converted.swapaxes(0, 1), strict=True))
        return {names: np.array([by_channel[name] for name in names]) for names in segments}

    def computable(self, present: set[str]) -> set[str]:
        """Name the channels that it can convert, or need not."""
        axes = {name for device in self.devices for triple in device for name in triple}
        whole = {name for device in self.devices for triple in whole_triples(device, present) for name in triple}
        return (present - axes) | whole

"""Signals of a device with three axes that stay the same when it is turned.

Each segment has a frame of its own. "Down" is its mean acceleration, "forward" is the direction across that in which
the acceleration varies most, and the third axis completes a right-handed set. The frame turns with the device, so in
it left looks like right. Levelling keeps those apart: it undoes a tilt, and no turn about the vertical.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from solver.common.arrays import Array, Arrays, ratio, unit_rows
from solver.frontend.stacks import Stacks, unstacked

Triple: TypeAlias = tuple[str, ...]
"""The channels of the axes x, y and z of one sensor."""

# Without gravity the mean is rounding. Then the side to which the strongest movements lean stands for "down".
_SKEW_SHARE = 0.05


class Device(NamedTuple):
    """Sensors that turn together."""

    triples: tuple[Triple, ...]
    """The first, an accelerometer if there is one, says where down is."""
    usual_down: tuple[float, ...]
    """A unit vector: the mean of that in the training events."""

    @property
    def axes(self) -> list[str]:
        """The channels of all its triples."""
        return [name for triple in self.triples for name in triple]

    def whole_triples(self, channels: Collection[str]) -> list[Triple]:
        """List the triples that can be turned back, given only these channels."""
        whole = [triple for triple in self.triples if all(name in channels for name in triple)]
        return whole if self.triples[0] in whole else []


def vectors_of(triple: Triple, segments: Arrays) -> Array:
    """Stack the segments (S, L) of three axes into vectors (S, 3, L)."""
    return np.stack([segments[name] for name in triple], axis=1)


def down_of(vectors: Array) -> Array:
    """Find each segment's unit vector along gravity: (S, 3, L) -> (S, 3)."""
    mean = vectors.mean(axis=2, keepdims=True)
    movement = vectors - mean
    powers = np.sum(movement**2, axis=1, keepdims=True)
    skew = ratio(np.sum(movement * powers, axis=2), powers.sum(axis=2))
    down = unit_rows(mean[..., 0] + _SKEW_SHARE * skew)
    down[~down.any(axis=1), -1] = 1
    return down


def frames_of(vectors: Array) -> Array:
    """Find each segment's frame, as a rotation whose rows are down, forward and sideways: (S, 3, L) -> (S, 3, 3)."""
    down = down_of(vectors)
    across = vectors - down[..., None] * (down[:, None] @ vectors)
    scatter = across @ across.swapaxes(1, 2)
    # Down gets the lowest eigenvalue, so that it is not chosen where nothing moves across it.
    energy = np.sum(vectors**2, axis=(1, 2), keepdims=True)
    of_down = np.where(energy > 0, energy, 1) * down[..., None] * down[:, None]
    forward = np.linalg.eigh(scatter - of_down)[1][..., -1]
    forward *= np.where(np.sum((forward[:, None] @ across) ** 3, axis=2) < 0, -1, 1)
    return np.stack([down, forward, np.cross(down, forward)], axis=1)


def levellings_of(vectors: Array, usual_down: Array) -> Array:
    """Find the least rotation that takes each segment's down d to the usual one u: (S, 3, L) -> (S, 3, 3).

    It is the reflection along d + u, followed by that along u.
    """
    halfway = unit_rows(down_of(vectors) + usual_down)
    return np.asarray(
        (np.eye(3) - 2 * np.outer(usual_down, usual_down)) @ (np.eye(3) - 2 * halfway[..., None] * halfway[:, None])
    )


def magnitudes_of(aligned: Array) -> Array:
    """Give the part along down, the length of that across it, and the whole length. They need no "forward"."""
    across = np.hypot(aligned[:, 1], aligned[:, 2])
    return np.stack([aligned[:, 0], across, np.hypot(aligned[:, 0], across)], axis=1)


@dataclass(frozen=True)
class TurnedBack:
    """The `Source` that puts three signals which a turn does not change in the place of x, y and z."""

    devices: tuple[Device, ...]
    kind: Literal["aligned", "magnitude", "levelled"]
    """The vectors in the segment's own frame, their `magnitudes_of`, or the vectors after levelling."""

    def __call__(self, segments: Stacks) -> Stacks:
        """Convert the segments. What is left of a triple that cannot be converted stays, and is not `computable`."""
        by_channel = unstacked(segments)
        for device in self.devices:
            if triples := device.whole_triples(by_channel):
                rotations = self._rotations(vectors_of(triples[0], by_channel), device)
                for triple in triples:
                    vectors = rotations @ vectors_of(triple, by_channel)
                    signals = magnitudes_of(vectors) if self.kind == "magnitude" else vectors
                    by_channel.update(zip(triple, signals.swapaxes(0, 1), strict=True))
        return {names: np.array([by_channel[name] for name in names]) for names in segments}

    def computable(self, present: set[str]) -> set[str]:
        """Name the channels that it can convert, or need not."""
        axes = {name for device in self.devices for name in device.axes}
        whole = {name for device in self.devices for triple in device.whole_triples(present) for name in triple}
        return (present - axes) | whole

    def _rotations(self, vectors: Array, device: Device) -> Array:
        return levellings_of(vectors, np.array(device.usual_down)) if self.kind == "levelled" else frames_of(vectors)

"""Telling that a device is turned: a segment is more like a training segment in its own frame than as it was recorded.

A triple's *pose* is its mean in each quarter of the segment and the square root of its covariance, at a power of 1.
Its level and that of its steps are added, which no turn changes.
With d the distance to the nearest training pose, a device looks turned when

    d(as recorded) - d(in the own frame) > limit   and   d(in the own frame) <= reach

The second condition keeps a failed axis, loud noise or a new kind of event from passing as a turn.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays, ratio, squared_distances
from solver.frontend.axes import Device, Triple, frames_of, vectors_of
from solver.frontend.stacks import Stacks, unstacked

_PARTS, _LEVELS = 4, 2
POSE_WIDTH = 3 * _PARTS + 3 * 3 + _LEVELS
# On the logarithm of a power. A level that is three times off counts like a tilt of 25 degrees.
_LEVEL_WEIGHT = 0.2
_LEAST_POWER, _FARTHEST_SQUARE = 1e-100, 1e6
FEWEST_SAMPLES = 8

# `benchmarks.people` measures what the next constants do. The least limit is a tilt of about 15 degrees.
_LEAST_LIMIT, _LIMIT_QUANTILE = 0.2, 0.95
_LEAST_REACH, _REACH_QUANTILE, _REACH_FACTOR = 0.3, 0.95, 1.2


class Distances(NamedTuple):
    """How far one device's S segments lie from the nearest training poses."""

    excess: Array
    """(S,) as recorded, beyond the distance in the own frame."""
    in_own_frame: Array
    """(S,)"""


@dataclass(frozen=True, eq=False)
class TurnTest:
    """The poses of R training segments, and how far from them a device that is not turned may lie."""

    devices: tuple[Device, ...]
    poses: Array
    """(triples, 2, R, 23) of all devices in order: as recorded, and in the own frame."""
    limit: float = _LEAST_LIMIT
    reach: float = _LEAST_REACH

    @classmethod
    def fit(cls, devices: tuple[Device, ...], segments: Stacks, groups: Array) -> "TurnTest":
        """Describe the training segments, and set the bounds by each one's distance to those of other `groups`."""
        test = cls(devices, _poses_of_all(devices, segments))
        if len(np.unique(groups)) == 1:
            return test
        held_out = np.array(list(test.distances(segments, groups).values()))
        excess, in_own_frame = held_out.max(axis=0)
        limit, reach = np.quantile(excess, _LIMIT_QUANTILE), _REACH_FACTOR * np.quantile(in_own_frame, _REACH_QUANTILE)
        return replace(test, limit=max(float(limit), _LEAST_LIMIT), reach=max(float(reach), _LEAST_REACH))

    @property
    def triples(self) -> list[Triple]:
        """Those of all devices, in order."""
        return [triple for device in self.devices for triple in device.triples]

    @cached_property
    def axes(self) -> frozenset[str]:
        """The channels of all devices."""
        return frozenset(name for device in self.devices for name in device.axes)

    def turned_channels(self, segments: Stacks) -> tuple[str, ...]:
        """Name the axes of each device that looks turned in most of one event's segments."""
        turned = [device for device, own in self.distances(segments).items() if self._is_turned(own).mean() > 0.5]
        return tuple(name for device in turned for name in device.axes)

    def strange_channels(self, segments: Stacks) -> set[str]:
        """Name the axes of each whole device whose levels, which no turn changes, are unlike any training segment's."""
        strange = set()
        for device, poses, known in self._paired(segments):
            squares = squared_distances(poses[:, 0, :, -_LEVELS:], known[:, 0, :, -_LEVELS:]).mean(axis=0)
            if np.median(squares.min(axis=1)) > _LEAST_REACH**2:
                strange |= set(device.axes)
        return strange

    def turned_segments(self, copies: Stacks, groups: Array) -> Array:
        """Mark the copies (R,) of the training segments in which a device looks turned, with their groups held out."""
        return np.asarray(np.any(list(map(self._is_turned, self.distances(copies, groups).values())), axis=0))

    def distances(self, segments: Stacks, groups: Array | None = None) -> dict[Device, Distances]:
        """Measure each device that has all its axes. With `groups`, each of the R segments is held out with its own."""
        found = {}
        for device, poses, known in self._paired(segments):
            squares = squared_distances(poses, known).mean(axis=0)
            if groups is not None:
                squares[:, groups[:, None] == groups] = np.inf
            as_recorded, in_own_frame = np.sqrt(np.minimum(squares.min(axis=2), _FARTHEST_SQUARE))
            found[device] = Distances(as_recorded - in_own_frame, in_own_frame)
        return found

    def with_appended(self, segments: Stacks) -> "TurnTest":
        """Copy it with the poses of these training segments appended."""
        return replace(self, poses=np.concatenate([self.poses, _poses_of_all(self.devices, segments)], axis=2))

    def _paired(self, segments: Stacks) -> Iterator[tuple[Device, Array, Array]]:
        """Yield each device that has all its axes, with the poses of these segments and of the training ones."""
        by_channel = unstacked(segments)
        for device in self.devices:
            if by_channel.keys() >= set(device.axes):
                first = self.triples.index(device.triples[0])
                yield device, _poses(device, by_channel), self.poses[first : first + len(device.triples)]

    def _is_turned(self, distances: Distances) -> Array:
        return (distances.excess > self.limit) & (distances.in_own_frame <= self.reach)


def _poses_of_all(devices: tuple[Device, ...], segments: Stacks) -> Array:
    return np.concatenate([_poses(device, unstacked(segments)) for device in devices])


def _poses(device: Device, segments: Arrays) -> Array:
    """(triples, 2, S, 23) of one device: as recorded, and in the own frame."""
    frames, poses = frames_of(vectors_of(device.triples[0], segments)), []
    for triple in device.triples:
        vectors = vectors_of(triple, segments)
        means, root = _moments(vectors)
        as_recorded = np.concatenate([means, root], axis=2)
        in_own_frame = np.concatenate([frames @ means, frames @ root @ frames.swapaxes(1, 2)], axis=2)
        powers = np.stack([np.mean(series**2, axis=(1, 2)) for series in (vectors, np.diff(vectors))], axis=1)
        levels = _LEVEL_WEIGHT * np.log(powers + _LEAST_POWER)
        poses.append([np.hstack([own.reshape(len(own), -1), levels]) for own in (as_recorded, in_own_frame)])
    return np.array(poses)


def _moments(vectors: Array) -> tuple[Array, Array]:
    """At a power of 1: the mean of each part (S, 3, 4), and the square root of the covariance (S, 3, 3)."""
    length = vectors.shape[2]
    unit = ratio(vectors, np.sqrt(np.sum(vectors**2, axis=(1, 2), keepdims=True) / length))
    edges = np.arange(_PARTS + 1) * length // _PARTS
    means = np.add.reduceat(unit, edges[:-1], axis=2) / (np.diff(edges) * np.sqrt(_PARTS))
    movement = unit - unit.sum(axis=2, keepdims=True) / length
    variances, axes = np.linalg.eigh(movement @ movement.swapaxes(1, 2) / length)
    return means, (axes * np.sqrt(np.maximum(variances, 0))[:, None]) @ axes.swapaxes(1, 2)

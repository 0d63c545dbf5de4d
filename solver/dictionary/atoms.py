"""A dictionary's atoms: the training segments' features on each channel, their scaling, and distances to them."""

import hashlib
import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.compiled import loop
from solver.compiled.arguments import Double3D
from solver.events.names import Sensors
from solver.frontend.scaling import Scaling, join, sensor_width


@dataclass(frozen=True, eq=False)
class Atoms:
    """The P atoms of a dictionary, sorted by class."""

    sensors: Sensors
    scaling: Scaling
    scalers: dict[str, Arrays]
    """Per channel, the `shift` and `spread` (N,) of its features."""
    features: Arrays
    """Per channel, the shifted features (P, N)."""
    events: Array
    """(P,) the index of the event that each was cut from."""
    classes: Array
    """(P,) the index of each atom's class."""
    norm: float
    """The usual length of a scaled atom on one sensor."""
    distance: float
    """The median distance between two of those."""
    fingerprint: str
    """Covers the features in the order of their channels, but not those channels' names: see `identity`."""

    def __len__(self) -> int:
        return len(self.classes)

    @cached_property
    def identity(self) -> tuple[str, ...]:
        """A key for caches, which differs whenever the scaled atoms of any sensor or channel do."""
        return (self.fingerprint, *self.features)

    @cached_property
    def class_sizes(self) -> Array:
        """(C,) the atoms of each class."""
        return np.bincount(self.classes)

    @cached_property
    def class_starts(self) -> Array:
        """(C,) the first atom of each class."""
        return np.searchsorted(self.classes, np.arange(len(self.class_sizes)))

    def of_class(self, index: int) -> range:
        """Give the indices of one class's atoms."""
        first = int(self.class_starts[index])
        return range(first, first + int(self.class_sizes[index]))

    @cached_property
    def widths(self) -> dict[str, int]:
        """The features per segment of each channel."""
        return {name: features.shape[1] for name, features in self.features.items()}

    @cached_property
    def width(self) -> int:
        """N: the features of the widest sensor, to which the others are padded."""
        return max(map(self.width_of, self.sensors.values()))

    @cached_property
    def squared_norms(self) -> Arrays:
        """Per channel, (P,)."""
        return {name: np.vecdot(rows, rows) for name, rows in self.features.items()}

    @cached_property
    def twins(self) -> list[Array]:
        """Each set of atoms with identical features that spans more than one class."""
        return self.twins_in(list(self.features.values()))

    def twins_in(self, descriptions: list[Array]) -> list[Array]:
        """Find each set of atoms that spans several classes, and has identical rows in all `descriptions` (P, N)."""
        by_content = defaultdict(list)
        for atom in range(len(self)):
            content = b"".join(rows[atom].tobytes() for rows in descriptions)
            by_content[hash(content)].append(atom)
        return [np.array(atoms) for atoms in by_content.values() if self.classes[atoms[0]] != self.classes[atoms[-1]]]

    def width_of(self, channels: Sequence[str]) -> int:
        """Count the scaled features of a sensor with these channels, before padding."""
        return sensor_width(self.scaling, [self.widths[name] for name in channels])

    def shifted(self, channel: str, features: Array) -> Array:
        """Bring a channel's features (..., N) to the scale of the atoms: (features - shift) / spread."""
        scaler = self.scalers[channel]
        shifted: Array = (features - scaler["shift"]) / scaler["spread"]
        return shifted

    def sensor_rows(self, channels: Sequence[str], shifted: Arrays) -> Array:
        """Join the shifted features of a sensor's `channels` into its scaled, zero-padded rows (..., N)."""
        rows = join(self.scaling, [shifted[name] for name in channels])
        if rows.shape[-1] == self.width:
            return rows
        padded = np.zeros((*rows.shape[:-1], self.width))
        padded[..., : rows.shape[-1]] = rows
        return padded

    def with_atoms(self, indices: Array) -> "Atoms":
        """Copy only the atoms at these indices, in that order."""
        return replace(
            self,
            features={name: rows[indices] for name, rows in self.features.items()},
            events=self.events[indices],
            classes=self.classes[indices],
            fingerprint=hashlib.sha256(self.fingerprint.encode() + indices.tobytes()).hexdigest(),
        )

    def nearest_distances(self, queries: Sequence[Arrays], among: slice = slice(None)) -> list[dict[str, float]]:
        """Compute the RMS distance from a segment to its nearest atom `among` those, per query and channel."""
        return [
            {name: self._nearest_distance(name, query[name], among) for name in self.features if name in query}
            for query in queries
        ]

    def _nearest_distance(self, channel: str, segments: Array, among: slice) -> float:
        rows = np.ascontiguousarray(self.shifted(channel, segments), np.float64)
        atoms = np.ascontiguousarray(self.features[channel][among], np.float64)
        return math.sqrt(summed_nearest_squares(rows[None], atoms[None], 0, len(atoms)) / len(rows))


@loop
def summed_nearest_squares(segments: Double3D, atoms: Double3D, first: int, stop: int) -> float:
    """sum_t min_p sum_m ||y_mt - d_mp||^2 for segments (M, T, N), among the atoms (M, P, N) from `first` to `stop`."""
    sensors, count, features = segments.shape
    total = 0.0
    for segment in range(count):
        nearest = np.inf
        for atom in range(first, stop):
            square = 0.0
            for sensor in range(sensors):
                own, other = segments[sensor, segment], atoms[sensor, atom]
                for feature in range(features):
                    square += (own[feature] - other[feature]) ** 2
            nearest = min(nearest, square)
        total += nearest
    return total

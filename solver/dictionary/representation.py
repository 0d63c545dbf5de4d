"""How segments become the vectors that a model compares: the protocol, and the paper's way, sensor by sensor."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Protocol

import numpy as np

from solver.common.arrays import Array, squared_distances
from solver.common.sampling import MOST_LANDMARKS, even_by_class
from solver.dictionary.atoms import Atoms
from solver.dictionary.cache import Cache
from solver.dictionary.fusion import similarity
from solver.dictionary.query import Query
from solver.dictionary.space import Space
from solver.frontend.stacks import Stacks
from solver.problem.kernels import Kernel
from solver.problem.models import Scale

# An eigenvalue below this share of the largest is rounding.
_ROUNDING = 1e-8


class LandmarkKernel(NamedTuple):
    """How alike the atoms are to a sample of them, the landmarks."""

    weight: float
    similarities: Array
    """(P, R)"""
    landmark_atoms: Array
    """(R,)"""

    def eigenpairs(self) -> tuple[Array, Array]:
        """Give the values (R,) and vectors (P, R) of the atoms' kernel as the landmarks see it: K_PR K_RR^-1 K_RP."""
        similarities = self.similarities.astype(np.float64)
        values, vectors = _positive_eigenpairs(similarities[self.landmark_atoms])
        if len(self.landmark_atoms) == len(similarities):
            return values, vectors
        coordinates = similarities @ (vectors / np.sqrt(values))
        values, rotation = _positive_eigenpairs(coordinates.T @ coordinates)
        return values, coordinates @ (rotation / np.sqrt(values))


def _positive_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    values, vectors = np.linalg.eigh(matrix)
    kept = values > _ROUNDING * values[-1]
    return values[kept], vectors[:, kept]


class Representation(Protocol):
    """A way to turn queries and atoms into the M matrices of the problem. `Dictionary.representation` chooses one."""

    absorbs_interference: ClassVar[bool]
    """Whether a model's E or L can take interference up in it."""
    relative_cost: ClassVar[float]
    """The time of a solve, over that of one of the same size on sensors."""

    @property
    def atoms(self) -> Atoms:
        """What queries are compared with."""

    @property
    def matrix_count(self) -> int:
        """M for a query that has all channels."""

    @property
    def channel_weights(self) -> Array:
        """(K,) how much each channel counts."""

    def assess(self, queries: Sequence[Query]) -> list[Query]:
        """Tell which queries are noisy or turned, which decides the views that they are compared in."""

    def explained(self, query: Query, suspects: Collection[str]) -> set[str]:
        """Name those of a query's unusual channels that have not failed, but are turned or hear interference."""

    def transform(self, queries: Sequence[Query]) -> list[Query]:
        """Add whatever features the space needs beyond those of the front end."""

    def scale(self, segments: int, channels: Collection[str]) -> Scale:
        """Give the sizes that a model's default weights follow from, for a query of that many segments."""

    def space(self, channels: Collection[str], kernel: Kernel | None, cache: Cache) -> Space:
        """Give the matrices for queries that have these channels."""

    def landmark_kernels(self, others: Iterable[Stacks]) -> Iterator[LandmarkKernel]:
        """Give kernels whose weights sum to 1. `others` are segments that are no atoms, and get the last rows."""


@dataclass(frozen=True, eq=False)
class SensorRepresentation:
    """The paper's `Representation`: each sensor's scaled features are one matrix."""

    atoms: Atoms
    absorbs_interference: ClassVar[bool] = True
    relative_cost: ClassVar[float] = 1.0

    @property
    def matrix_count(self) -> int:
        """M, the number of sensors."""
        return len(self.atoms.sensors)

    @property
    def channel_weights(self) -> Array:
        """(K,) ones, since all channels count alike."""
        return np.ones(len(self.atoms.features))

    def assess(self, queries: Sequence[Query]) -> list[Query]:
        """Tell nothing, since it compares all queries alike."""
        return list(queries)

    def explained(self, query: Query, suspects: Collection[str]) -> set[str]:
        """Name none, since it knows no axes, and leaves interference to the model."""
        return set()

    def transform(self, queries: Sequence[Query]) -> list[Query]:
        """Add nothing: the front end's features are all that it compares."""
        return list(queries)

    def scale(self, segments: int, channels: Collection[str]) -> Scale:
        """Give the sizes of a query on the sensors that have one of its `channels`."""
        atoms = self.atoms
        sensors = sum(any(name in channels for name in group) for group in atoms.sensors.values())
        return Scale(sensors * segments, atoms.width, atoms.norm, atoms.distance)

    def space(self, channels: Collection[str], kernel: Kernel | None, cache: Cache) -> Space:
        """Give the matrices of the sensors that have one of these channels."""
        return Space(self.atoms, channels, kernel, cache)

    def landmark_kernels(self, others: Iterable[Stacks]) -> Iterator[LandmarkKernel]:
        """Give one kernel on the features of all sensors. Every event has atoms here, so there are no `others`."""
        atoms = self.atoms
        landmarks = even_by_class(atoms.classes, MOST_LANDMARKS)
        distances = np.zeros((len(atoms), len(landmarks)))
        for channels in atoms.sensors.values():
            rows = atoms.sensor_rows(channels, atoms.features)
            distances += squared_distances(rows, rows[landmarks])
        usual = np.median(distances[landmarks]) or 1.0
        yield LandmarkKernel(1.0, similarity(distances / usual), landmarks)

"""The matrices that a query is solved with: the atoms on its usable channels, as features or through a kernel."""

import hashlib
from collections.abc import Callable, Collection, Hashable, Sequence
from functools import lru_cache

import numpy as np

from solver.common.arrays import Array, Arrays, aligned_zeros
from solver.common.cholesky import inverse
from solver.dictionary.atoms import Atoms, summed_nearest_squares
from solver.dictionary.cache import Cache, Source
from solver.dictionary.query import Query
from solver.problem.kernels import Kernel
from solver.problem.operator import Factors, RidgeFactors, factorise, factorise_with_ridge, lipschitz_constant

Channels = tuple[str, ...]

# Raise this when the meaning of a derived array changes: cached ones are then never found again.
_FORMAT = 3
# A linear model's whole Gram matrix is kept only while it is small, and not much larger than the atoms themselves.
_MOST_GRAM_VALUES = 2**24
_MOST_ATOMS_A_FEATURE = 4
# As a share of the largest eigenvalue. Below it, one is rounding.
_LEAST_EIGENVALUE = 1e-14
_SLOWEST_FIRST: tuple[Source, ...] = ("computed", "redis", "memory")


class Space:
    """Supplies the engines' matrices on demand. They are cached for all sensors and sliced for absent ones."""

    is_of_views = False
    residual_unit = 1.0
    """Answers give their residuals in this unit."""

    def __init__(self, training: Atoms, channels: Collection[str], kernel: Kernel | None, cache: Cache) -> None:
        self.training, self.kernel, self.cache = training, kernel, cache
        present = {name: tuple(c for c in group if c in channels) for name, group in training.sensors.items()}
        self.sensors = {name: group for name, group in present.items() if group}
        self._whole = list(training.sensors.values())
        self._groups = list(self.sensors.values())
        self.atom_norm = training.norm
        self.present = np.array([name in channels for name in training.features])
        """(K,) which channels the queries have."""
        self._held: dict[str, Arrays] = {}
        self._sources: set[Source] = {"memory"}

    @property
    def source(self) -> Source:
        """The slowest tier that any matrix came from."""
        return next(source for source in _SLOWEST_FIRST if source in self._sources)

    @property
    def is_kernel(self) -> bool:
        """Whether D is the atoms' kernel matrix, rather than their features."""
        return self.kernel is not None

    @property
    def level(self) -> float:
        """The usual length of an atom, or with a kernel its k(x, x)."""
        norm = self.atom_norm
        return float(self.kernel.diagonal(np.array(norm**2))) if self.kernel else norm

    @property
    def twins(self) -> list[Array]:
        """Each set of identical atoms that spans more than one class."""
        return self.training.twins

    def features(self) -> Array:
        """Give the scaled atoms (M, P, N)."""
        return self._derived("features", lambda group: {"atoms": self._rows(group)})["atoms"]

    def atoms(self, dtype: type = np.float64) -> Array:
        """Give D as the engines see it: the scaled atoms (M, P, N), or their kernel matrices (M, P, P)."""
        if self.kernel is None and dtype is np.float64:
            return self.features()

        def compute(group: Channels) -> Arrays:
            return {"atoms": self._matrix(group).astype(dtype)}

        return self._derived(self._name("atoms", dtype), compute)["atoms"]

    def factors(self, dtype: type = np.float64) -> Factors:
        """Give the SVD of each sensor's D."""

        def compute(group: Channels) -> Arrays:
            parts = factorise(self._matrix(group), self.is_kernel)
            return {name: part.astype(dtype) for name, part in parts.items()}

        parts = self._derived(self._name("factors", dtype), compute)
        return Factors(parts["left"], parts["singular"], parts.get("right", parts["left"]))

    def gram(self) -> Array | None:
        """Give D'D (M, P, P), or None where a linear model's is too large to keep."""
        sensors, atoms, features = self.atoms().shape
        too_large = atoms > _MOST_ATOMS_A_FEATURE * features or sensors * atoms**2 > _MOST_GRAM_VALUES
        if too_large and not self.kernel:
            return None

        def compute(group: Channels) -> Arrays:
            matrix = self._matrix(group)
            return {"gram": matrix @ matrix.T}

        return self._derived(self._name("gram", np.float64), compute)["gram"]

    def ridge_factors(self, rho: float) -> RidgeFactors:
        """Give each sensor's factors of (D D' + rho I)^-1."""
        name = self._name(f"ridge factors {rho!r}", np.float32)
        return RidgeFactors(**self._derived(name, lambda group: factorise_with_ridge(self._matrix(group), rho)))

    def lipschitz(self) -> float:
        """Give the Lipschitz constant max_m sigma_max(D^m' D^m)."""

        def compute(group: Channels) -> Arrays:
            return {"value": lipschitz_constant(self._matrix(group))}

        return float(self._derived(self._name("lipschitz", np.float64), compute)["value"].max())

    def ridge_inverse(self, ridge: float) -> Array:
        """Give (mean_m K^m + ridge I)^-1, (P, P)."""

        def by_eigenvalues() -> Arrays:
            values, vectors = np.linalg.eigh(self.atoms().mean(axis=0))
            floored = np.maximum(values, _LEAST_EIGENVALUE * values[-1])
            return {"inverse": vectors / (floored + ridge) @ vectors.T}

        def by_cholesky() -> Arrays:
            try:
                return {"inverse": inverse(self.atoms().mean(axis=0), ridge)}
            except np.linalg.LinAlgError:  # the ridge is lost in rounding
                return by_eigenvalues()

        name = self._name(f"ridge {ridge!r}", np.float64)
        return self._cached(name, self._groups, by_cholesky)["inverse"]

    def scale(self, queries: Sequence[Query]) -> Array:
        """Scale the queries' features as the atoms' were, into Y (B, M, T, N)."""
        shifted = {
            name: self.training.shifted(name, np.array([query.features[name] for query in queries]))
            for group in self.sensors.values()
            for name in group
        }
        return np.stack([self.training.sensor_rows(group, shifted) for group in self.sensors.values()], axis=1)

    def embed(self, scaled: Array) -> Array:
        """Give Y as the engines see it: the scaled features, or K_DY (B, M, T, P)."""
        if self.kernel is None:
            return scaled
        queries, sensors, segments, width = scaled.shape
        values = self.kernel.between(scaled.swapaxes(0, 1).reshape(sensors, -1, width), self.features())
        return np.ascontiguousarray(values.reshape(sensors, queries, segments, -1).swapaxes(0, 1))

    def out_of_reach(self, scaled: Array) -> Array:
        """Give the energy (..., M, T) of each segment that `scaled` has no coordinates for. On sensors it is zero."""
        return np.zeros(scaled.shape[:-1])

    def deciding_residuals(self, residuals: Array, unexplained: Array) -> Array:
        """Adjust a model's residuals (M, C) for the decision. On sensors they stay as they are, as in the paper."""
        return residuals

    def distances(self, query: Query, scaled: Array, atoms: range) -> Array:
        """Average the squared distance to the nearest of these atoms over one query's segments (M, T, N).

        It is one figure (1,) for all sensors, in lengths of an atom.
        """
        total = summed_nearest_squares(np.ascontiguousarray(scaled), self.features(), atoms.start, atoms.stop)
        total += self.out_of_reach(scaled).sum()
        return np.array([total / (scaled.shape[0] * scaled.shape[1] * self.atom_norm**2)])

    @property
    def _identity(self) -> Hashable:
        return self.training.identity

    def _rows(self, group: Channels) -> Array:
        return self.training.sensor_rows(group, self.training.features)

    def _matrix(self, group: Channels) -> Array:
        rows = self._rows(group)
        return self.kernel.between(rows, rows) if self.kernel else rows

    def _name(self, what: str, dtype: type) -> str:
        return f"{what}:{dtype.__name__}:{self.kernel and vars(self.kernel)}"

    def _derived(self, name: str, compute: Callable[[Channels], Arrays]) -> Arrays:
        """`compute` for each sensor in use, stacked along a new first axis."""
        if name not in self._held:
            stack = self._fetch if self._groups == self._whole else self._from_parts
            self._held[name] = stack(name, self._groups, compute)
        return self._held[name]

    def _from_parts(self, name: str, groups: list[Channels], compute: Callable[[Channels], Arrays]) -> Arrays:
        """Stack the arrays for queries that lack channels.

        Complete sensors are sliced from the arrays of all. One that lacks a channel has arrays of its own.
        """
        any_complete = set(groups) & set(self._whole)
        whole = self._fetch(name, self._whole, compute) if any_complete else {}

        def of_sensor(group: Channels) -> Arrays:
            if group in self._whole:
                return {part: array[self._whole.index(group)] for part, array in whole.items()}
            if name == "features":  # large, and quicker to make than to keep
                return compute(group)
            return {part: array[0] for part, array in self._fetch(name, [group], compute).items()}

        return _stacked(groups, of_sensor)

    def _fetch(self, name: str, groups: list[Channels], compute: Callable[[Channels], Arrays]) -> Arrays:
        return self._cached(name, groups, lambda: _stacked(groups, compute))

    def _cached(self, name: str, groups: list[Channels], compute: Callable[[], Arrays]) -> Arrays:
        arrays, source = self.cache.fetch(_key(self._identity, name, tuple(groups)), compute)
        self._sources.add(source)
        return arrays


@lru_cache(1024)
def _key(*depends_on: Hashable) -> str:
    return hashlib.sha256(repr((_FORMAT, *depends_on)).encode()).hexdigest()


def _stacked(groups: list[Channels], compute: Callable[[Channels], Arrays]) -> Arrays:
    """Fill one sensor at a time, so that the peak memory is little more than the result."""
    stacks: Arrays = {}
    for index, group in enumerate(groups):
        for part, array in compute(group).items():
            if index == 0:
                stacks[part] = aligned_zeros((len(groups), *array.shape), array.dtype)
            stacks[part][index] = array
    return stacks

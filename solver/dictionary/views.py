"""The representation by views: each view takes the place of a sensor, in the feature space of its kernel."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, pairwise, starmap
from typing import ClassVar

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.dictionary.atoms import Atoms
from solver.dictionary.cache import Cache
from solver.dictionary.fusion import Fusion, similarity
from solver.dictionary.query import Query
from solver.dictionary.representation import LandmarkKernel
from solver.dictionary.space import Channels, Space
from solver.frontend.filling import Filler
from solver.frontend.fitted_view import transform_all
from solver.frontend.stacks import Stacks, cut_all
from solver.problem.kernels import Kernel
from solver.problem.models import ON_VIEWS, Scale
from solver.problem.operator import multiply

# Between the coordinates of two segments whose squared distance in a view is the median one.
_VIEW_DISTANCE = float(np.sqrt(2 - 2 * similarity(np.array(1.0))))
# It bounds the copies of their samples that are held at once.
_QUERIES_AT_ONCE = 64
# A class explains more of any query the more atoms it has, by about this power of their number.
_SIZE_ADVANTAGE = 0.5
# Channels are spared by a source when the SNR is this much higher on them alone.
_SPARED_DB = 20


@dataclass(frozen=True, eq=False)
class ViewRepresentation:
    """A fused dictionary's `Representation`: each view's kernel gives one matrix."""

    atoms: Atoms
    """Under noise, each is there as often as it has copies."""
    clean: Fusion
    lengths: dict[str, int]
    """The samples in one segment of each channel."""
    filler: Filler | None = None
    """None for ready features."""
    noisy: bool = False
    """Whether it takes the interference out, and compares with the noisy copies of the training events."""
    turning: Fusion | None = None
    """What it uses in the place of `clean`, where a device may be turned: the blend, or that for turned queries."""
    # Views are not linear in the signal, so interference is neither sparse nor of low rank in them.
    absorbs_interference: ClassVar[bool] = False
    # The solver stops at a wider gap.
    relative_cost: ClassVar[float] = 0.2

    @property
    def fusion(self) -> Fusion:
        """The fusion in use: the clean one, that under noise, or one that allows for a turn."""
        return self.turning or self.clean.suited(self.noisy)

    @property
    def matrix_count(self) -> int:
        """M, the number of views."""
        return len(self.fusion.weights)

    @property
    def channel_weights(self) -> Array:
        """(K,) each channel's weight over all views."""
        return self.fusion.channel_weights

    @cached_property
    def twins(self) -> list[Array]:
        """Each set of atoms that are identical in all views, and span more than one class.

        A signal and its negative are twins in a spectrum, but not here.
        """
        return self.atoms.twins_in([kernel.similarities for kernel in self.fusion.kernels.values()])

    def under_noise(self) -> "ViewRepresentation":
        """Give its counterpart for noisy queries."""
        copies = self.clean.copies
        atoms = self.atoms.with_atoms(np.repeat(np.arange(len(self.atoms)), copies)) if copies > 1 else self.atoms
        return replace(self, atoms=atoms, noisy=True)

    def assess(self, queries: Sequence[Query]) -> list[Query]:
        """Tell whether each query is turned, and if not estimate its noise, on the channels that it still has."""
        return [self._with_noise(self._with_turns(query)) for query in queries]

    def explained(self, query: Query, suspects: Collection[str]) -> set[str]:
        """Name the `suspects` that are axes of a device that may be turned, or else those that hear interference."""
        test = self.clean.turn_test
        if test and query.recording and self.clean.options.orientation == "any":
            may_be_turned = set(test.axes) - test.strange_channels(self._segments(query))
        else:
            may_be_turned = set(self._with_turns(query).turned or ())
        return may_be_turned.intersection(suspects) or self._interfered(query, suspects)

    def transform(self, queries: Sequence[Query]) -> list[Query]:
        """Add each view's features, from the channels that a query still has. A noisy one is cleaned first."""
        results = list(map(self._denoised, queries)) if self.noisy else list(queries)
        for segments, own_rows in self._batches(results):
            features = self.fusion.transform(segments)
            for index, own in own_rows.items():
                own_features = {name: rows[own] for name, rows in features.items()}
                results[index] = replace(results[index], view_features=own_features)
        return results

    def scale(self, segments: int, channels: Collection[str]) -> Scale:
        """Give the sizes of a query on all views, which it has whatever its channels."""
        return Scale(self.matrix_count * segments, len(self.fusion.landmark_atoms), 1.0, _VIEW_DISTANCE, ON_VIEWS)

    def space(self, channels: Collection[str], kernel: Kernel | None, cache: Cache) -> Space:
        """Give the matrices of the views."""
        return ViewSpace(self, channels, kernel, cache)

    def landmark_kernels(self, others: Iterable[Stacks]) -> Iterator[LandmarkKernel]:
        """Give the kernel of each view."""
        fusion = self.fusion
        rows = {name: [kernel.similarities] for name, kernel in fusion.kernels.items()}
        views = {name: kernel.view for name, kernel in fusion.kernels.items()}
        for segments in others:
            features = transform_all(views, segments)
            for name, kernel in fusion.kernels.items():
                rows[name].append(kernel.similarities_of(features[name]))
        for name in fusion.kernels:
            yield LandmarkKernel(fusion.weights[name], np.concatenate(rows.pop(name)), fusion.landmark_atoms)

    def _interfered(self, query: Query, suspects: Collection[str]) -> set[str]:
        """Name the `suspects` that share their signal with another channel, if the query is noisy with them.

        A source that all but spares the other channels is better left out with the suspects than filtered.
        """
        if not (self.clean.denoiser and query.recording):
            return set()
        sharing = self.clean.denoiser.sharing_channels(query.usable_signals) & set(suspects)
        others = query.features.keys() - suspects
        if not sharing or not (with_them := self._with_noise(query.only(others | sharing))).noisy:
            return set()
        gain_db = (self._with_noise(query.only(others)).snr_db or 0) - (with_them.snr_db or 0)
        return sharing if gain_db < _SPARED_DB else set()

    def _with_turns(self, query: Query) -> Query:
        test = self.clean.turn_test
        if query.turned is not None or not (test and query.recording and query.features):
            return query
        return replace(query, turned=test.turned_channels(self._segments(query)))

    def _segments(self, query: Query) -> Stacks:
        assert query.recording is not None
        lengths = {name: length for name, length in self.lengths.items() if name in query.features}
        return cut_all([query.recording.signals], lengths, [query.recording.offsets])

    def _with_noise(self, query: Query) -> Query:
        meter = self.clean.noise_meter
        # To the meter, a turn would look like noise that several axes share.
        if query.noise or query.turned or not (self.clean.under_noise and meter and query.recording and query.features):
            return query
        return replace(query, noise=meter.estimate(query.usable_signals, query.recording))

    def _denoised(self, query: Query) -> Query:
        denoiser, recording = self.clean.denoiser, query.recording
        if query.denoised or query.snr_db is None or not (denoiser and recording):
            return query
        signals = {name: recording.unfilled[name] for name in query.features}
        background = {name: own for name, own in (recording.background or {}).items() if name in signals}
        return replace(query, denoised=denoiser.denoised(signals, query.snr_db, background))

    def _batches(self, queries: Sequence[Query]) -> Iterator[tuple[Stacks, dict[int, slice]]]:
        """The segments of a few queries with the same channels and no view features yet, and each one's rows."""
        by_channels = defaultdict(list)
        for index, query in enumerate(queries):
            if query.recording and query.features and not query.view_features:
                filled = query.recording.signals
                if query.denoised and self.filler:
                    filled = self.filler.filled(query.denoised.signals, self.lengths)
                by_channels[frozenset(query.features)].append((index, filled, query.recording.offsets))
        for channels, members in by_channels.items():
            lengths = {name: length for name, length in self.lengths.items() if name in channels}
            for first in range(0, len(members), _QUERIES_AT_ONCE):
                indices, signals, offsets = zip(*members[first : first + _QUERIES_AT_ONCE], strict=True)
                rows = starmap(slice, pairwise(accumulate(map(len, offsets), initial=0)))
                yield cut_all(signals, lengths, offsets), dict(zip(indices, rows, strict=True))


class ViewSpace(Space):
    """The matrices of the views. They are the same whichever channels a query lacks.

    Where a `Space` has a sensor's group of channels, this has a view's name.
    """

    is_of_views = True

    def __init__(
        self, representation: ViewRepresentation, channels: Collection[str], kernel: Kernel | None, cache: Cache
    ) -> None:
        super().__init__(representation.atoms, channels, kernel, cache)
        self._representation, self.fusion = representation, representation.fusion
        self.weights = self.fusion.weights
        self._whole = self._groups = [(name,) for name in self.weights]
        self.atom_norm = 1.0 if kernel else ON_VIEWS.linear_length
        self.residual_unit = self.atom_norm**2

    @property
    def twins(self) -> list[Array]:
        """Each set of atoms that are identical in all views, and span more than one class."""
        return self._representation.twins

    def scale(self, queries: Sequence[Query]) -> Array:
        """Turn the queries' view features into coordinates, Y (B, M, T, R)."""
        features = {name: np.concatenate([query.view_features[name] for query in queries]) for name in self.weights}
        similarities = self.fusion.similarities(features, self.present)
        by_query = np.stack([rows.reshape(len(queries), -1, rows.shape[1]) for rows in similarities.values()], axis=1)
        return multiply(by_query.astype(np.float64), self._whiteners())

    def out_of_reach(self, scaled: Array) -> Array:
        """Give the energy (..., M, T) of each segment that lies outside the span of the landmarks."""
        whole = np.array([self._power(name) for name in self.weights])
        return np.asarray(np.maximum(whole[:, None] - np.vecdot(scaled, scaled), 0))

    def deciding_residuals(self, residuals: Array, unexplained: Array) -> Array:
        """Help rare classes: what each class explains is multiplied by (smallest size / its size)^0.5."""
        sizes = self.training.class_sizes
        explained = unexplained[:, None] - residuals
        discounts = (sizes.min() / sizes) ** _SIZE_ADVANTAGE
        return np.asarray((residuals + (1 - discounts) * explained) / self.residual_unit)

    def distances(self, query: Query, scaled: Array, atoms: range) -> Array:
        """Average the squared distance to the nearest of these atoms over a query's segments, in each view (V,)."""
        if not self.fusion.neighbours:
            return super().distances(query, scaled, atoms)
        among, views = self.fusion.landmarks_among(atoms), self.fusion.neighbours.items()
        return np.array([own.distance(query.view_features[name], self.present, among) for name, own in views])

    @property
    def _identity(self) -> Hashable:
        return self.fusion.fingerprint, self.atom_norm

    def _rows(self, group: Channels) -> Array:
        (name,) = group
        whitener = self._whiteners()[self._whole.index(group)]
        return np.asarray(self.fusion.kernels[name].similarities @ whitener)

    def _power(self, name: str) -> float:
        """The squared length of every segment in this view. Over the views, its mean is that of an atom."""
        return self.atom_norm**2 * len(self.weights) * self.weights[name]

    def _matrix(self, group: Channels) -> Array:
        rows = self.features()[self._whole.index(group)]
        return self.kernel.between(rows, rows) if self.kernel else rows

    def _whiteners(self) -> Array:
        """(M, R, R): a segment's similarities times these are its coordinates."""

        def compute(group: Channels) -> Arrays:
            (name,) = group
            whitener = self.fusion.kernels[name].whitener(self.fusion.landmark_atoms)
            return {"whitener": math.sqrt(self._power(name)) * whitener}

        return self._derived("whiteners", compute)["whitener"]

"""Saying how a query deviates from its class: in which views, on which channels, and in which band of frequencies."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from solver.common.arrays import Array, squared_distances
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.neighbours import LEAST_SQUARE
from solver.dictionary.query import Query
from solver.dictionary.views import ViewSpace
from solver.frontend.features import Spectrum

# A band reaches as far as the spectrum differs by this share of its largest difference.
_BAND_SHARE = 0.5
_DECIBELS_A_DECADE = 10


@dataclass(frozen=True)
class NearestEvent:
    """The training event of the answer's class that is most like the query."""

    id: str
    """Its own, or one made from its index."""
    index: int
    """Its index among the dictionary's events."""
    label: str
    """Its class."""


@dataclass(frozen=True)
class Band:
    """The frequencies in which the query differs most from the nearest event, with both spectra on that channel."""

    channel: str
    """The one on which the difference is largest."""
    low: float
    """Where the band begins."""
    high: float
    """Where it ends."""
    unit: Literal["Hz", "cycles/sample"]
    """That of the frequencies."""
    change_db: float
    """Above 0 where the query is the louder."""
    frequencies: list[float]
    """Those at which the spectra are given."""
    query_db: list[float]
    """The query's spectrum."""
    nearest_db: list[float]
    """That of the nearest event."""


@dataclass(frozen=True)
class Deviations:
    """How a query differs from its class. A factor is its distance over that between neighbouring training events."""

    nearest: NearestEvent
    channels: dict[str, float]
    """Each channel's factor, the largest first."""
    views: dict[str, float]
    """Likewise for each view."""
    band: Band | None
    """None without a spectrum, as for ready features."""


def deviations(query: Query, space: ViewSpace, class_index: int, dictionary: Dictionary) -> Deviations:
    """Compare a query with one class, in the views in which unknown events are told."""
    among, neighbours = space.fusion.landmarks_among(space.training.of_class(class_index)), space.fusion.neighbours
    of_views, of_channels = {}, []
    for name, own in neighbours.items():
        squares = own.nearest(query.view_features[name], space.present, among).squares.mean(axis=0)
        view, usual = own.view, own.usual_squares(among)
        of_views[name] = _factor(squares, usual)
        if not view.mixes_channels or len(neighbours) == 1:
            of_channels.append(list(map(_factor, view.per_channel(squares), view.per_channel(usual))))
    by_channel = dict(zip(dictionary.features, _mean_of_the_higher_half(np.array(of_channels)).tolist(), strict=True))

    segment, landmark = _farthest_segment_and_its_nearest(query, space, among)
    index = int(space.training.events[space.fusion.landmark_atoms[landmark]])
    event = dictionary.events[index]
    has_spectrum = "spectrum" in neighbours
    return Deviations(
        nearest=NearestEvent(event.name(index), index, str(event.label)),
        channels=_largest_first({name: by_channel[name] for name in query.features}),
        views=_largest_first(of_views),
        band=_band(query, space, among, segment, landmark, dictionary) if has_spectrum else None,
    )


def _factor(squares: Array, usual: Array) -> float:
    return math.sqrt((float(squares.sum()) + LEAST_SQUARE) / (float(usual.sum()) + LEAST_SQUARE))


def _mean_of_the_higher_half(factors: Array) -> Array:
    """Take the geometric mean over the views in which each channel deviates most: (V, K) -> (K,)."""
    higher = np.sort(factors, axis=0)[len(factors) // 2 :]
    return np.asarray(np.exp(np.log(higher).mean(axis=0)))


def _largest_first(factors: dict[str, float]) -> dict[str, float]:
    return dict(sorted(factors.items(), key=lambda pair: -pair[1]))


def _farthest_segment_and_its_nearest(query: Query, space: ViewSpace, among: range) -> tuple[int, int]:
    """Find them over all views, each in the unit of its usual distance."""
    distances = np.zeros((query.segments, len(among)))
    for name, own in space.fusion.neighbours.items():
        known = own.view.known_features(space.present)
        squares = squared_distances(query.view_features[name][:, known], own.landmarks[among][:, known])
        distances += squares / (own.usual_squares(among).sum() + LEAST_SQUARE)
    segment = int(distances.min(axis=1).argmax())
    return segment, among[int(distances[segment].argmin())]


def _band(query: Query, space: ViewSpace, among: range, segment: int, landmark: int, dictionary: Dictionary) -> Band:
    """Find the band around the frequency whose change is largest beside its usual one, on any channel."""
    assert dictionary.extractor is not None
    spectra = space.fusion.neighbours["spectrum"]
    own, nearest = query.view_features["spectrum"][segment], spectra.landmarks[landmark]
    parts = (spectra.view.per_channel(rows) for rows in (own, nearest, spectra.usual_squares(among)))
    by_channel = {name: rows for name, *rows in zip(dictionary.features, *parts, strict=True) if name in query.features}
    scores = {name: _change_scores(*rows) for name, rows in by_channel.items()}
    channel = max(scores, key=lambda name: np.abs(scores[name]).max())
    first, stop = _around_the_peak(scores[channel])

    scaling, rate = spectra.view.fitted[channel], dictionary.rates.get(channel)
    own_db, nearest_db = (
        _DECIBELS_A_DECADE * (rows * scaling["spread"] + scaling["shift"]) for rows in by_channel[channel][:2]
    )
    edges = (rate or 1) * Spectrum().band_edges(dictionary.extractor.lengths[channel])
    return Band(
        channel=channel,
        low=float(edges[first]),
        high=float(edges[stop]),
        unit="Hz" if rate else "cycles/sample",
        change_db=float(np.mean((own_db - nearest_db)[first:stop])),
        frequencies=((edges[:-1] + edges[1:]) / 2).tolist(),
        query_db=own_db.tolist(),
        nearest_db=nearest_db.tolist(),
    )


def _change_scores(own: Array, nearest: Array, usual_squares: Array) -> Array:
    """Divide each band's change by its usual one. Few events say little about one band, so all bands have a say."""
    return np.asarray((own - nearest) / np.sqrt(usual_squares + usual_squares.mean() + LEAST_SQUARE / len(own)))


def _around_the_peak(scores: Array) -> tuple[int, int]:
    peak = int(np.abs(scores).argmax())
    outside = np.flatnonzero(scores * np.sign(scores[peak]) < _BAND_SHARE * abs(scores[peak]))
    return int(outside[outside < peak].max(initial=-1)) + 1, int(outside[outside > peak].min(initial=len(scores)))

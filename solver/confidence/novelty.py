"""The test for unknown events: how far a query lies from the class that it was given, beside how far known events do.

The measures of a query are its log distance to that class in each view, and the log of the share that the sparse model
does not rebuild. Each becomes a z-score, by its median and spread among held-out training events:

    strangeness = 0.85 (the mean of the higher half of the views' z) + 0.15 (the misfit's z)
    novelty     = the share of known events that are less strange, by a Student's t distribution
    deviation   = exp(a usual spread (strangeness - the strangeness at which `unknown` begins))

So a query with a deviation of 2 would be just known if all its distances were about half as long.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import ClassVar, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr, stdtrit

from solver.common.arrays import Array
from solver.common.options import Count, Number, Options, Positive
from solver.confidence.evidence import Evidence, Observation

USUAL_FALSE_ALARMS = 0.01

# `benchmarks.healthy` measures what the next constants do.
_HIGHEST_SHARE = 0.5
_MISFIT_WEIGHT = 0.15
# A measure that hardly varies in training gets this spread, so that a change by a few percent does not decide.
_LEAST_MEASURE_SPREAD = 0.1
# A view that parts the classes less than this share as well as the best one sees mostly background, and does not count.
_LEAST_CONTRAST = 0.3
# Where held-out events lie nearer than new ones will, `unknown` begins no earlier than this share of the way
# to where they would lie if their class were not known.
_WIDENING_SHARE = 0.7

# Exact matches get finite logarithms.
_LEAST_DISTANCE, _LEAST_MISFIT = 1e-4, 1e-3
# A class's centre is this share of the way from that of all classes to its own median, trusted half on so many events.
_CLASS_SHARE, _HALF_TRUSTED_EVENTS = 0.75, 2
_FEWEST_RIGHT = 8
# The tail is fitted to this share of the events. Healthy data varies over time, which shows only further out.
_TAIL_SHARE, _HEALTHY_TAIL_SHARE, _FEWEST_IN_TAIL = 0.2, 0.1, 10
_LEAST_TAIL_SPREAD = 0.5
# Held-out events that lie this many spreads out are of a kind of their own, and must not raise the threshold.
_OUTLYING_SPREADS = 6
_GAUSSIAN_MAD = 0.6745
# It still fits single precision.
_LARGEST_LOG_DEVIATION = 80


class Unfamiliarity(NamedTuple):
    """How unlike the training events a query is."""

    novelty: float
    """From 0 to 1."""
    deviation: float | None
    """From 0 without bound."""


class Tail(Options):
    """The distribution of the strangeness of known events, fitted to its upper tail."""

    centre: Number
    spread: Positive
    events: Count
    most_freedom: ClassVar[int] = 100
    """However many events there are, it stays heavier than a Gaussian's tail."""

    def share_below(self, strangeness: float) -> float:
        """Estimate the share of known events that are less strange than this."""
        return float(stdtr(self._freedom, (strangeness - self.centre) / self._predictive_spread))

    def limit(self, false_alarm_rate: float) -> float:
        """Give the strangeness that this share of known events exceeds."""
        return float(self.centre + self._predictive_spread * stdtrit(self._freedom, 1 - false_alarm_rate))

    def reaching(self, limit: float) -> "Tail":
        """Widen it, if need be, so that the usual share of false alarms begins no earlier than `limit`."""
        factor = (limit - self.centre) / (self.limit(USUAL_FALSE_ALARMS) - self.centre)
        return self.model_copy(update={"spread": self.spread * max(factor, 1.0)})

    @property
    def _freedom(self) -> int:
        return min(max(self.events - 1, 1), self.most_freedom)

    @property
    def _predictive_spread(self) -> float:
        return self.spread * math.sqrt(1 + 1 / self.events)


class KnownEvents(Options):
    """How far held-out events lay from their classes, in one condition."""

    measures: list[int]
    """Which of a query's measures count. The last is the misfit."""
    centres: list[list[Number]]
    """(C, measures)"""
    spreads: list[Positive]
    """(measures,)"""
    tails: list[Tail]
    """(C,)"""

    def of(self, evidence: Evidence, false_alarm_rate: float) -> Unfamiliarity:
        """Compare a query with them. Its deviation is 1 where that share of them would be unknown."""
        measures, tail = _measures(evidence.distances, evidence.misfit)[self.measures], self.tails[evidence.winner]
        strangeness = float(_strangeness((measures - self.centres[evidence.winner]) / self.spreads))
        log_deviation = self._usual_spread * (strangeness - tail.limit(false_alarm_rate))
        return Unfamiliarity(tail.share_below(strangeness), math.exp(min(log_deviation, _LARGEST_LOG_DEVIATION)))

    def in_order(self, classes: list[int]) -> "KnownEvents":
        """Copy it with the classes at these indices."""
        centres, tails = [self.centres[index] for index in classes], [self.tails[index] for index in classes]
        return self.model_copy(update={"centres": centres, "tails": tails})

    @cached_property
    def _usual_spread(self) -> float:
        """The harmonic mean: a rise of all measures by this much raises the strangeness by about 1."""
        return len(self.spreads) / sum(1 / spread for spread in self.spreads)


# Without held-out events: so wide that it orders queries, but calls hardly any unknown.
_GUESS = KnownEvents(measures=[0, -1], centres=[[0, 0]], spreads=[1, 1], tails=[Tail(centre=0, spread=1, events=3)])


class Novelty(Options):
    """The test for unknown events: what known ones were like when whole, without some channels, noisy and turned."""

    usual: KnownEvents
    lacking_channels: KnownEvents | None
    noisy: KnownEvents
    turned: KnownEvents | None = None
    """None where turned queries are compared like any other."""

    def of(self, evidence: Evidence, false_alarm_rate: float) -> Unfamiliarity:
        """Judge a query. One that lacks channels is as unfamiliar as the milder of two comparisons finds it."""
        if evidence.noisy:
            conditions = [self.noisy]
        elif evidence.turned and self.turned:
            conditions = [self.turned]
        elif self.lacking_channels and not evidence.present.all():
            conditions = [self.usual, self.lacking_channels]
        else:
            conditions = [self.usual]
        novelties, deviations = zip(*(known.of(evidence, false_alarm_rate) for known in conditions), strict=True)
        return Unfamiliarity(min(novelties), min(deviations))

    def in_order(self, classes: list[int]) -> "Novelty":
        """Copy it with the classes at these indices."""
        return self.model_copy(update={name: known and known.in_order(classes) for name, known in self})


def fit_novelty(
    observations: Sequence[Observation], classes: int, normal: int | None, is_optimistic: bool, has_turns: bool = False
) -> Novelty:
    """Fit the test to the answers about held-out events.

    `normal` is the index of the class that means healthy. `is_optimistic` says that new events will lie further out,
    and `has_turns` that turned queries have views of their own.
    """
    widening = _WIDENING_SHARE if is_optimistic else 0
    known_events = partial(_known_events, classes=classes, normal=normal, widening=widening)
    lacking = [seen for seen in observations if not seen.evidence.present.all()]
    return Novelty(
        usual=known_events([seen for seen in observations if seen.evidence.is_usual]),
        lacking_channels=known_events(lacking) if lacking else None,
        noisy=known_events([seen for seen in observations if seen.evidence.noisy]),
        turned=known_events([seen for seen in observations if seen.evidence.turned]) if has_turns else None,
    )


def _measures(distances: Array, misfit: float) -> Array:
    """Turn the squared distances (V,) and the misfit, a share of the energy, into log lengths (V + 1,)."""
    return np.asarray(np.log(np.append(distances + _LEAST_DISTANCE, misfit + _LEAST_MISFIT)) / 2)


def _strangeness(scores: Array) -> Array:
    """Combine the measures' z-scores: (..., V + 1) -> (...)."""
    highest = math.ceil(_HIGHEST_SHARE * (scores.shape[-1] - 1))
    of_views = np.sort(scores[..., :-1])[..., -highest:].sum(axis=-1) / highest
    return np.asarray((1 - _MISFIT_WEIGHT) * of_views + _MISFIT_WEIGHT * scores[..., -1])


def _known_events(observations: list[Observation], classes: int, normal: int | None, widening: float) -> KnownEvents:
    if not observations:
        return _GUESS.in_order([0] * classes)
    # To call a wrong answer unknown is no loss.
    right = [seen for seen in observations if seen.is_right]
    observations = right if len(right) >= _FEWEST_RIGHT else observations
    winners = np.array([seen.evidence.winner for seen in observations])
    own = np.array([_measures(seen.evidence.distances, seen.evidence.misfit) for seen in observations])
    centres = _class_centres(own, winners, classes)
    spreads = np.hypot(_robust_spread(own - centres[winners]), _LEAST_MEASURE_SPREAD)
    scores = (own - centres[winners]) / spreads
    tail_share = _TAIL_SHARE if normal is None else _HEALTHY_TAIL_SHARE
    if classes == 1:
        every, tail = list(range(len(spreads))), _tail(_strangeness(scores), tail_share)
        return KnownEvents(measures=every, centres=centres.tolist(), spreads=spreads.tolist(), tails=[tail])

    # A stranger is an event whose own class is not known: it lies as far off as the others, and is not rebuilt.
    to_others = np.array([_measures(seen.distances_to_others, misfit=1.0) for seen in observations])
    stranger_scores = (to_others - centres[winners]) / spreads
    # A new fault may show in any view.
    counted = _telling_measures(stranger_scores - scores) if normal is None else list(range(len(spreads)))
    tail = _tail(_strangeness(scores[:, counted]), tail_share)
    stranger = np.median(_strangeness(stranger_scores[:, counted]))
    widened = tail.reaching(tail.centre + widening * (float(stranger) - tail.centre))
    return KnownEvents(
        measures=counted,
        centres=centres[:, counted].tolist(),
        spreads=spreads[counted].tolist(),
        # A bad fault among the classes must not let a mild one pass as healthy.
        tails=[tail if index == normal else widened for index in range(classes)],
    )


def _telling_measures(excess: Array) -> list[int]:
    """List the views in which other classes lie further off than an event's own, by `excess` (events, V + 1).

    The misfit comes last.
    """
    contrasts = np.median(excess[:, :-1], axis=0)
    best = contrasts.max()
    least = _LEAST_CONTRAST * best if best > 0 else -np.inf
    return [*np.flatnonzero(contrasts >= least).tolist(), len(contrasts)]


def _class_centres(measures: Array, winners: Array, classes: int) -> Array:
    """Fit each class's usual measures (C, V + 1). The events of a loose class lie further out than a tight one's."""
    centres = np.tile(np.median(measures, axis=0), (classes, 1))
    for winner in np.unique(winners):
        own = measures[winners == winner]
        trust = len(own) / (len(own) + _HALF_TRUSTED_EVENTS)
        centres[winner] += _CLASS_SHARE * trust * (np.median(own, axis=0) - centres[winner])
    return centres


def _robust_spread(values: Array) -> Array:
    """Estimate the standard deviation along the first axis, from the median absolute deviation."""
    return np.asarray(np.median(np.abs(values - np.median(values, axis=0)), axis=0) / _GAUSSIAN_MAD)


def _tail(strangeness: Array, share: float) -> Tail:
    usual_spread = max(float(_robust_spread(strangeness)), _LEAST_TAIL_SPREAD)
    outlying = np.median(strangeness) + _OUTLYING_SPREADS * usual_spread
    ordered = np.sort(strangeness[strangeness < outlying])
    centre = float(np.median(ordered))
    spread = max(_spread_of_the_strangest(ordered - centre, share), _LEAST_TAIL_SPREAD)
    return Tail(centre=centre, spread=spread, events=len(ordered))


def _spread_of_the_strangest(excess: Array, share: float) -> float:
    """The spread of the Gaussian whose largest `share` of values is as large as that of the sorted `excess`.

    Only they say how often an alarm will be false. Near-duplicates lie far out on the other side.
    """
    events = len(excess)
    count = max(round(share * events), min(_FEWEST_IN_TAIL, events // 2))
    expected = ndtri((np.arange(events - count, events) + 0.5) / events)
    return float(np.median(excess[-count:] / expected)) if count else 0.0

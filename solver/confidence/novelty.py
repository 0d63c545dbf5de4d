"""How unlike the training events a query is.

    strangeness = log(squared distance to the winning class) + log(misfit) / 2 - the class's offset

Novelty is the share of known events that are less strange. It comes from a Student's t distribution that is fitted to
held-out events, so a dozen of them give an estimate even of the last percent.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri, stdtr

from solver.common.arrays import Array
from solver.common.options import Count, Number, Options, Positive
from solver.confidence.evidence import Evidence

USUAL_FALSE_ALARMS = 0.01

# Exact matches get finite logarithms.
_FLOOR = 1e-3
_MISFIT_POWER = 0.5
# A class's offset is this share of the log distance that is usual for it, beyond that of all classes. It is trusted
# half when it rests on this many events.
_CLASS_SHARE = 0.75
_HALF_TRUSTED_EVENTS = 2
# Held-out events often lie closer to the training events than new ones will: they come from the same runs. So at the
# usual rate, an event is not unknown until its distance is this share of that between any two training events. On the
# way there, its strangeness grows by about this much for each unit of log distance.
_NEAR_SHARE = 0.45
_STRANGENESS_SLOPE = 1.75
_TAIL_SHARE, _FEWEST_IN_TAIL = 0.1, 10
_LEAST_SPREAD = 0.05
# However many events there are, the tail stays heavier than a Gaussian's.
_MOST_DEGREES_OF_FREEDOM = 30


class Tail(Options):
    """The distribution of the strangeness of known events, fitted to its upper tail."""

    centre: Number
    spread: Positive
    events: Count

    def share_below(self, strangeness: float) -> float:
        """Estimate the share of known events that are less strange than this."""
        freedom = min(max(self.events - 1, 1), _MOST_DEGREES_OF_FREEDOM)
        spread = self.spread * math.sqrt(1 + 1 / self.events)
        return float(stdtr(freedom, (strangeness - self.centre) / spread))


# Without held-out events: so wide that it orders queries, but calls none unknown at the usual rate.
_GUESS = Tail(centre=-2.5, spread=1.0, events=1)


class Novelty(Options):
    """The test for unknown events: each class's offset, and the strangeness of known events in each condition."""

    offsets: list[Number]
    usual: Tail
    lacking_channels: Tail | None = None
    noisy: Tail | None = None

    def of(self, evidence: Evidence) -> float:
        """Give a query's novelty, from 0 to 1.

        One that lacks channels, or is noisy, is also compared with known events that were so.
        """
        tails = [self.usual]
        if self.lacking_channels and not evidence.present.all():
            tails.append(self.lacking_channels)
        if self.noisy and evidence.noisy:
            tails.append(self.noisy)
        strangeness = _strangeness(evidence, self.offsets)
        return min(tail.share_below(strangeness) for tail in tails)


def fit_novelty(held_out: Sequence[Evidence], classes: int, usual_distance: float) -> Novelty:
    """Fit the test to held-out answers.

    `usual_distance` is the median squared distance between atoms, in lengths of an atom.
    """
    usual = [one for one in held_out if one.is_usual]
    offsets = _class_offsets(usual, classes)
    near = _NEAR_SHARE * usual_distance
    return Novelty(
        offsets=offsets,
        usual=_tail(usual, offsets, near) or _GUESS,
        lacking_channels=_tail([one for one in held_out if not one.present.all()], offsets, near),
        noisy=_tail([one for one in held_out if one.noisy], offsets, near),
    )


def _log_distance(evidence: Evidence) -> float:
    return math.log(evidence.distance + _FLOOR)


def _strangeness(evidence: Evidence, offsets: list[float]) -> float:
    return _log_distance(evidence) + _MISFIT_POWER * math.log(evidence.misfit + _FLOOR) - offsets[evidence.winner]


def _class_offsets(held_out: list[Evidence], classes: int) -> list[float]:
    """Fit each class's offset. The events of a loose class may lie further out than those of a tight one."""
    winners = np.array([one.winner for one in held_out])
    logs = np.array(list(map(_log_distance, held_out)))
    offsets = [0.0] * classes
    for winner in np.unique(winners):
        own = logs[winners == winner]
        trust = len(own) / (len(own) + _HALF_TRUSTED_EVENTS)
        offsets[winner] = float(_CLASS_SHARE * trust * (np.median(own) - np.median(logs)))
    return offsets


def _tail(held_out: list[Evidence], offsets: list[float], near: float) -> Tail | None:
    if not held_out:
        return None
    strangeness = np.sort([_strangeness(one, offsets) for one in held_out])
    centre = float(np.median(strangeness))
    spread = _spread_of_the_strangest(strangeness - centre)
    log_distance_gap = math.log(near + _FLOOR) - np.median(list(map(_log_distance, held_out)))
    least_spread = float(_STRANGENESS_SLOPE * log_distance_gap / ndtri(1 - USUAL_FALSE_ALARMS))
    return Tail(centre=centre, spread=max(spread, least_spread, _LEAST_SPREAD), events=len(held_out))


def _spread_of_the_strangest(excess: Array) -> float:
    """The spread of the Gaussian whose largest values are as large as those of the sorted `excess`.

    Only they say how often an alarm will be false. Near-duplicates lie far out on the other side.
    """
    events = len(excess)
    count = max(round(_TAIL_SHARE * events), min(_FEWEST_IN_TAIL, events // 2))
    expected = ndtri((np.arange(events - count, events) + 0.5) / events)
    return float(excess[-count:].sum() / expected.sum()) if count else 0.0

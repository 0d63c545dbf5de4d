"""Which channels of a query have failed."""

from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from statistics import median_low
from typing import Literal, NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.health.agreement import Agreement
from solver.health.channel_stats import CLIPPED, FLAT, HISS, STAT_COUNT, STUCK, TRAITS, has_pitch, is_blank, measure

Fault = Literal["flat", "stuck", "clipped", "unlike the dictionary"]
Faults = dict[str, Fault]
UNLIKE: Fault = "unlike the dictionary"

# Features are far out at this many times the training atoms' reach, and this many times as far as the other channels.
_FAR = 3.0
# Where training events repeat exactly, their reach says nothing. Centred features have a spread of 1 to go by.
_LEAST_CENTRED_REACH = 0.1
# Shares of an event's channels that are like white noise; and the samples, on all of them, that it takes to tell.
_USUAL_HISS, _MERE_HISS = 0.6, 0.8
_FEWEST_FOR_HISS = 128
# In a very short signal, a few samples that happen to repeat its extremes are a large share.
_TIES_BY_CHANCE = 3.5


class MeasuredSignals(NamedTuple):
    """A query's signals, with the statistics (K, 8) that `measure` gives for them."""

    signals: Arrays
    """In the order of the dictionary's channels."""
    stats: Array


@dataclass(frozen=True)
class Screen:
    """Tells a query's failed channels, by comparing them with what was usual in training."""

    channels: list[str]
    usual: Arrays
    """What `training` found usual, in the order of `channels`."""
    is_centred: bool
    drops_unlike: bool
    """Whether a channel that is merely unlike the training events counts as failed."""

    @property
    def judges_distances(self) -> bool:
        """Whether channels can also be judged by the distance of their features to the atoms."""
        return self.drops_unlike and "reach" in self.usual and len(self.channels) > 1

    def measure_signals(self, recordings: list[Arrays]) -> list[MeasuredSignals | None]:
        """Measure the channels of all recordings in one go. A recording without signals gets None."""
        ordered = [{name: signals[name] for name in self.channels if name in signals} for signals in recordings]
        stats = measure([signal for signals in ordered for signal in signals.values()], is_raw=True)
        stops = accumulate(map(len, ordered))
        return [
            MeasuredSignals(signals, stats[stop - len(signals) : stop]) if signals else None
            for signals, stop in zip(ordered, stops, strict=True)
        ]

    def faults(
        self, features: Arrays, measured: MeasuredSignals | None, distances: dict[str, float], is_short: bool
    ) -> tuple[Faults, list[str]]:
        """Find the channels to leave out, and warnings.

        `measured` is None for ready features, and `distances` may be empty.
        A clip that `is_short` has another level and kurtosis than whole events, so those are not held against it.
        """
        flat, suspects = self._judge_signals(measured, is_short) if measured else (self._blank(features), {})
        faults: Faults = dict.fromkeys(flat, "flat")
        others = [name for name in features if name not in flat and name not in suspects]
        if suspects and not others:
            kinds = " or ".join(dict.fromkeys(suspects.values()))
            return faults, [f"every live channel is {kinds}; they were used all the same"]
        if distances:
            far_out = self._far_out({name: distances[name] for name in others})
            suspects |= dict.fromkeys(far_out, UNLIKE)
        return faults | suspects, []

    def is_mere_hiss(self, measured: MeasuredSignals) -> bool:
        """Whether nearly every channel is white noise, as from an open input, though no training event comes close."""
        signals = measured.signals
        if self.usual.get("most_hiss", 1) > _USUAL_HISS or sum(map(len, signals.values())) < _FEWEST_FOR_HISS:
            return False
        like_hiss = measured.stats[:, HISS] > 0
        if np.count_nonzero(like_hiss) < _MERE_HISS * len(signals):
            return False
        return bool(np.mean(like_hiss & ~np.array(list(map(has_pitch, signals.values())))) >= _MERE_HISS)

    @cached_property
    def _agreement(self) -> Agreement:
        return Agreement(self.usual)

    def _blank(self, features: Arrays) -> list[str]:
        flat_is_usual = dict(zip(self.channels, self.usual["flat_is_usual"].tolist(), strict=True))
        return [name for name, rows in features.items() if is_blank(rows) and not flat_is_usual[name]]

    def _judge_signals(self, measured: MeasuredSignals, is_short: bool) -> tuple[list[str], Faults]:
        """The flat channels, and those that are otherwise suspect."""
        usual, names, signals = self.usual, self.channels, measured.signals
        present = np.array([name in signals for name in names])
        stats = np.zeros((len(names), STAT_COUNT))
        stats[present] = measured.stats
        judged = present & ~usual["flat_is_usual"]
        flat = judged & (stats[:, FLAT] > 0)
        flat_names = [names[index] for index in flat.nonzero()[0]]
        if "precision" not in usual:  # too few training events to say what is usual
            return flat_names, {}

        stuck = judged & ~flat & (stats[:, STUCK] > usual["stuck_limit"])
        ties = stats[:, CLIPPED] * [len(signals.get(name, ())) for name in names]
        clipped = judged & ~flat & ~stuck & (stats[:, CLIPPED] > usual["clipped_limit"]) & (ties > _TIES_BY_CHANCE)
        suspects: Faults = {}
        for index in (stuck | clipped).nonzero()[0]:
            suspects[names[index]] = "stuck" if stuck[index] else "clipped"
        if is_short or not self.drops_unlike:
            return flat_names, suspects
        healthy = present & ~(flat | stuck | clipped)
        unlike = [names[index] for index in self._agreement.misfits(stats[:, TRAITS], stats[:, HISS], healthy)]
        # What most channels share is interference or a new kind of event, not a failure.
        if len(unlike) <= healthy.sum() / 2:
            suspects |= dict.fromkeys(unlike, UNLIKE)
        return flat_names, suspects

    def _far_out(self, distances: dict[str, float]) -> list[str]:
        least_reach = _LEAST_CENTRED_REACH if self.is_centred else 0
        in_reaches = {}
        for name, reach in zip(self.channels, self.usual["reach"].tolist(), strict=True):
            if name in distances and (reach or least_reach):
                in_reaches[name] = distances[name] / max(reach, least_reach)
        if not in_reaches:
            return []
        typical = max(1, median_low(in_reaches.values()))
        return [name for name, distance in in_reaches.items() if distance > _FAR * typical]

"""Which channels have failed, from one moment to the next."""

import numpy as np

from solver.classify.answers import Answer
from solver.detection.source import Source
from solver.detection.tape import Clip
from solver.health.faults import Faults

# In a pause, a channel has failed once it is flat for a segment and for the first of these times.
# All channels at once are more likely digital silence, and get the second.
_FLAT_SECONDS, _ALL_FLAT_SECONDS = 0.5, 5


class Watch:
    def __init__(self, source: Source, patience: int) -> None:
        """A channel fails, or recovers, when `patience` answers in a row say so."""
        self.failed: Faults = {}
        self._patience = patience
        self._against = dict.fromkeys(source.segments, 0)
        """The answers in a row that contradict `failed`."""
        screen = source.dictionary.screen
        flat_is_usual = dict(zip(screen.channels, screen.usual["flat_is_usual"].tolist(), strict=True))
        self._flat_ticks = {name: 0 for name in source.segments if not flat_is_usual[name]}
        self._flat_limit = max(source.ticks_a_segment, _FLAT_SECONDS * (source.rate or 0))
        self._all_flat_limit = self._flat_limit * _ALL_FLAT_SECONDS / _FLAT_SECONDS
        if source.rate:
            self._all_flat_limit = max(self._flat_limit, _ALL_FLAT_SECONDS * source.rate)
        self.seen_to: int | None = None

    def see(self, clip: Clip, answer: Answer | None) -> None:
        ticks, self.seen_to = clip.end - (clip.end if self.seen_to is None else self.seen_to), clip.end
        signals = clip.framings[0]
        for name in self._flat_ticks:
            self._flat_ticks[name] = 0 if np.ptp(signals[name]) else self._flat_ticks[name] + ticks
        if answer is None:
            self._see_pause(all_flat=not any(map(np.ptp, signals.values())))
        else:
            self._see_answer(answer.sensors_dropped)

    def _see_pause(self, all_flat: bool) -> None:
        """Other faults cannot be told without an event."""
        for name, ticks in self._flat_ticks.items():
            if ticks >= (self._all_flat_limit if all_flat else self._flat_limit):
                self.failed[name] = "flat"
            elif not ticks and self.failed.get(name) in ("flat", "stuck"):
                del self.failed[name]

    def _see_answer(self, dropped: Faults) -> None:
        for name in self._against:
            agrees = (name in dropped) == (name in self.failed)
            self._against[name] = 0 if agrees else self._against[name] + 1
            if agrees or self._against[name] >= self._patience:
                self._against[name] = 0
                self.failed.pop(name, None)
                self.failed |= {name: dropped[name]} if name in dropped else {}

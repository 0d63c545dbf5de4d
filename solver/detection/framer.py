"""Cutting a burst out as the training events were cut out."""

import math

import numpy as np

from solver.common.arrays import Arrays
from solver.detection.finder import Found
from solver.detection.profile import Profile, outline
from solver.detection.tape import Tape
from solver.frontend.filling import mirrored

# A clip waits for this much after its burst, which keeps a live answer within half a second.
_LONGEST_TAIL_SECONDS = 0.25
# Noise hides a soft onset, so a second clip starts earlier by this share of a usual burst.
_EARLIER = 0.25


class Framer:
    def __init__(self, tape: Tape, profile: Profile, rate: float | None) -> None:
        self._tape, self._profile, self._first = tape, profile, tape.start
        self._earlier = round(_EARLIER * profile.usual)
        self.tail = round(min(profile.tail, _LONGEST_TAIL_SECONDS * (rate or math.inf)))
        """The ticks after a burst that must be on the tape."""
        self.reach_back = profile.lead + self._earlier
        """And those before it."""

    def framings(self, found: Found) -> list[Arrays]:
        profile = self._profile
        own = outline(self._tape.rows(found.start, found.end), profile.frame, profile.powers)
        start = found.start + (own.peak if profile.by_peak else own.onset) - profile.lead
        start = min(start, found.end - 1)
        starts = dict.fromkeys(max(tick, self._first) for tick in (start, start - self._earlier))
        if profile.length is None:
            return [self._tape.cut(tick, min(found.start + own.end + self.tail, self._tape.end)) for tick in starts]
        return [self._of_length(tick, profile.length, found.end) for tick in starts]

    def _of_length(self, start: int, length: int, burst_end: int) -> Arrays:
        """What has not been heard yet is made up from the pause after the burst."""
        tape = self._tape
        stop = min(start + length, burst_end + self.tail, tape.end)
        heard = tape.cut(start, stop)
        if stop == start + length or stop <= burst_end:
            return heard
        pause = tape.cut(burst_end, stop)
        lacking = {name: max(0, round(length * pace) - len(heard[name])) for name, pace in tape.paces.items()}
        return {name: np.concatenate([heard[name], mirrored(pause[name][::-1], lacking[name])]) for name in heard}

"""Alarms that do not flap: a bounded cumulative sum of the windows' deviations decides when one starts and ends.

level = clip(level + clip(log(deviation) / log(1.2), -0.2, 1), 0, 4)        for windows that overlap by half

An alarm starts when the level reaches 4, and ends when it is back at 0. Both are dated back to where it set out.
So a single knock raises none, a knock that keeps coming does, and a deviation that hovers about 1 changes nothing.
"""

import math
from collections import deque
from dataclasses import replace

from solver.classify.answers import Answer
from solver.confidence.calibration import Status
from solver.detection.source import Source
from solver.events.buffer import Clip, SampleBuffer
from solver.timeline.states import StateSegmenter
from solver.timeline.stretches import Stretch

_FULL_LEVEL = 4.0
# From this deviation on, a window counts as 1. A healthy one takes no more than that much away.
_CLEAR_DEVIATION, _LARGEST_FALL = 1.2, 0.2
# A window that is still undecided after this many goes with the present state.
_MOST_UNDECIDED = 60


class Alarm:
    """Decides which windows belong to an alarm. Those get the status "unknown" and one label, and all others "ok"."""

    def __init__(self, normal_label: str, weight: float, going_on: Stretch | None = None) -> None:
        """`weight` is what a window counts, beside one that overlaps by half. A resumed stream has one `going_on`."""
        self._weight = weight
        self._is_on = going_on is not None and going_on.status == "unknown"
        self._level = _FULL_LEVEL if self._is_on else 0.0
        self._label = (going_on and going_on.label) or normal_label
        """That of the last window that was decided."""
        self._normal_label, self._has_decided = normal_label, going_on is not None
        self._undecided: deque[Stretch] = deque()

    @property
    def windows_to_end(self) -> int:
        """The healthy windows that it takes to end an alarm."""
        return math.ceil(_FULL_LEVEL / _LARGEST_FALL / self._weight)

    def add(self, window: Stretch) -> list[Stretch]:
        """Take the next window, and return those that are now decided."""
        if window.deviation is None:  # no sensor works, or another model was asked for
            return [*self.finish(), window]
        self._undecided.append(window)
        self._level = min(max(self._level + self._weight * _rise(window), 0), _FULL_LEVEL)
        if self._level in (0, _FULL_LEVEL):
            self._switch(self._level == _FULL_LEVEL)
            return self._decided(len(self._undecided))
        return self._decided(len(self._undecided) - math.ceil(_MOST_UNDECIDED / self._weight))

    def finish(self) -> list[Stretch]:
        """Decide the last windows by their majority. A recording that is too short to persist is judged as it is."""
        are_mostly_unknown = 2 * sum(window.status == "unknown" for window in self._undecided) > len(self._undecided)
        has_persisted = self._is_on or self._level > _FULL_LEVEL / 2 or not self._has_decided
        self._switch(are_mostly_unknown and has_persisted)
        return self._decided(len(self._undecided))

    def _switch(self, is_on: bool) -> None:
        if is_on != self._is_on:
            self._label = str(self._undecided[0].label) if is_on else self._normal_label
        self._is_on, self._level = is_on, _FULL_LEVEL * is_on

    def _decided(self, count: int) -> list[Stretch]:
        decided = []
        for window in (self._undecided.popleft() for _ in range(count)):
            # The nearest class of a window that is unknown says nothing, so it must not start or split a stretch.
            if window.status == "ok" and not self._is_on:
                self._label = str(window.label)
            probability = window.probability if window.label == self._label else None
            status: Status = "unknown" if self._is_on else "ok"
            decided.append(replace(window, label=self._label, status=status, probability=probability))
            self._has_decided = True
        return decided


def _rise(window: Stretch) -> float:
    """What a window adds to the level. Its status has the last word on the sign."""
    assert window.deviation is not None
    rise = math.log(max(window.deviation, 1 / _CLEAR_DEVIATION)) / math.log(_CLEAR_DEVIATION)
    return min(max(rise, 0), 1) if window.status == "unknown" else min(max(rise, -_LARGEST_FALL), 0)


class AlarmSegmenter(StateSegmenter):
    """The `Segmenter` for states where a class means healthy. Its unknown stretches are alarms."""

    patience = 1

    def __init__(
        self, source: Source, buffer: SampleBuffer, background: str | None, overlap: float, going_on: Stretch | None
    ) -> None:
        super().__init__(source, buffer, background, overlap)
        self._alarm = Alarm(str(source.dictionary.normal_label), 2 * self.hop / self.width, going_on)

    @property
    def delay(self) -> int:
        """The ticks from the end of an alarm until that is decided."""
        return super().delay + math.ceil(self._alarm.windows_to_end * self.hop)

    def settled(self, clip: Clip, answer: Answer | None) -> list[Stretch]:
        """Pass the windows whose class is decided on to the alarm."""
        return self._alarmed(super().settled(clip, answer))

    def unsettled(self) -> list[Stretch]:
        """Decide all windows that are left."""
        return [*self._alarmed(super().unsettled()), *self._alarm.finish()]

    def _alarmed(self, windows: list[Stretch]) -> list[Stretch]:
        return [decided for window in windows for decided in self._alarm.add(window)]

"""Finding where bursts start and end as the samples come, and cutting each out as the training events were."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solver.common.arrays import Array, Arrays
from solver.detection.background import Background, band_powers
from solver.detection.profile import SHARE_OF_PEAK, BurstProfile, burst_extent
from solver.events.buffer import SampleBuffer
from solver.frontend.filling import mirrored

# In robust deviations: a burst reaches the higher score, and lasts as long as it keeps returning to the lower one.
_PEAK_SCORE, _EDGE_SCORE = 5, 3.5
# Below this score, a burst is faint.
_CLEAR_SCORE = 15
# The background is measured on this many frames, and anew after that many.
_REMEMBERED_FRAMES, _FRAMES_A_BLOCK = 768, 16
# A burst reaches this share of a faint training burst's power, and is faint itself below that one.
_FAINTEST, _CLEAR_POWER = 0.03, 0.1
# As shares of the length of a short training burst, and of a long one.
_SHORTEST, _LONGEST = 0.5, 1.5

# A clip waits for this much after its burst, which keeps a live answer within half a second.
_LONGEST_TAIL_SECONDS = 0.25
# Noise hides a soft onset, so a second clip starts earlier by this share of a usual burst.
_EARLIER = 0.25
# The background that goes with a clip is as long as this many usual bursts.
_BACKGROUND = 1


class Burst(NamedTuple):
    """A burst, or with `start` == `end` the news that there was none up to there."""

    start: int
    end: int
    is_faint: bool = False
    is_masked: bool = False


class _Frame(NamedTuple):
    number: int
    score: float
    power: float


class BurstFinder:
    """Finds where bursts start and end in a buffer, by scoring its frames against the recent background."""

    def __init__(self, buffer: SampleBuffer, profile: BurstProfile, bandwidth: float, warm_up: int) -> None:
        """Start at the buffer's first tick.

        Nothing is found before `warm_up` ticks have come, since the background is measured on those.
        """
        self._buffer, self._profile, self._bandwidth = buffer, profile, bandwidth
        self._hop = profile.frame // 2
        self._warm_up_frames = min(max(warm_up // self._hop, _FRAMES_A_BLOCK), _REMEMBERED_FRAMES)
        self._next = math.ceil(buffer.start / self._hop)
        self._recent_powers: Array | None = None
        """The band powers of the latest frames before `_next`."""
        self._background: Background | None = None
        self._loud: list[_Frame] = []
        """The loud frames of the burst that is under way."""

    @property
    def memory(self) -> int:
        """The ticks of past signal that the background is measured on."""
        return (_REMEMBERED_FRAMES + _FRAMES_A_BLOCK) * self._hop

    @property
    def delay(self) -> int:
        """The ticks after a burst's end until it is known to have ended."""
        return math.ceil(self._profile.pause) + self._profile.frame

    @property
    def undecided_from(self) -> int:
        """The first tick that may still become part of a burst."""
        return self._hop * (self._loud[0].number if self._loud else self._next)

    @property
    def is_in_burst(self) -> bool:
        """Whether the latest loud frames already count as a burst."""
        return self._is_burst(self._loud)

    def bursts(self) -> list[Burst]:
        """List all bursts in a complete buffer."""
        return [found for found in self.found() if found.end > found.start]

    def found(self) -> Iterator[Burst]:
        """Yield the bursts that the samples so far decide. The outcome does not depend on how they were chunked."""
        while count := self._frames_to_judge():
            first, powers = self._next, self._powers(self._next, count)
            assert self._background is not None
            scores = self._background.scores(powers)
            recent = powers if self._recent_powers is None else np.concatenate([self._recent_powers, powers])
            self._recent_powers, self._next = recent[-_REMEMBERED_FRAMES:], first + count
            levels = self._background.levels(powers)
            for index in np.flatnonzero(scores > _EDGE_SCORE).tolist():
                yield from self._closed_by(first + index)
                self._loud.append(_Frame(first + index, scores[index], levels[index]))
                strong = self._strong()
                if cut := self._cut_in_a_pause(strong):
                    yield from self._closed(cut)
                elif self._is_too_long(strong):
                    yield from self._closed(self._best_cut())
            yield from self._closed_by(self._next)
            if self._next % _FRAMES_A_BLOCK == 0:
                yield Burst(self.undecided_from, self.undecided_from, is_masked=self._background.masks_events)
        if self._buffer.is_complete:
            yield from self._closed(len(self._loud))

    def _frames_to_judge(self) -> int:
        """Count the frames that have come, up to the end of the block. At its start, measure the background."""
        available = (self._buffer.end - self._profile.frame) // self._hop + 1 - self._next
        if available <= 0:
            return 0
        if self._recent_powers is None:
            if available < self._warm_up_frames and not self._buffer.is_complete:
                return 0
            self._background = Background(self._powers(self._next, min(available, self._warm_up_frames)), self._profile)
        elif self._next % _FRAMES_A_BLOCK == 0 and len(self._recent_powers) >= self._warm_up_frames:
            self._background = Background(self._recent_powers, self._profile)
        return min(available, _FRAMES_A_BLOCK - self._next % _FRAMES_A_BLOCK)

    def _powers(self, first: int, count: int) -> Array:
        rows = self._buffer.rows(first * self._hop, (first + count + 1) * self._hop)
        return band_powers(rows, self._profile.frame, self._bandwidth)

    def _closed_by(self, number: int) -> Iterator[Burst]:
        """Yield the burst under way, if a long enough pause has followed it by the time of that frame."""
        if self._loud and (number - self._loud[-1].number - 1) * self._hop > self._profile.pause:
            yield from self._closed(len(self._loud))

    def _strong(self) -> list[int]:
        """List the indices in `_loud` of the frames that are more than a faint echo, as in the training events."""
        least_power = SHARE_OF_PEAK * max(frame.power for frame in self._loud)
        return [index for index, frame in enumerate(self._loud) if frame.power >= least_power]

    def _cut_in_a_pause(self, strong: list[int]) -> int | None:
        """Find the quietest frame of the pause before the latest one, if only background noise has bridged it."""
        loud = self._loud
        if len(strong) < 2 or strong[-1] != len(loud) - 1:
            return None
        if (loud[strong[-1]].number - loud[strong[-2]].number - 1) * self._hop <= self._profile.pause:
            return None
        return min(range(strong[-2] + 1, len(loud)), key=lambda cut: loud[cut].power)

    def _is_too_long(self, strong: list[int]) -> bool:
        """Whether the burst under way is so long that several must have run into each other."""
        frames = self._loud[strong[-1]].number - self._loud[strong[0]].number
        is_endless = len(self._loud) > _REMEMBERED_FRAMES
        return is_endless or frames * self._hop > _LONGEST * self._profile.longest

    def _best_cut(self) -> int:
        """How many loud frames go to the first burst: it ends at the longest pause, or else at the lowest score."""
        loud = self._loud
        earliest = loud[0].number + self._profile.shortest / self._hop
        cuts = [index for index in range(1, len(loud)) if loud[index].number >= earliest] or [len(loud) - 1]
        return min(cuts, key=lambda cut: (loud[cut - 1].number - loud[cut].number, loud[cut].score))

    def _closed(self, count: int) -> Iterator[Burst]:
        frames, self._loud = self._loud[:count], self._loud[count:]
        if self._is_burst(frames):
            end = (frames[-1].number + 2) * self._hop
            end = min(end, self.undecided_from) if self._loud else end
            yield Burst(frames[0].number * self._hop, end, self._is_faint(frames))

    def _is_faint(self, frames: list[_Frame]) -> bool:
        is_weak = max(frame.power for frame in frames) < _CLEAR_POWER * self._profile.faintest
        return is_weak or max(frame.score for frame in frames) < _CLEAR_SCORE

    def _is_burst(self, frames: list[_Frame]) -> bool:
        """Whether these frames are long and loud enough to be a burst, rather than a blip."""
        return (
            (len(frames) + 1) * self._hop >= _SHORTEST * self._profile.shortest
            and max((frame.score for frame in frames), default=0) > _PEAK_SCORE
            and max(frame.power for frame in frames) >= _FAINTEST * self._profile.faintest
        )


class ClipCutter:
    """Cuts a burst out of a buffer as the training events were cut."""

    def __init__(self, buffer: SampleBuffer, profile: BurstProfile, rate: float | None) -> None:
        self._buffer, self._profile, self._first = buffer, profile, buffer.start
        self._earlier = round(_EARLIER * profile.usual)
        self.tail = round(min(profile.tail, _LONGEST_TAIL_SECONDS * (rate or math.inf)))
        """The ticks after a burst that must be in the buffer."""
        self._lead = profile.lead + self._earlier
        self.reach_back = self._lead + round(_BACKGROUND * profile.usual)
        """The ticks before a burst that must be in the buffer."""

    def framings(self, found: Burst) -> list[Arrays]:
        """Cut one or two clips of a burst. The second starts earlier, in case noise has hidden the onset."""
        profile = self._profile
        own = burst_extent(self._buffer.rows(found.start, found.end), profile.frame, profile.powers)
        start = found.start + (own.peak if profile.by_peak else own.onset) - profile.lead
        start = min(start, found.end - 1)
        starts = dict.fromkeys(max(tick, self._first) for tick in (start, start - self._earlier))
        if profile.length is None:
            return [self._buffer.cut(tick, min(found.start + own.end + self.tail, self._buffer.end)) for tick in starts]
        return [self._of_length(tick, profile.length, found.end) for tick in starts]

    def background(self, found: Burst) -> Arrays | None:
        """Cut what came before any clip of a burst. None at the very start of a recording."""
        start, stop = max(found.start - self.reach_back, self._first), found.start - self._lead
        return self._buffer.cut(start, stop) if start < stop else None

    def _of_length(self, start: int, length: int, burst_end: int) -> Arrays:
        """Cut a clip of `length` ticks. Samples that have not come yet are made up from the pause after the burst."""
        buffer = self._buffer
        stop = min(start + length, burst_end + self.tail, buffer.end)
        received = buffer.cut(start, stop)
        if stop == start + length or stop <= burst_end:
            return received
        pause = buffer.cut(burst_end, stop)
        lacking = {
            name: max(0, round(length * pace) - len(received[name])) for name, pace in buffer.samples_per_tick.items()
        }
        return {name: np.concatenate([received[name], mirrored(pause[name][::-1], lacking[name])]) for name in received}

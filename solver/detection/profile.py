"""How long and loud the training bursts are, and where in their clips they lie."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.common.arrays import Array, evenly, ratio
from solver.detection.source import Source

_SAMPLED_EVENTS = 100
_FEWEST_FRAME_SAMPLES = 4
_ROUGH_FRAMES = 40
_FRAMES_A_BURST = 6
_HOPS_A_FRAME = 8
_LONGEST_FRAME_SECONDS = 0.1
# A frame belongs to the burst above this share of the peak, and this many times the quiet frames' power.
SHARE_OF_PEAK = 0.01
_OVER_QUIET = 3
_QUIET_QUANTILE = 0.15
_HIGHEST_SHARE_OF_PEAK = 0.25
_FEW, _MOST = 0.05, 0.95
# A pause ends a burst when it lasts this share of a usual burst, or these seconds; and longer than those within one.
_PAUSE_SHARE, PAUSE_SECONDS = 0.6, 0.25
_OVER_INNER_PAUSES = 1.25
_INNER_PAUSE_QUANTILE = 0.9
# A late onset comes after those of this share of the clips, and this share of a burst after the usual one.
_LATE_QUANTILE, _LATE_SHARE = 0.9, 0.25


class BurstExtent(NamedTuple):
    """Where one burst starts, peaks and ends, in ticks from the start of its clip. Each is the end of a frame."""

    onset: int
    peak: int
    end: int
    longest_pause: int
    power: float


def burst_extent(rows: Array, frame: int, powers: Array) -> BurstExtent:
    """Locate the burst in a clip (K, ticks) by its power envelope.

    Each channel's power counts in units of its `powers` (K,).
    """
    # Frames start before the clip too, so that an onset lies at the same place however tightly the clip was cut.
    hop, before = max(1, frame // _HOPS_A_FRAME), frame - 1
    padded = np.pad(rows, [(0, 0), (before, 0)], "edge")
    variances = sliding_window_view(padded, frame, axis=1)[:, ::hop].var(axis=2)
    envelope = ratio(variances, powers[:, None]).mean(axis=0)
    peak = envelope.max()
    threshold = max(SHARE_OF_PEAK * peak, _OVER_QUIET * np.quantile(envelope, _QUIET_QUANTILE))
    loud = hop * np.flatnonzero(envelope >= min(threshold, _HIGHEST_SHARE_OF_PEAK * peak))
    longest_pause = np.diff(loud, prepend=loud[0]).max()
    return BurstExtent(int(loud[0]), hop * int(envelope.argmax()), int(loud[-1]) + 1, int(longest_pause), float(peak))


@dataclass(frozen=True)
class BurstProfile:
    """How long and loud the training bursts are, and where in their clips they lie. All lengths are in ticks."""

    frame: int
    powers: Array
    """(K,) each channel's usual power in a training event."""
    faintest: float
    loudness: float
    """The peak power of a faint burst and of a usual one, in units of `powers`."""
    shortest: float
    usual: float
    longest: float
    pause: float
    """The silence that ends a burst."""
    by_peak: bool
    """Whether the clips were cut to put their peak at one place, rather than their onset."""
    lead: int
    """From a clip's start to that place."""
    late_onset: int
    """Few clips' bursts start after it."""
    tail: int
    """From the burst's end to its clip's."""
    length: int | None
    """Of the clips, if they all have the same."""

    @classmethod
    def of(cls, clips: Sequence[Array], rate: float | None) -> "BurstProfile":
        """Measure the bursts in training clips, each (K, ticks)."""
        powers = np.median([rows.var(axis=1) for rows in clips], axis=0)
        powers = np.where(powers > 0, powers, powers.max() or 1.0)
        lengths = np.array([rows.shape[1] for rows in clips])
        rough_frame = max(_FEWEST_FRAME_SAMPLES, int(np.median(lengths)) // _ROUGH_FRAMES)
        rough = [burst_extent(rows, rough_frame, powers) for rows in clips]
        frame = frame_for(float(np.median([one.end - one.onset for one in rough])), rate)

        onsets, peaks, ends, pauses, peak_powers = np.array([burst_extent(rows, frame, powers) for rows in clips]).T
        shortest, usual, longest = np.quantile(ends - onsets, [_FEW, 0.5, _MOST]).tolist()
        pause = min(_PAUSE_SHARE * usual, PAUSE_SECONDS * (rate or np.inf))
        by_peak = bool(_scatter(peaks) < _scatter(onsets))
        return cls(
            frame=frame,
            powers=powers,
            faintest=float(np.quantile(peak_powers, _FEW)),
            loudness=float(np.median(peak_powers)),
            shortest=shortest,
            usual=usual,
            longest=longest,
            pause=max(pause, _OVER_INNER_PAUSES * float(np.quantile(pauses, _INNER_PAUSE_QUANTILE))),
            by_peak=by_peak,
            lead=int(np.median(peaks if by_peak else onsets)),
            late_onset=int(max(np.quantile(onsets, _LATE_QUANTILE), np.median(onsets) + _LATE_SHARE * usual)),
            tail=int(np.median(lengths - ends)),
            length=int(np.median(lengths)) if lengths.min() >= _MOST * lengths.max() else None,
        )

    def at_speed(self, speed: float) -> "BurstProfile":
        """Rescale the lengths for a signal with `speed` times as many ticks a second."""
        return replace(
            self,
            frame=_even(speed * self.frame),
            shortest=speed * self.shortest,
            usual=speed * self.usual,
            longest=speed * self.longest,
            pause=speed * self.pause,
            lead=round(speed * self.lead),
            late_onset=round(speed * self.late_onset),
            tail=round(speed * self.tail),
            length=self.length and max(1, round(speed * self.length)),
        )


def profile_for(source: Source, background_label: str | None) -> BurstProfile:
    """Give the profile of the dictionary's bursts, on the source's channels and at its rate."""

    def measured() -> BurstProfile:
        events = [event for event in source.dictionary.events if event.label != background_label]
        clips = [source.rows_of(events[index]) for index in evenly(len(events), _SAMPLED_EVENTS)]
        return BurstProfile.of(clips, source.rate and source.rate / source.speed)

    key = "profile", background_label, *source.segments
    return source.dictionary.memoised(key, measured).at_speed(source.speed)


def frame_for(burst: float, rate: float | None) -> int:
    """Choose a frame length: an even number of ticks, short enough to follow a burst of that many."""
    return _even(min(burst / _FRAMES_A_BURST, _LONGEST_FRAME_SECONDS * (rate or np.inf)))


def _even(frame: float) -> int:
    return max(_FEWEST_FRAME_SAMPLES, 2 * round(frame / 2))


def _scatter(values: Array) -> float:
    return float(np.mean(np.abs(values - np.median(values))))

"""Learning from a recording in which only a few of the events were picked out."""

import math
from dataclasses import replace
from statistics import median

import numpy as np

from solver.detector.matching import Interval, without
from solver.events.recording import Recording, Span

# What is taken for background: this share of a usual mark on each side of one, and that share of the recording.
_BACKGROUND_MARGIN, _QUIET_SHARE = 0.5, 0.15
_MOST_STRETCHES_TRIED, _FEWEST_SAMPLES = 2000, 4


def judged_near_marks(recording: Recording) -> Recording:
    """Ignore the time that may hold further events: all but the marks' margins and the quietest stretches.

    A recording that says how far it was searched stays as it is.
    """
    marked = [span for span in recording.spans or () if not span.is_ignored]
    if recording.marked_until is not None or not marked:
        return recording
    margin = max(round(_BACKGROUND_MARGIN * median(span.stop - span.start for span in marked)), _FEWEST_SAMPLES)
    judged = [*((span.start - margin, span.stop + margin) for span in marked), *_quietest(recording, margin)]
    others = without([(0, recording.samples)], judged)
    ignored = [Span(int(start), int(stop), None, is_ignored=True) for start, stop in others]
    return replace(recording, spans=(*(recording.spans or ()), *ignored))


def _quietest(recording: Recording, length: int) -> list[Interval]:
    starts = range(0, recording.samples - length + 1, max(length, recording.samples // _MOST_STRETCHES_TRIED))
    stretches = [recording.cut(Span(start, start + length, None)) for start in starts]
    powers = np.array([[signal.var() for signal in stretch.channels.values()] for stretch in stretches], ndmin=2)
    # By rank, since the channels' units differ.
    loudness = powers.argsort(axis=0).argsort(axis=0).sum(axis=1)
    quietest = np.argsort(loudness)[: math.ceil(_QUIET_SHARE * len(starts))]
    return [(starts[index], starts[index] + length) for index in quietest]

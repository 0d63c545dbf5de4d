"""Which of the marked recordings a dictionary keeps. Its detector is learned from those, now and after any change."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from statistics import median

import numpy as np

from solver.common.errors import InvalidInputError, quote
from solver.common.sampling import even_by_class
from solver.detector.frames import Framing
from solver.detector.matching import Interval, Mark, merged, without
from solver.events.conforming import in_units
from solver.events.event import Event
from solver.events.recording import Recording, Span
from solver.learning.detecting.marks import MarkedSignal, ignored_in_whole
from solver.learning.training_set import made_alike

MOST_SAMPLES, MOST_VALUES = 2**25, 2**24
"""On all channels, and in all frames. Long marks may take more samples: up to twice their own."""
_FRAMES_A_PIECE, _FEWEST_PIECES = 2048, 24
# The background of a partly marked recording: this share of a usual mark on each side of one, and that of the whole.
_BACKGROUND_MARGIN, _QUIET_SHARE = 0.5, 0.15
_MOST_STRETCHES_TRIED, _FEWEST_SAMPLES = 2000, 4


def kept_near_marks(recording: Recording) -> Recording:
    """Give what a dictionary keeps of a recording in which only a few of the events were marked.

    Unless it says how far it was searched, all unmarked time is ignored but the marks' margins and the quietest part.
    """
    marked = recording.marked_spans
    if recording.marked_until is not None or not marked:
        return recording.excerpt(0, recording.samples)
    margin = max(round(_BACKGROUND_MARGIN * median(span.stop - span.start for span in marked)), _FEWEST_SAMPLES)
    judged = [*((span.start - margin, span.stop + margin) for span in marked), *_quietest(recording, margin)]
    others = without([(0, recording.samples)], judged)
    ignored = [Span(int(start), int(stop), None, is_ignored=True) for start, stop in others]
    return replace(recording, spans=(*(recording.spans or ()), *ignored)).excerpt(0, recording.samples)


def _quietest(recording: Recording, length: int) -> list[Interval]:
    starts = range(0, recording.samples - length + 1, max(length, recording.samples // _MOST_STRETCHES_TRIED))
    stretches = [recording.cut(Span(start, start + length, None)) for start in starts]
    powers = np.array([[signal.var() for signal in stretch.channels.values()] for stretch in stretches], ndmin=2)
    # By rank, since the channels' units differ.
    loudness = powers.argsort(axis=0).argsort(axis=0).sum(axis=1)
    quietest = np.argsort(loudness)[: math.ceil(_QUIET_SHARE * len(starts))]
    return [(starts[index], starts[index] + length) for index in quietest]


def conformed(recordings: Sequence[Recording], example: Event) -> tuple[list[Recording], list[str]]:
    """Give recordings the channel names and the units of a training event. Also returns warnings."""
    alike, warnings = [], []
    for recording in recordings:
        try:
            (event,), _ = made_alike([recording.event.replace(label=example.label)], example)
        except InvalidInputError:  # it has no mark, or that would have been refused
            warnings.append(f"left out {quote(recording.event.id or 'a recording')}, since its channels are others")
            continue
        event, _ = in_units(event.replace(label=None), example.units)
        alike.append(replace(recording, event=event))
    return alike, warnings


def joined(kept: Sequence[Recording], added: Sequence[Recording]) -> list[Recording]:
    """Add recordings to those that are kept. One that comes again has been looked at wherever it was either time.

    But its `marked_until` counts over an earlier upload that gave none.
    """
    result = list(kept)
    for recording in added:
        digest, first, last = recording.origin
        earlier = [one for one in result if one.origin.recording == digest]
        covered = [one for one in earlier if first <= one.origin.start and one.origin.stop <= last]
        trusted = [one for one in covered if one.marked_until is not None or recording.marked_until is None]
        judged = [times for one in trusted for times in without([one.origin[1:]], ignored_in_whole(one))]
        never_judged = without(ignored_in_whole(recording), judged)
        result = [one for one in result if not any(one is other for other in covered)]
        spans = tuple(
            Span(int(start) - first, int(stop) - first, None, is_ignored=True) for start, stop in never_judged
        )
        # The spans now hold the time that was not searched.
        marked_until = None if recording.marked_until is None else recording.samples
        result.append(replace(recording, spans=spans, marked_until=marked_until))
    return result


def within_bounds(recordings: list[Recording], signals: Sequence[MarkedSignal], framing: Framing) -> list[Recording]:
    """Keep the recordings whole, or else pieces of them: as many with each class as with none.

    `signals` are the same recordings, with their marks.
    """
    counts = Counter(mark.label for signal in signals for mark in signal.marks)
    marked = sum(stop - start for signal in signals for start, stop in merged(mark[:2] for mark in signal.marks))
    values_a_frame = max(len(framing.steps) * framing.feature_count, 2 * len(counts))
    most_ticks = max(MOST_SAMPLES * framing.step / sum(framing.steps.values()), 2 * marked)
    most_ticks = min(most_ticks, MOST_VALUES / values_a_frame * framing.step)
    if sum(signal.ticks for signal in signals) <= most_ticks:
        return recordings

    length = min(_FRAMES_A_PIECE * framing.step, most_ticks / _FEWEST_PIECES)
    ranks = {label: rank for rank, (label, _) in enumerate(counts.most_common(), 1)}
    pieces = []
    for index, signal in enumerate(signals):
        rarest = np.full(math.ceil(signal.ticks / length), -1)
        for start, stop, label in [*(Mark(*pause, None) for pause in signal.pauses), *signal.marks]:
            touched = rarest[int(start / length) : math.ceil(stop / length)]
            np.maximum(touched, ranks.get(label, 0), out=touched)
        pieces += [(index, number, rank) for number, rank in enumerate(rarest.tolist()) if rank >= 0]
    usual_length = sum(min(length, signals[index].ticks - number * length) for index, number, _ in pieces) / len(pieces)
    chosen = [pieces[at] for at in even_by_class(np.array(pieces)[:, 2], int(most_ticks / usual_length))]

    kept = []
    for index, recording in enumerate(recordings):
        own_length = length * recording.samples / signals[index].ticks
        for first, last in merged((number, number + 1) for signal, number, _ in chosen if signal == index):
            kept.append(recording.excerpt(int(first * own_length), min(int(last * own_length), recording.samples)))
    return [excerpt for excerpt in kept if excerpt.origin.stop > excerpt.origin.start]

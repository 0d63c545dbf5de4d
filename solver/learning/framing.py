"""What a segment is when a fused dictionary's events differ in length: a window, or a whole event filled up."""

from collections.abc import Sequence

import numpy as np

from solver.common.arrays import Array, Arrays, evenly
from solver.common.sampling import even_by_class
from solver.events.event import Event
from solver.events.labels import class_indices
from solver.frontend import noise_floor
from solver.frontend.filling import Filler
from solver.frontend.kinds import Fused
from solver.frontend.stacks import cut_all, stacked
from solver.learning.folds import can_be_held_out, group_indices, regrouped
from solver.learning.weighting import one_hot, quick_scores

# From this ratio of the shortest to the longest, events count as equally long.
_ABOUT_EQUAL = 0.95
# A whole event's segment holds this share of the events, but no more than so many times the median one.
_HELD_WHOLE = 0.95
_MOST_MEDIANS = 3
# The length of events this steady is an accident, which must not become a cue.
_STEADY_FROM = 0.4
_SAMPLED_EVENTS = 200
_WINDOWS_AN_EVENT = 3


def framed(options: Fused, events: Sequence[Event], recordings: list[Arrays]) -> Fused:
    """Choose the segment length and the fill that classify held-out events best, unless the options give them."""
    counts = {name: [len(recording[name]) for recording in recordings] for name in recordings[0]}
    is_given = options.segment_length or options.segment_seconds or options.segments
    if is_given or all(min(own) >= _ABOUT_EQUAL * max(own) for own in counts.values()):
        return options
    whole = {
        name: round(min(np.quantile(own, _HELD_WHOLE), _MOST_MEDIANS * np.median(own))) for name, own in counts.items()
    }
    if options.fill:
        return options.model_copy(update={"segment_length": whole})

    chosen = even_by_class(class_indices(events), _SAMPLED_EVENTS)
    sample = [recordings[index] for index in chosen]
    if _are_steady(sample):
        return options
    filled = [options.model_copy(update={"segment_length": whole, "fill": fill}) for fill in ("rest", "stretch")]
    classes, groups = class_indices(events)[chosen], group_indices(regrouped(events))[chosen]
    return min([*filled, options], key=lambda candidate: _held_out_error(candidate, sample, classes, groups))


def _are_steady(recordings: list[Arrays]) -> bool:
    if min(max(map(len, recording.values())) for recording in recordings) < noise_floor.FEWEST_SAMPLES:
        return False
    wholes = (stacked({name: signal[None] for name, signal in one.items()}) for one in recordings)
    return bool(np.median([noise_floor.steady_shares(whole) for whole in wholes]) > _STEADY_FROM)


def _held_out_error(options: Fused, recordings: list[Arrays], classes: Array, groups: Array) -> float:
    """The squared error of the events' held-out scores."""
    lengths = options.fit_lengths(recordings, {})
    filler = Filler.fit(recordings, options.fill)
    filled = [filler.filled(recording, lengths) for recording in recordings]
    all_offsets = (options.offsets(recording, lengths) for recording in filled)
    offsets = [starts[evenly(len(starts), _WINDOWS_AN_EVENT)] for starts in all_offsets]
    segments, counts = cut_all(filled, lengths, offsets), np.array(list(map(len, offsets)))

    scores = quick_scores(segments, counts, classes, groups)
    counted = can_be_held_out(classes, groups)
    return np.inf if scores is None else float(np.sum((scores - one_hot(classes))[counted] ** 2))

"""Cutting an event into overlapping segments, at the same times on all channels."""

from typing import Annotated, Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from pydantic import Field, model_validator

from solver.common.arrays import Array, Arrays, ratio
from solver.common.errors import InvalidInputError, quote, quote_all
from solver.common.options import Count, Number, Options, Positive
from solver.frontend.spectra import power

Length = Annotated[Count, Field(le=10**9)]

_FRAMES_A_SEGMENT, _HOPS_A_FRAME, _BLOCK_SAMPLES = 4, 4, 2**19


class Segmentation(Options):
    """How events are cut into segments.

    With no length given, a segment is a whole training event, or a little less than the shortest if they differ.
    """

    segment_length: Length | dict[str, Length] | None = None
    """In samples of the channel that has the most, or of each channel."""
    segment_seconds: Annotated[Positive, Field(le=1e9)] | None = None
    """The length in seconds, in place of `segment_length`."""
    overlap: Annotated[Number, Field(ge=0, le=0.99)] = 0.5
    """The share of a segment that the next one repeats."""

    segments: Annotated[Count, Field(le=10_000)] | None = None
    """Find the event, and take this many segments around it. By default the whole recording is cut up."""

    @model_validator(mode="after")
    def _one_length(self) -> "Segmentation":
        if self.segment_length and self.segment_seconds:
            raise ValueError("give segment_length or segment_seconds, not both")
        return self

    def segmentation(self) -> dict[str, Any]:
        """Give these options without those of the front end, for passing them to another."""
        return {name: getattr(self, name) for name in Segmentation.model_fields}

    def fit_lengths(self, recordings: list[Arrays], rates: dict[str, float]) -> dict[str, int]:
        """Choose the samples in one segment of each channel."""
        counts = {name: [len(recording[name]) for recording in recordings] for name in recordings[0]}
        if self.segment_seconds:
            if rates.keys() != counts.keys():
                raise InvalidInputError("segment_seconds needs a sample_rate; give one, or use segment_length")
            return {name: max(1, round(self.segment_seconds * rates[name])) for name in counts}
        if isinstance(self.segment_length, dict):
            if self.segment_length.keys() != counts.keys():
                raise InvalidInputError(f"segment_length must name each of the channels {quote_all(counts)}")
            return {name: self.segment_length[name] for name in counts}
        if self.segment_length:
            relative_rates = (
                rates if rates.keys() == counts.keys() else {name: float(sum(c)) for name, c in counts.items()}
            )
            return {
                name: max(1, round(self.segment_length * relative_rates[name] / max(relative_rates.values())))
                for name in counts
            }
        # Unequal training events promise queries shorter than any of them, so leave room.
        share = max(0.75, min(min(c) / max(c) for c in counts.values()))
        if self.segments:
            share /= 1 + (self.segments - 1) * (1 - self.overlap)
        return {name: max(1, int(share * min(c) + 1e-9)) for name, c in counts.items()}

    def hop(self, lengths: dict[str, int]) -> float:
        """Give the step from one segment to the next, in lengths of a segment. It is at least one sample."""
        return max(1 - self.overlap, 1 / max(lengths.values()))

    def offsets(self, signals: Arrays, lengths: dict[str, int]) -> Array:
        """Choose where the segments start (T,). Like all times here, they are in lengths of a segment."""
        _check_one_fits(signals, lengths)
        last_offset, hop = duration_of(signals, lengths) - 1, self.hop(lengths)
        available = int(last_offset / hop + 1e-9) + 1
        if not self.segments:
            return hop * np.arange(available)
        starts = hop * np.arange(min(self.segments, available))
        first = strongest_response(signals, lengths) - (starts[-1] + 1) / 2
        return np.asarray(starts + max(0, min(first, last_offset - starts[-1])))


def duration_of(signals: Arrays, lengths: dict[str, int]) -> float:
    """Measure the channel that ends first, in lengths of a segment."""
    return min(len(signal) / lengths[name] for name, signal in signals.items())


def _check_one_fits(signals: Arrays, lengths: dict[str, int]) -> None:
    for name, signal in signals.items():
        if len(signal) < lengths[name]:
            raise InvalidInputError(
                f"channel {quote(name)} has {len(signal)} samples, and one segment needs {lengths[name]}; "
                'send a longer recording, or give the dictionary a shorter "segment_length"'
            )


def cut(signal: Array, length: int, offsets: Array) -> Array:
    """Cut out the segments at `offsets`: (samples,) -> (T, length).

    A signal of just that length is its only segment.
    """
    if len(signal) == length:
        return signal[None]
    starts = np.minimum(np.rint(offsets * length).astype(int), len(signal) - length)
    return np.asarray(sliding_window_view(signal, length)[starts])


def covered(signals: Arrays, lengths: dict[str, int], offsets: Array) -> Arrays:
    """Trim each signal to the stretch that its segments cover."""
    start, stop = float(offsets[0]), float(offsets[-1]) + 1
    return {name: signal[int(start * lengths[name]) : round(stop * lengths[name])] for name, signal in signals.items()}


def strongest_response(signals: Arrays, lengths: dict[str, int]) -> float:
    """Find the time, in segments from the start, at which the short-time spectra peak highest.

    Each channel's peaks are divided by their mean, so that sensors with different units get an equal say.
    """
    curves = []
    for name, signal in signals.items():
        frame = min(lengths[name], max(8, lengths[name] // _FRAMES_A_SEGMENT))
        hop = max(1, frame // _HOPS_A_FRAME)
        frames, step = sliding_window_view(signal, frame)[::hop], max(1, _BLOCK_SAMPLES // frame)
        blocks = (frames[first : first + step].astype(np.float64) for first in range(0, len(frames), step))
        peaks = np.concatenate([power(block - block.mean(axis=1, keepdims=True)).max(axis=1) for block in blocks])
        curves.append(((np.arange(len(peaks)) * hop + frame / 2) / lengths[name], ratio(peaks, peaks.mean())))
    times = max((times for times, _ in curves), key=len)
    return float(times[np.argmax(sum(np.interp(times, *curve) for curve in curves))])

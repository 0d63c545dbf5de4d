"""Finding the repeats in one recording, such as ten knocks, before there is a dictionary to say what they are like."""

import numpy as np

from solver.common.arrays import Array, evenly
from solver.common.errors import InvalidInputError
from solver.detection.bursts import BurstFinder
from solver.detection.profile import PAUSE_SECONDS, BurstProfile, burst_extent, frame_for
from solver.events.buffer import SampleBuffer
from solver.events.recording import Recording, Span

_GUESSED_SECONDS = 0.2
_LONGEST_SECONDS = 10
# A repeat has at least this share of the power of a loud one.
_FAINTEST, _LOUD_QUANTILE = 0.02, 0.75
# The clips reach this share of a burst's length beyond both its ends.
_MARGIN = 0.15
# A clip that ends with its burst would show nothing of the background, and its length would become a cue.
_LEAST_SECONDS = 0.5
_BACKGROUND_PIECES, _MOST_BACKGROUND_BURSTS = 12, 24


def repeats(recording: Recording) -> list[Span]:
    """Find a span for each burst. All are equally long, unless the next burst or the end comes first."""
    if spans := _bursts(recording):
        return spans
    raise InvalidInputError("no burst stands out from the background, so it cannot be split into repeats")


def background_spans(recording: Recording, seconds: float | None) -> list[Span]:
    """Cut examples of no event from a recording of the background: its own bursts, and evenly spread pieces.

    They last `seconds`, as the events do, so that the length is no cue.
    """
    length = min(round((seconds or _LEAST_SECONDS) * _rate_of(recording)), recording.samples)
    bursts = _bursts(recording)
    loud = [bursts[index].start for index in evenly(len(bursts), _MOST_BACKGROUND_BURSTS)]
    last_start = recording.samples - length
    even = np.linspace(0, last_start, min(_BACKGROUND_PIECES, recording.samples // length)).astype(int).tolist()
    return [Span(start, start + length, None) for start in sorted({min(own, last_start) for own in (*loud, *even)})]


def _rate_of(recording: Recording) -> float:
    if recording.rate is None:
        raise InvalidInputError('finding bursts needs the rate of the recording; give "sample_rate"')
    return recording.rate


def _bursts(recording: Recording) -> list[Span]:
    rate, signals, ticks = _rate_of(recording), recording.event.channels, recording.samples
    buffer = SampleBuffer.of_whole(signals, {name: len(signal) / ticks for name, signal in signals.items()})
    profile = _guessed(buffer.rows(0, ticks).var(axis=1), rate)
    bursts = BurstFinder(buffer, profile, 1.0, ticks).bursts()
    if not bursts:
        return []

    extents = [burst_extent(buffer.rows(found.start, found.end), profile.frame, profile.powers) for found in bursts]
    least_power = _FAINTEST * np.quantile([own.power for own in extents], _LOUD_QUANTILE)
    pairs = [(found, own) for found, own in zip(bursts, extents, strict=True) if own.power >= least_power]
    length = max(round(_LEAST_SECONDS * rate), *(own.end - own.onset for _, own in pairs))
    margin = round(_MARGIN * length)
    onsets = [found.start + own.onset for found, own in pairs]
    limits = [*(found.start for found, _ in pairs[1:]), ticks]
    return [
        Span(max(0, onset - margin), min(onset + length + margin, limit), None)
        for onset, limit in zip(onsets, limits, strict=True)
    ]


def _guessed(powers: Array, rate: float) -> BurstProfile:
    frame = frame_for(_GUESSED_SECONDS * rate, rate)
    return BurstProfile(
        frame=frame,
        powers=np.where(powers > 0, powers, 1.0),
        faintest=1.0,
        loudness=np.inf,
        shortest=0,
        usual=_GUESSED_SECONDS * rate,
        longest=_LONGEST_SECONDS * rate,
        pause=max(PAUSE_SECONDS * rate, frame),
        by_peak=False,
        lead=0,
        late_onset=0,
        tail=0,
        length=None,
    )

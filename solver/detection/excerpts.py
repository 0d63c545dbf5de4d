"""Finding the event in a query that is cut more loosely than the training events, and cutting it out as they were."""

import math
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

from solver.common.arrays import Arrays
from solver.common.errors import InvalidInputError
from solver.common.limits import Limits
from solver.detection.bursts import Burst, BurstFinder, ClipCutter
from solver.detection.profile import BurstProfile, burst_extent, profile_for
from solver.detection.silence import Silence
from solver.detection.source import Source
from solver.dictionary.dictionary import Dictionary
from solver.events.buffer import SampleBuffer
from solver.events.event import Event
from solver.events.names import renamed
from solver.frontend.segments import strongest_response

# A query is longer than a training event from this many times its length.
_LONGER = 1.1
_MOST_BURSTS_TRIED = 3
_TIME_DECIMALS = 6
_WAS_CUT_OUT = "the recording is longer than most training events, so the answer is for the part that holds the event"
_SEVERAL_EVENTS = (
    "the recording holds several events, and the answer is for the strongest known one; a scan names them all"
)
_NO_EVENT = "no event stands out from the background, so the loudest part was taken; trust the answer less"


@dataclass(frozen=True)
class Location:
    """Where the event lies, counted from the query's first sample."""

    start: float
    """Where it begins."""
    end: float
    """Where it ends."""
    unit: Literal["seconds", "samples"]
    """That of `start` and `end`."""


@dataclass(frozen=True)
class Excerpt:
    """An event that was found in a long query: where it lies, and its clips."""

    location: Location
    framings: list[Event]
    """One way to cut it out, or two."""
    warnings: list[str]


def excerpts(dictionary: Dictionary, event: Event, limits: Limits, omit: Collection[str] = ()) -> list[Excerpt]:
    """Find the likely events in a long query, the strongest first. There is none where it is to be taken whole."""
    source = _long_source(dictionary, event, limits)
    if source is None:
        return []
    if omit:
        kept = {name: name for name in source.segments if name not in dictionary.channels_of(omit)}
        return excerpts(dictionary, renamed(source.event, kept), limits) if kept else []
    buffer = SampleBuffer.of_whole(source.converted(source.event.channels), source.samples_per_tick)
    _, long_event = dictionary.usual_and_long_lengths
    is_very_long = source.length_in_segments > _LONGER * long_event
    if dictionary.mode == "bursts":
        return _bursts(source, buffer, is_very_long)
    return _state(source, buffer) if is_very_long else []


def cut_out(dictionary: Dictionary, event: Event, limits: Limits) -> Event:
    """Cut the strongest event out of a long query. Any other query is returned as it is."""
    found = excerpts(dictionary, event, limits)
    return found[0].framings[0] if found else event


def _long_source(dictionary: Dictionary, event: Event, limits: Limits) -> Source | None:
    """Give the query's `Source` if it is longer than a usual training event, and otherwise None.

    None also for a query that will be refused, and for a front end that finds its `segments` itself.
    """
    extractor = dictionary.extractor
    if extractor is None or extractor.features.segments:
        return None
    with suppress(InvalidInputError):
        source = Source.of(dictionary, event)
        usual_event, _ = dictionary.usual_and_long_lengths
        most_segments = limits.max_segments * extractor.features.hop(extractor.lengths)
        if _LONGER * usual_event < source.length_in_segments <= most_segments:
            return source
    return None


def _bursts(source: Source, buffer: SampleBuffer, is_very_long: bool) -> list[Excerpt]:
    profile = profile_for(source, source.dictionary.recipe.background_label)
    # A short event after a pause may be no longer than a long one that is cut tightly.
    if (
        not is_very_long
        and burst_extent(buffer.rows(0, buffer.end), profile.frame, profile.powers).onset <= profile.late_onset
    ):
        return []
    cutter = ClipCutter(
        buffer, profile, rate=None
    )  # all of the query is there, so no clip is cut short to spare a wait
    bursts = BurstFinder(buffer, profile, source.bandwidth, warm_up=buffer.end).bursts()
    notes = [_SEVERAL_EVENTS] if len(bursts) > 1 else []
    if is_very_long and not bursts:
        bursts, notes = [_around_the_peak(source, buffer, profile)], [_NO_EVENT]

    def peak_power(burst: Burst) -> float:
        return burst_extent(buffer.rows(burst.start, burst.end), profile.frame, profile.powers).power

    strongest = sorted(bursts, key=peak_power, reverse=True)[:_MOST_BURSTS_TRIED]
    return [
        _excerpt(source, burst.start, burst.end, cutter.framings(burst), notes, cutter.background(burst))
        for burst in strongest
    ]


def _around_the_peak(source: Source, buffer: SampleBuffer, profile: BurstProfile) -> Burst:
    lengths = {name: max(1, math.floor(samples)) for name, samples in source.segments.items()}
    peak = strongest_response(source.event.channels, lengths) * source.ticks_a_segment
    return Burst(max(0, round(peak - profile.longest)), min(buffer.end, round(peak + profile.longest) + 1))


def _state(source: Source, buffer: SampleBuffer) -> list[Excerpt]:
    """Cut out a state, which is all that lies between the silence at the query's ends."""
    active = Silence.of(source).between_silences(buffer, source.window)
    return [_excerpt(source, *active, [buffer.cut(*active)], [])] if active else []


def _excerpt(
    source: Source, start: int, stop: int, framings: list[Arrays], notes: list[str], background: Arrays | None = None
) -> Excerpt:
    location = Location(start, stop, "samples")
    if rate := source.rate:
        location = Location(round(start / rate, _TIME_DECIMALS), round(stop / rate, _TIME_DECIMALS), "seconds")
    events = [source.as_event(signals, background).replace(id=source.event.id) for signals in framings]
    return Excerpt(location, events, [*source.warnings, *source.duration_warnings, _WAS_CUT_OUT, *notes])

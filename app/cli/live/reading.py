"""Reading an input as a live signal, with its channels and rate matched to a dictionary's."""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from app.cli.access import known_from, local_settings
from app.cli.live.feed import Feed, at_least
from app.cli.live.inputs import Input
from app.cli.live.microphone import microphone_feed
from app.cli.live.serial_port import OnFault, SerialPort
from app.cli.output import note, warn
from app.core.validation import validate
from app.readers.file import ReadContext, ReadOptions
from app.readers.naming import MIXED_DOWN, needs_mono, selected
from solver import Event, InvalidInputError
from solver.events.event import units_by_channel
from solver.events.names import unnamed
from sparsefuse.client.records import Summary

_BLOCK_BYTES = 2**16
_WAV_SIGNATURES, _SIGNATURE_BYTES = (b"RIFF", b"RF64"), 4
# A rough rate this near to the dictionary's is the dictionary's.
_NEAR_RATE = 0.1


def open_feed(source: Input, summary: Summary, on_fault: OnFault) -> Feed:
    """Open an input, and decode it for a dictionary. `on_fault` is told when a serial port fails or recovers."""
    context = context_for(summary, source.reading)
    rate = source.reading["sample_rate"] or max(context.known.rates.values(), default=None)
    if source.microphone:
        channels = None if context.options.channels else len(context.channels)
        return _matched(microphone_feed(source.device, channels, rate), context)
    if source.serial is None:
        return read_input(standard_input(), context, source.raw)
    port = SerialPort(source.serial, source.baud, rate, on_fault)
    note("waiting", f"for lines from {source.serial}")
    feed = _matched(_lines(port.blocks(), context, "check --baud, and that the board prints lines"), context)
    return replace(feed, chunks=port.watching(feed.chunks, feed.rate))


def context_for(summary: Summary, given: dict[str, Any]) -> ReadContext:
    """Check the reading options that are `given`, for input that is meant for this dictionary."""
    return ReadContext(validate(ReadOptions, given), local_settings(), known_from(summary))


def read_input(blocks: Iterator[bytes], context: ReadContext, raw: str | None) -> Feed:
    """Detect WAV, raw audio or lines of numbers, and decode it. Only the reader that it needs is imported."""
    start = at_least(_SIGNATURE_BYTES, b"", blocks)
    blocks = chain([start], blocks)
    if not start:
        raise InvalidInputError("nothing came on standard input")
    is_wav = start.startswith(_WAV_SIGNATURES)
    if not (is_wav or raw):
        return _matched(_lines(blocks, context, "for raw audio, give --raw"), context)

    from app.cli.live import audio

    if raw and not is_wav:
        return _matched(audio.read_raw(blocks, raw, len(context.options.channels or context.channels)), context)
    return _matched(_mixed_down(audio.read_wav(blocks), context), context)


def standard_input() -> Iterator[bytes]:
    """Yield blocks of standard input unbuffered, so that each sample is passed on as soon as it arrives."""
    while block := os.read(sys.stdin.fileno(), _BLOCK_BYTES):
        yield block


def _lines(blocks: Iterator[bytes], context: ReadContext, advice: str) -> Feed:
    from app.cli.live import lines

    try:
        return lines.read_lines(blocks, context, lambda warning: warn([warning]))
    except lines.NoLinesError as error:
        raise InvalidInputError(f"{error}; {advice}") from None


def _matched(feed: Feed, context: ReadContext) -> Feed:
    feed = _with_rate(_with_channels(feed, context), context)
    warn(context.warnings)
    return feed


def _mixed_down(feed: Feed, context: ReadContext) -> Feed:
    if context.options.channels or not needs_mono(unnamed(feed.count), context):
        return feed
    context.warn(MIXED_DOWN)
    return replace(feed, chunks=(chunk.mean(axis=1, keepdims=True) for chunk in feed.chunks), count=1)


def _with_channels(feed: Feed, context: ReadContext) -> Feed:
    # Each channel's only sample is its position, which shows what becomes of it.
    names = feed.names or unnamed(feed.count)
    event = selected(Event(signals={name: [at] for at, name in enumerate(names)}, units=feed.units), context)
    positions = [int(samples[0]) for samples in event.channels.values()]
    chunks = (chunk[:, positions] for chunk in feed.chunks)
    units = event.units | units_by_channel(context.options.units, event.channels)
    return replace(feed, chunks=chunks, count=len(positions), names=list(event.channels), units=units)


def _with_rate(feed: Feed, context: ReadContext) -> Feed:
    given, own = context.options.sample_rate, set(context.known.rates.values())
    if feed.rate and feed.is_rate_exact:
        return feed
    if isinstance(given, float | int):
        return replace(feed, rate=given)
    if feed.rate and not any(abs(feed.rate / rate - 1) < _NEAR_RATE for rate in own):
        context.warn(f'the first timestamps suggest {feed.rate:.3g} Hz; if that is wrong, give "sample_rate"')
        return replace(feed, rate=float(f"{feed.rate:.3g}"))
    if len(own) > 1:
        raise InvalidInputError('the dictionary\'s channels differ in rate; give "sample_rate" for the rows')
    if own and not feed.rate:
        context.warn(f'the dictionary\'s rate of {min(own):g} Hz was assumed; if wrong, give "sample_rate"')
    return replace(feed, rate=None)

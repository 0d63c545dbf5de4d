"""Reading standard input as a live signal, with its channels and rate matched to a dictionary's."""

import os
import sys
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

from app.cli.access import known_from, local_settings
from app.cli.live import audio, lines
from app.cli.live.feed import Feed, at_least
from app.cli.output import warn
from app.readers.file import ReadContext, ReadOptions
from app.readers.naming import MIXED_DOWN, needs_mono, selected
from app.web.validation import validate
from solver import Event, InvalidInputError
from solver.events.event import units_by_channel
from solver.events.names import unnamed
from sparsefuse.client.records import Summary

_BLOCK_BYTES = 2**16
_SIGNATURE_BYTES = 4
# A rough rate this near to the dictionary's is the dictionary's.
_NEAR_RATE = 0.1


def read_input(blocks: Iterator[bytes], summary: Summary, given: dict[str, Any], raw: str | None) -> Feed:
    """Detect WAV, raw audio or lines of numbers, and decode it for a dictionary. `given` holds the reading options."""
    context = ReadContext(validate(ReadOptions, given), local_settings(), known_from(summary))

    start = at_least(_SIGNATURE_BYTES, b"", blocks)
    blocks = chain([start], blocks)
    if not start:
        raise InvalidInputError("nothing came on standard input")
    if audio.is_wav(start):
        feed = _mixed_down(audio.read_wav(blocks), context)
    elif raw:
        feed = audio.read_raw(blocks, raw, len(context.options.channels or context.channels))
    else:
        feed = lines.read_lines(blocks, context, lambda warning: warn([warning]))
    feed = _with_rate(_with_channels(feed, context), context)
    warn(context.warnings)
    return feed


def standard_input() -> Iterator[bytes]:
    """Yield blocks of standard input unbuffered, so that each sample is passed on as soon as it arrives."""
    while block := os.read(sys.stdin.fileno(), _BLOCK_BYTES):
        yield block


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

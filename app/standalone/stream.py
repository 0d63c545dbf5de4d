"""A live signal, followed in this process as `/stream` would follow it."""

import threading
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain
from typing import Any

from app.core.predictor import Predictor
from app.core.streaming import Layout, StreamOptions, pushed
from app.settings import Settings
from app.standalone.adapting import client_errors, fields_of, record_of
from solver.timeline.listening import Listener, LiveUpdate
from solver.timeline.tracker import ResumePoint
from sparsefuse.client import records
from sparsefuse.client.streaming.backlog import Backlog
from sparsefuse.client.streaming.chunks import SAMPLE_BYTES, with_channel_names

# A wait for samples is cut into pieces this long, so that Ctrl+C is noticed on every system.
_WAIT_SECONDS = 0.5


def stream_events(
    predictor: Predictor,
    settings: Settings,
    fields: dict[str, Any],
    chunks: Iterable[Any],
    on_now: Callable[[records.Now], None],
    on_start: Callable[[records.Stretch], None] | None,
) -> Iterator[records.Stretch]:
    """Yield the events in the chunks as they end, and report their starts and the state in between."""
    for update in _updates(predictor, settings, fields, chunks):
        if on_start:
            for event in update.started:
                on_start(record_of(records.Stretch, {"type": "start", **vars(event)}))
        for event in update.events:
            yield record_of(records.Stretch, {"type": "event", **vars(event)})
        if update.now:
            on_now(record_of(records.Now, {"type": "now", **vars(update.now)}))


def _updates(
    predictor: Predictor, settings: Settings, fields: dict[str, Any], chunks: Iterable[Any]
) -> Iterator[LiveUpdate]:
    axes = fields.pop("layout", None)
    chunks, fields = with_channel_names(chunks, fields)
    with client_errors():
        options = fields_of(StreamOptions, fields)
        layout = Layout.of(options, predictor.version.dictionary, settings)
        predictor.classifier.check_method(options.model, options.params)
        listener = Listener(partial(options.classify_with, predictor.classifier), layout.source, options, ResumePoint())
        yield LiveUpdate([], listener.now(), [], [], [])
        backlog = Backlog.reading(chunks, layout.sent, axes)
        try:
            frames = _frames(backlog, SAMPLE_BYTES * len(layout.sent))
            yield from chain.from_iterable(pushed(listener, layout.from_bytes(frame), settings) for frame in frames)
        finally:
            backlog.abandon()
        yield from listener.finish()
    if backlog.failure:
        raise backlog.failure


def _frames(backlog: Backlog, row_bytes: int) -> Iterator[bytes]:
    """Yield all the rows that have come since the last frame. None need be kept, since none is ever sent again."""
    rows, never = 0, threading.Event()
    while (frame := backlog.next_frame(never, _WAIT_SECONDS)) is not None:
        rows += len(frame) // row_bytes
        backlog.confirm(rows)
        backlog.forget_before(rows)
        if frame:
            yield frame

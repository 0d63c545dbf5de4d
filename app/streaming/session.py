"""One stream's work: messages in, messages out. It knows nothing of sockets, and runs off the event loop."""

import logging
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from app.core.streaming import Layout, pushed
from app.streaming.opening import Opening, resume_from
from app.web.bodies import parse_json
from app.web.state import State
from models_store import Version
from solver import Classifier, InvalidInputError, SparsefuseError
from solver.common.arrays import Arrays
from solver.timeline.listening import Listener, LiveUpdate, Now
from solver.timeline.stretches import Stretch
from solver.timeline.tracker import ResumePoint

logger = logging.getLogger("sparsefuse")

Message = dict[str, Any]

# A long frame is processed in slices of about this time, so that other streams can run in between.
_TIME_SLICE_SECONDS = 0.02
# During a long frame, a "now" message goes out this often: only sending shows that the client has gone.
_LONGEST_SILENCE_SECONDS = 1


class Session:
    """The state of one stream, which turns its frames into "event" and "now" messages."""

    def __init__(self, opening: Opening, version: Version, service: State) -> None:
        self._settings, self._metrics, self._recorder = service.settings, service.metrics, service.recorder
        self._store, self._version, self._key_name = service.store, version, service.caller.name
        self._layout = Layout.of(opening, version.dictionary, service.settings)
        classifier = Classifier(version.dictionary, service.store.cache, service.settings)
        resume_point = opening.resume.resume_point() if opening.resume else ResumePoint()
        batcher = service.streams.batcher(version, classifier, opening)
        self._listener = Listener(batcher.classify, self._layout.source, opening, resume_point)
        self._announces = opening.announce
        self._work: Iterator[LiveUpdate] | None = None
        self._now_sent_at = time.monotonic()
        self.has_ended = False

    @property
    def is_busy(self) -> bool:
        """Whether work is left for `step` to do."""
        return self._work is not None

    def look_up_review(self) -> None:
        """Read again whether the dictionary is under review, which may change while a stream stays on its version."""
        with suppress(SparsefuseError):
            self._version = replace(self._version, review=self._store.queries(self._version.name).current_review())

    def initial_message(self) -> Message:
        """Build the first "now" message, which also names the stream's version, channels, mode and delay."""
        return self._now(self._listener.now()) | {
            "dictionary": self._version.name,
            "version": self._version.number,
            "version_id": self._version.id,
            "channels": self._layout.sent,
            "mode": self._listener.tracker.mode,
            "method": self._listener.tracker.method,
            "unit": "seconds" if self._layout.source.rate else "samples",
            "delay": self._listener.delay,
        }

    def start_frame(self, frame: bytes | str) -> list[Message]:
        """Start processing a frame, and return the first messages. Call `step` for the rest while `is_busy`."""
        signals = self._signals_in(frame)
        if signals is None:
            return self.end()
        if not signals:  # it only keeps the stream open
            return [self._now(self._listener.now())]
        self._metrics.record_stream(self._version.name, samples=sum(map(len, signals.values())))
        self._work = pushed(self._listener, signals, self._settings)
        return self.step()

    def end(self) -> list[Message]:
        """End the stream, and start reporting what is still open. Call `step` for the rest while `is_busy`."""
        self.has_ended, self._work = True, self._listener.finish()
        return self.step()

    def step(self) -> list[Message]:
        """Go on with the work for about one time slice, and return the messages that it produced."""
        assert self._work is not None
        started, messages = time.monotonic(), []
        for events, now, answers, answered, begun in self._work:
            self._recorder.submit(self._version, answered, "stream")
            self._metrics.record(self._version.name, answers)
            self._record(events)
            messages += [{"type": "start", **vars(event)} for event in begun if self._announces]
            messages += [{"type": "event", **vars(event)} for event in events]
            messages += [self._now(now)] if now else []
            if time.monotonic() - started > _TIME_SLICE_SECONDS:
                is_due = started - self._now_sent_at > _LONGEST_SILENCE_SECONDS and not self.has_ended
                return [*messages, self._now(self._listener.now())] if is_due else messages
        self._work = None
        return messages

    def _record(self, events: list[Stretch]) -> None:
        source = {"dictionary": self._version.name, "version": self._version.number, "key": self._key_name}
        for event in events:
            self._metrics.record_stream(self._version.name, events=1)
            logger.info("event", extra={"fields": {**source, "label": event.label, "answer_status": event.status}})

    def _signals_in(self, frame: bytes | str) -> Arrays | None:
        """Decode a frame into samples by channel, or return None for the message that ends the stream."""
        if isinstance(frame, bytes):
            return self._layout.from_bytes(frame) if frame else {}
        document = parse_json(frame.encode(), self._settings, "a message")
        if document.keys() == {"signals"}:
            return self._layout.from_json(document["signals"])
        if document.keys() == {"end"} and document["end"] is True:
            return None
        raise InvalidInputError('a message is binary samples, {"signals": {...}} or {"end": true}')

    def _now(self, now: Now) -> Message:
        self._now_sent_at = time.monotonic()
        return {
            "type": "now",
            **vars(now),
            "resume": resume_from(self._listener.tracker.resume_point, self._version.id),
        }

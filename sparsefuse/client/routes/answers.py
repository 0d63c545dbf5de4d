"""Asking about recordings."""

from collections.abc import Callable, Iterable, Iterator
from typing import Unpack

from sparsefuse.client import options, records
from sparsefuse.client.inputs.data import Data
from sparsefuse.client.inputs.paths import AnyPath
from sparsefuse.client.routes.common import WAV, Routes, saved, with_event, with_events


class AnswerRoutes(Routes):
    def classify(self, name: str, event: Data, **given: Unpack[options.Classify]) -> records.Answer:
        return self._service.fetch(
            records.Answer, "POST", "/classify", with_event({**given, "dictionary": name}, event)
        )

    def classify_batch(self, name: str, events: Data, **given: Unpack[options.Batch]) -> records.Answers:
        body = with_events({**given, "dictionary": name}, events)
        return self._service.fetch(records.Answers, "POST", "/classify/batch", body)

    def scan(self, name: str, recording: Data, **given: Unpack[options.Scan]) -> records.Scan:
        """Say what happened when in a long recording."""
        return self._service.fetch(records.Scan, "POST", "/scan", with_event({**given, "dictionary": name}, recording))

    def stream(
        self,
        name: str,
        chunks: Iterable[Data],
        *,
        on_now: Callable[[records.Now], None] = lambda now: None,
        **given: Unpack[options.Stream],
    ) -> Iterator[records.Stretch]:
        """The events of a live signal, each as soon as it is over. `on_now` is told what is going on.

        A chunk is a channels x samples array, one row, a mapping or a DataFrame. Another thread takes them.
        """
        from sparsefuse.client.streaming.stream import Stream  # NumPy and websockets, which the rest can do without

        fields = {field: value for field, value in given.items() if value is not None}
        return Stream(self._service, {**fields, "dictionary": name}, on_now).events(chunks)

    def inspect(self, data: Data, **given: Unpack[options.Inspect]) -> records.Inspection:
        """How `upload` would read this. Nothing is stored."""
        return self._service.fetch(records.Inspection, "POST", "/recordings/inspect", with_events(given, data))

    def sound(self, recording: Data, path: AnyPath | None = None, **given: Unpack[options.Reading]) -> bytes:
        """Any recording as a WAV file to listen to. With `path`, it is also written there."""
        return saved(self._service.download("/recordings/sound", WAV, with_event(given, recording)), path)

    def propose(
        self, recording: Data, *, dictionary: str | None = None, **given: Unpack[options.Propose]
    ) -> records.Proposals:
        """Learn from the `spans` that are labelled in a recording, and from a dictionary, and propose the rest."""
        body = with_event({**given, "dictionary": dictionary}, recording)
        return self._service.fetch(records.Proposals, "POST", "/recordings/propose", body)

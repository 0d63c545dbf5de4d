"""Classifying, scanning and inspecting recordings."""

from collections.abc import Callable, Iterable, Iterator
from typing import Unpack

from sparsefuse.client import options, records
from sparsefuse.client.inputs.data import Data
from sparsefuse.client.inputs.paths import AnyPath
from sparsefuse.client.routes.common import WAV, Routes, saved, with_event, with_events


class AnswerRoutes(Routes):
    """The client's methods for classifying, scanning and inspecting recordings."""

    def classify(self, name: str, event: Data, **given: Unpack[options.Classify]) -> records.Answer:
        """Classify one event with the dictionary `name`.

        The event is a path, a file's bytes, a channels x samples array, a mapping of channels or a DataFrame.
        """
        return self._service.fetch(
            records.Answer, "POST", "/classify", with_event({**given, "dictionary": name}, event)
        )

    def classify_batch(self, name: str, events: Data, **given: Unpack[options.Batch]) -> records.Answers:
        """Classify many events in one request. The answers are in the order of the events."""
        body = with_events({**given, "dictionary": name}, events)
        return self._service.fetch(records.Answers, "POST", "/classify/batch", body)

    def scan(self, name: str, recording: Data, **given: Unpack[options.ScanNow]) -> records.Scan:
        """Detect and classify the events in a long recording."""
        return self._service.fetch(records.Scan, "POST", "/scan", with_event({**given, "dictionary": name}, recording))

    def scan_batch(self, name: str, recordings: Data, **given: Unpack[options.ScanNow]) -> records.Scans:
        """Scan many recordings in one request: a folder, a glob or a list of paths. A bad one gets an `error`."""
        body = with_events({**given, "dictionary": name}, recordings)
        return self._service.fetch(records.Scans, "POST", "/scan/batch", body)

    def stream(
        self,
        name: str,
        chunks: Iterable[Data],
        *,
        on_now: Callable[[records.Now], None] = lambda now: None,
        on_start: Callable[[records.Stretch], None] | None = None,
        **given: Unpack[options.Stream],
    ) -> Iterator[records.Stretch]:
        """Classify a live signal, and yield each event as soon as it ends. `on_now` gets the state in between.

        `on_start` gets each event once it is known, which for a lasting one is long before its end.
        A chunk is a channels x samples array, one row, a mapping or a DataFrame. `chunks` is read in another thread.
        """
        from sparsefuse.client.streaming.stream import Stream  # NumPy and websockets, which the rest can do without

        fields = {field: value for field, value in given.items() if value is not None}
        return Stream(self._service, {**fields, "dictionary": name}, on_now, on_start).events(chunks)

    def inspect(self, data: Data, **given: Unpack[options.Inspect]) -> records.Inspection:
        """Report how `upload` would read this data. Nothing is stored."""
        return self._service.fetch(records.Inspection, "POST", "/recordings/inspect", with_events(given, data))

    def sound(
        self, recording: Data, path: AnyPath | None = None, **given: Unpack[options.ReadingForDictionary]
    ) -> bytes:
        """Convert any recording to a WAV file to listen to. With `path`, it is also written there."""
        return saved(self._service.download("/recordings/sound", WAV, with_event(given, recording)), path)

    def propose(
        self, recording: Data, *, dictionary: str | None = None, **given: Unpack[options.Propose]
    ) -> records.Proposals:
        """Propose labels for the rest of a recording, from its labelled `spans` and from a dictionary."""
        body = with_event({**given, "dictionary": dictionary}, recording)
        return self._service.fetch(records.Proposals, "POST", "/recordings/propose", body)

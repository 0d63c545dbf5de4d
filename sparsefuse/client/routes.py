"""A method for each route of the service."""

import os
import time
import urllib.parse
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import takewhile
from pathlib import Path
from typing import Any, Self, Unpack

from sparsefuse.client import options, records
from sparsefuse.client.bodies import Body, body_of
from sparsefuse.client.connection import Connection, Parsed, Progress
from sparsefuse.client.inputs.data import Data, files_of_background, files_of_many, files_of_one
from sparsefuse.client.inputs.labels import Labels
from sparsefuse.client.inputs.paths import AnyPath, File, naming_file_errors
from sparsefuse.errors import InvalidInputError, JobError, ServiceError, SparsefuseError, UnreachableError

DEFAULT_URL = "http://127.0.0.1:8000"
_POLL_SECONDS = 0.4
_WAV = "audio/wav"


class Client:
    """Talks to a running service. It may be shared between threads.

    `url` and `api_key` default to SPARSEFUSE_URL and SPARSEFUSE_API_KEY. `timeout` is the longest silence, in seconds.
    When the service asks for a pause, the client waits and tries again, for up to `retry_seconds` in all.
    `progress` is called with the share done and what is under way, during uploads and jobs.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = 3600,
        retry_seconds: float = 30,
        progress: Progress = lambda share, stage: None,
    ) -> None:
        if url is None:  # an empty one is a slip, and must not reach another service
            url = os.environ.get("SPARSEFUSE_URL") or DEFAULT_URL
        key = api_key or os.environ.get("SPARSEFUSE_API_KEY") or os.environ.get("SPARSEFUSE_READ_ONLY_API_KEY")
        self._service = Connection(url, key, timeout, retry_seconds, progress)
        self._progress = progress

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._service.close()

    # Dictionaries

    def upload(
        self, name: str, data: Data, labels: Labels = None, *, groups: Labels = None, **given: Unpack[options.Upload]
    ) -> records.Summary:
        """Make a new version from labelled events."""
        return self._service.fetch(records.Summary, "PUT", _dictionary(name), _with_events(given, data, labels, groups))

    def add(
        self, name: str, data: Data, labels: Labels = None, *, groups: Labels = None, **given: Unpack[options.Addition]
    ) -> records.Summary:
        """Make a new version with these events added."""
        body = _with_events(given, data, labels, groups)
        return self._service.fetch(records.Summary, "POST", f"{_dictionary(name)}/events", body, repeatable=False)

    def correct(
        self,
        name: str,
        *,
        relabel: Mapping[int, options.Text] | None = None,
        remove: Iterable[int] | None = None,
        rename: Mapping[str, options.Text] | None = None,
        version: int | None = None,
    ) -> records.Summary:
        """Make a new version with events relabelled or removed, by their indices, and classes renamed or merged.

        If `version` is given and is no longer the current one, this raises `ConflictError` and changes nothing.
        """
        fields = {"relabel": _with_text_keys(relabel), "remove": list(() if remove is None else remove)}
        body = body_of({**fields, "rename": _with_text_keys(rename), "version": version})
        return self._service.fetch(records.Summary, "PATCH", f"{_dictionary(name)}/events", body, repeatable=False)

    def dictionaries(self) -> records.Listing:
        return self._service.fetch(records.Listing, "GET", "/dictionaries")

    def summary(self, name: str, version: int | None = None) -> records.Summary:
        return self._service.fetch(records.Summary, "GET", _dictionary(name), version=version)

    def versions(self, name: str) -> list[records.Summary]:
        """Oldest first."""
        return self._service.fetch(records.History, "GET", f"{_dictionary(name)}/versions").versions

    def rollback(self, name: str, version: int | None = None) -> records.Summary:
        """Make `version` the current one; by default the one before it. No version is removed."""
        body = body_of({"version": self._previous_version(name) if version is None else version})
        return self._service.fetch(records.Summary, "PUT", f"{_dictionary(name)}/current", body)

    def prune(self, name: str, keep: int) -> list[records.Summary]:
        """Remove all but the `keep` newest versions and the current one. Returns those that stay."""
        return self._service.fetch(records.History, "DELETE", f"{_dictionary(name)}/versions", keep=keep).versions

    def export(self, name: str, path: AnyPath | None = None, *, version: int | None = None) -> bytes:
        """The events and options as an .npz file that `upload` takes back. With `path`, it is also written there."""
        return _saved(self._service.download(f"{_dictionary(name)}/export", version=version), path)

    def delete(self, name: str) -> None:
        """Remove the dictionary with all its versions."""
        self._service.delete(_dictionary(name))

    def events(self, name: str, version: int | None = None) -> list[records.MappedEvent]:
        return self._service.fetch(records.EventMap, "GET", f"{_dictionary(name)}/events", version=version).events

    def event(
        self,
        name: str,
        index: int,
        *,
        version: int | None = None,
        points: int | None = None,
        channel: str | None = None,
    ) -> records.DrawnEvent:
        """One training event's waveforms, thinned to about `points` a channel, and the spectrogram of a channel."""
        path = f"{_dictionary(name)}/events/{_escaped(index)}"
        return self._service.fetch(records.DrawnEvent, "GET", path, version=version, points=points, channel=channel)

    def event_sound(
        self,
        name: str,
        index: int,
        path: AnyPath | None = None,
        *,
        version: int | None = None,
        channel: str | None = None,
    ) -> bytes:
        """One training event as a WAV file to listen to. With `path`, it is also written there."""
        route = f"{_dictionary(name)}/events/{_escaped(index)}/sound"
        return _saved(self._service.download(route, _WAV, version=version, channel=channel), path)

    def samples(self, name: str) -> list[str]:
        """The names of the sample recordings that the service offers for this dictionary."""
        return self._service.fetch(records.Samples, "GET", f"{_dictionary(name)}/samples").samples

    def sample(self, name: str, file: str) -> bytes:
        return self._service.download(f"{_dictionary(name)}/samples/{_escaped(file)}")

    # Review

    def keep_queries(self, name: str, keep: int) -> records.Review:
        """From now on, keep that many of the last queries. 0 stops it, and removes those that were kept."""
        return self._service.fetch(records.Review, "PUT", _review(name), body_of({"keep": keep}))

    def review(self, name: str) -> records.Review:
        """The kept queries, the least sure first, and figures over them."""
        return self._service.fetch(records.Review, "GET", _review(name))

    def decide(
        self, name: str, *, add: Mapping[str, options.Text] | None = None, dismiss: Iterable[str] | None = None
    ) -> records.Summary:
        """Add kept queries under their right labels, as one new version, and dismiss others. Both go by id."""
        body = body_of({"add": add, "dismiss": list(dismiss or ())})
        return self._service.fetch(records.Summary, "POST", _review(name), body)

    def query(self, name: str, id: str, *, points: int | None = None, channel: str | None = None) -> records.Drawing:
        """Like `event`, for a kept query."""
        path = f"{_review(name)}/{_escaped(id)}"
        return self._service.fetch(records.Drawing, "GET", path, points=points, channel=channel)

    def query_sound(self, name: str, id: str, path: AnyPath | None = None, *, channel: str | None = None) -> bytes:
        """Like `event_sound`, for a kept query."""
        return _saved(self._service.download(f"{_review(name)}/{_escaped(id)}/sound", _WAV, channel=channel), path)

    # Answers

    def classify(self, name: str, event: Data, **given: Unpack[options.Classify]) -> records.Answer:
        return self._service.fetch(
            records.Answer, "POST", "/classify", _with_event({**given, "dictionary": name}, event)
        )

    def classify_batch(self, name: str, events: Data, **given: Unpack[options.Batch]) -> records.Answers:
        body = _with_events({**given, "dictionary": name}, events)
        return self._service.fetch(records.Answers, "POST", "/classify/batch", body)

    def scan(self, name: str, recording: Data, **given: Unpack[options.Scan]) -> records.Scan:
        """Say what happened when in a long recording."""
        return self._service.fetch(records.Scan, "POST", "/scan", _with_event({**given, "dictionary": name}, recording))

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
        return self._service.fetch(records.Inspection, "POST", "/recordings/inspect", _with_events(given, data))

    def sound(self, recording: Data, path: AnyPath | None = None, **given: Unpack[options.Reading]) -> bytes:
        """Any recording as a WAV file to listen to. With `path`, it is also written there."""
        return _saved(self._service.download("/recordings/sound", _WAV, _with_event(given, recording)), path)

    def propose(
        self, recording: Data, *, dictionary: str | None = None, **given: Unpack[options.Propose]
    ) -> records.Proposals:
        """Learn from the `spans` that are labelled in a recording, and from a dictionary, and propose the rest."""
        body = _with_event({**given, "dictionary": dictionary}, recording)
        return self._service.fetch(records.Proposals, "POST", "/recordings/propose", body)

    # Jobs. The first four wait for the result, and Ctrl+C cancels their job.

    def tune(self, name: str, *, background: Data = None, **given: Unpack[options.Tune]) -> records.Tuning:
        """Search for the best settings, and make them the current version. What you give is pinned."""
        return self._result(records.Tuning, self.start_tune(name, background=background, **given))

    def evaluate(
        self,
        name: str,
        data: Data = None,
        labels: Labels = None,
        *,
        background: Data = None,
        **given: Unpack[options.Evaluate],
    ) -> records.Evaluation:
        """Measure accuracy on a labelled test set, or without one by cross-validation."""
        return self._result(records.Evaluation, self.start_evaluate(name, data, labels, background=background, **given))

    def classify_bulk(self, name: str, events: Data, **given: Unpack[options.Bulk]) -> records.Answers:
        """Like `classify_batch`, with no deadline."""
        return self._result(records.Answers, self.start_classify(name, events, **given))

    def scan_long(self, name: str, recording: Data, **given: Unpack[options.Scan]) -> records.Scan:
        """Like `scan`, with no deadline."""
        return self._result(records.Scan, self.start_scan(name, recording, **given))

    def start_tune(self, name: str, *, background: Data = None, **given: Unpack[options.Tune]) -> records.Job:
        return self._start(name, "tune", _with_background(given, background))

    def start_evaluate(
        self,
        name: str,
        data: Data = None,
        labels: Labels = None,
        *,
        background: Data = None,
        **given: Unpack[options.Evaluate],
    ) -> records.Job:
        if data is None and labels is not None:
            raise InvalidInputError("there are labels, but no events for them")
        test = [] if data is None else files_of_many(data, labels, layout=given.get("layout"))
        return self._start(name, "evaluate", _with_background(given, background, test))

    def start_classify(self, name: str, events: Data, **given: Unpack[options.Bulk]) -> records.Job:
        return self._start(name, "classify", _with_events(given, events))

    def start_scan(self, name: str, recording: Data, **given: Unpack[options.Scan]) -> records.Job:
        return self._start(name, "scan", _with_event(given, recording))

    def job(self, job: records.Job | str) -> records.Job:
        """The job's present state. `job` may be its id."""
        return self._service.fetch(records.Job, "GET", _job(job))

    def cancel(self, job: records.Job | str) -> records.Job:
        return self._service.fetch(records.Job, "DELETE", _job(job))

    def report(self, job: records.Job | str, path: AnyPath | None = None) -> str:
        """A finished evaluation as an HTML page. With `path`, it is also written there."""
        return _saved(self._service.download(f"{_job(job)}/report", "text/html"), path).decode()

    def wait(self, job: records.Job | str, timeout: float | None = None) -> records.Job:
        """The job once it is done, with its `result`. After `timeout` seconds this raises, and the job goes on."""
        started = time.monotonic()
        while (latest := self.job(job)).state in ("queued", "running"):
            if timeout is not None and time.monotonic() - started >= timeout:
                raise JobError(f"job {latest.id} is still {latest.state} after {timeout:g} s", "job_unfinished")
            self._progress(latest.progress, latest.stage)
            time.sleep(_POLL_SECONDS)
        if latest.state == "cancelled":
            raise JobError("the job was cancelled", "job_cancelled")
        if latest.state != "done":
            raise JobError(f"the job failed: {latest.error}", "job_failed")
        return latest

    # The service

    def is_live(self) -> bool:
        return self._answers("/health/live")

    def is_ready(self) -> bool:
        return self._answers("/health/ready")

    def metrics(self) -> str:
        """In Prometheus's format."""
        return self._service.request("GET", "/metrics").text

    def _answers(self, path: str) -> bool:
        with suppress(UnreachableError):
            return self._service.send_once("GET", path).is_success
        return False

    def _previous_version(self, name: str) -> int:
        earlier = [summary.version for summary in takewhile(lambda summary: not summary.current, self.versions(name))]
        if not earlier:
            raise InvalidInputError(f'"{name}" has no version before its current one')
        return earlier[-1]

    def _start(self, name: str, kind: str, body: Body) -> records.Job:
        return self._service.fetch(records.Job, "POST", f"{_dictionary(name)}/{kind}", body, repeatable=False)

    def _result(self, kind: type[Parsed], job: records.Job) -> Parsed:
        try:
            result = self.wait(job).result
        except KeyboardInterrupt:
            with suppress(SparsefuseError):
                self.cancel(job)
            raise
        try:
            return kind.model_validate(result)
        except ValueError as error:
            raise ServiceError("the job's result has another form; use the service's release of sparsefuse") from error


def _with_event(fields: Mapping[str, Any], event: Data) -> Body:
    return body_of(fields, files_of_one(event, fields.get("layout")), many=False)


def _with_events(fields: Mapping[str, Any], data: Data, labels: Labels = None, groups: Labels = None) -> Body:
    if fields.get("spans") is not None and labels is None and groups is None:  # they are about one recording
        return _with_event(fields, data)
    return body_of(fields, files_of_many(data, labels, groups, fields.get("layout")))


def _with_background(fields: Mapping[str, Any], background: Data, test: Sequence[File] = ()) -> Body:
    return body_of(fields, test, files_of_background(background, fields.get("layout")))


def _dictionary(name: str) -> str:
    return f"/dictionaries/{_escaped(name)}"


def _review(name: str) -> str:
    return f"{_dictionary(name)}/review"


def _with_text_keys(mapping: Mapping[Any, options.Text] | None) -> dict[str, options.Text]:
    """JSON takes no NumPy number as a key."""
    return {} if mapping is None else {str(key): value for key, value in mapping.items()}


def _saved(content: bytes, path: AnyPath | None) -> bytes:
    if path is not None:
        with naming_file_errors("write", path):
            Path(os.path.expanduser(path)).write_bytes(content)
    return content


def _job(job: records.Job | str) -> str:
    return f"/jobs/{_escaped(job.id if isinstance(job, records.Job) else job)}"


def _escaped(name: object) -> str:
    """As one part of a path. The service unescapes a slash before it routes, so that would reach another route."""
    text = str(name)
    if not text or "/" in text:
        raise InvalidInputError(f"{text!r} cannot be a name: it is empty or holds a slash")
    return urllib.parse.quote(text, safe="", errors="replace").replace(".", "%2E")

"""Work that runs as a job. The first five methods wait for the result, and Ctrl+C cancels their job."""

import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Unpack

from sparsefuse.client import options, records
from sparsefuse.client.bodies import Body
from sparsefuse.client.connection import Parsed
from sparsefuse.client.inputs.data import Data
from sparsefuse.client.inputs.labels import Labels
from sparsefuse.client.inputs.paths import AnyPath
from sparsefuse.client.routes.common import (
    Routes,
    dictionary_path,
    escaped,
    guard_headers,
    saved,
    with_background,
    with_event,
    with_events,
    with_test_set,
    without_guards,
)
from sparsefuse.errors import JobError, ServiceError, SparsefuseError

_POLL_SECONDS = 0.4


class JobRoutes(Routes):
    """The client's methods for work that runs as a job."""

    def tune(self, name: str, *, background: Data = None, **given: Unpack[options.Tune]) -> records.Tuning:
        """Search for the best settings, and make them the current version. Options that you give stay fixed."""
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
        """Classify many events as a job, and wait for it. Unlike `classify_batch`, it has no time limit."""
        return self._result(records.Answers, self.start_classify(name, events, **given))

    def scan_long(self, name: str, recording: Data, **given: Unpack[options.Scan]) -> records.Scan:
        """Scan a long recording as a job, and wait for it. Unlike `scan`, it has no time limit."""
        return self._result(records.Scan, self.start_scan(name, recording, **given))

    def upload_long(
        self, name: str, data: Data, labels: Labels = None, *, groups: Labels = None, **given: Unpack[options.Upload]
    ) -> records.Summary:
        """Upload labelled events as a job, and wait for it. Unlike in `upload`, training has no time limit."""
        job = self.start_upload(name, data, labels, groups=groups, **given)
        return self._seen.note(self._result(records.Summary, job))

    def start_upload(
        self, name: str, data: Data, labels: Labels = None, *, groups: Labels = None, **given: Unpack[options.Upload]
    ) -> records.Job:
        """Start the job of `upload_long`, and return it without waiting."""
        return self._start(name, "upload", with_events(without_guards(given), data, labels, groups), given)

    def start_tune(self, name: str, *, background: Data = None, **given: Unpack[options.Tune]) -> records.Job:
        """Start the job of `tune`, and return it without waiting."""
        return self._start(name, "tune", with_background(without_guards(given), background), given)

    def start_evaluate(
        self,
        name: str,
        data: Data = None,
        labels: Labels = None,
        *,
        background: Data = None,
        **given: Unpack[options.Evaluate],
    ) -> records.Job:
        """Start the job of `evaluate`, and return it without waiting."""
        return self._start(name, "evaluate", with_test_set(without_guards(given), data, labels, background), given)

    def start_classify(self, name: str, events: Data, **given: Unpack[options.Bulk]) -> records.Job:
        """Start the job of `classify_bulk`, and return it without waiting."""
        return self._start(name, "classify", with_events(without_guards(given), events), given)

    def start_scan(self, name: str, recording: Data, **given: Unpack[options.Scan]) -> records.Job:
        """Start the job of `scan_long`, and return it without waiting."""
        return self._start(name, "scan", with_event(without_guards(given), recording), given)

    def jobs(
        self, dictionary: str | None = None, *, state: str | None = None, limit: int | None = None
    ) -> list[records.Job]:
        """List the newest jobs, by default 100, without their results."""
        return self._service.fetch(
            records.JobList, "GET", "/jobs", dictionary=dictionary, state=state, limit=limit
        ).jobs

    def job(self, job: records.Job | str) -> records.Job:
        """Fetch a job's present state. `job` may be its id."""
        return self._service.fetch(records.Job, "GET", _job_path(job))

    def cancel(self, job: records.Job | str) -> records.Job:
        """Cancel a job, and return its state. `job` may be its id."""
        return self._service.fetch(records.Job, "DELETE", _job_path(job))

    def report(self, job: records.Job | str, path: AnyPath | None = None) -> str:
        """Fetch a finished evaluation as an HTML page. With `path`, it is also written there."""
        return saved(self._service.download(f"{_job_path(job)}/report", "text/html"), path).decode()

    def wait(self, job: records.Job | str, timeout: float | None = None) -> records.Job:
        """Wait until a job is done, and return it with its `result`.

        This raises `JobError` if the job fails or is cancelled. It also does after `timeout` seconds, and the job then
        keeps running.
        """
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

    def _start(self, name: str, kind: str, body: Body, given: Mapping[str, Any]) -> records.Job:
        path = f"{dictionary_path(name)}/{kind}"
        return self._service.fetch(records.Job, "POST", path, body, repeatable=False, headers=guard_headers(given))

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


def _job_path(job: records.Job | str) -> str:
    return f"/jobs/{escaped(job.id if isinstance(job, records.Job) else job)}"

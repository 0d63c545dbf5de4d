"""Start, follow and cancel jobs."""

from dataclasses import replace
from typing import Any, Literal

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from app.core.events import EventFields, ManyEventsFields, gather, read_one_event
from app.core.uploading import Upload, read_upload
from app.readers.file import File, Reading, ReadOptions
from app.report.page import html_report
from app.web import examples
from app.web.bodies import Body
from app.web.fields import Name
from app.web.openapi import takes
from app.web.responses import json_response
from app.web.state import Service, State
from models_store import NotFoundError, Version
from models_store.job_requests import JobRequest
from models_store.store import check_name
from solver import InvalidInputError
from solver.classify.options import ClassifyOptions
from solver.classify.queries import prepare
from solver.common.options import Count, Options
from solver.evaluation import evaluate as evaluation
from solver.evaluation import timeline
from solver.evaluation.options import EvaluateOptions
from solver.learning.fitting import with_roles_settled
from solver.learning.training_set import training_set
from solver.timeline.options import ScanOptions
from solver.tuning import search
from solver.tuning.options import TuneOptions

router = APIRouter(tags=["jobs"])


class Job(BaseModel):
    """The state of a background job: its progress, and once it has ended, its result or error."""

    id: str
    kind: str
    dictionary: str
    version: int
    """The version that the job works on. An upload has 0, and an empty fingerprint."""
    fingerprint: str
    created: str
    state: Literal["queued", "running", "done", "failed", "cancelled"]
    progress: float
    stage: str
    result: dict[str, Any] | None
    error: str | None
    renewed: float


class WithBackground(Options):
    """The field with which a tune or an evaluation is given background noise."""

    background: list[EventFields] | None = None
    """Recordings of background noise. In a form, they are parts named "background"."""


class Tune(ReadOptions, WithBackground, TuneOptions):
    """The options of a search for the best recipe, and any background noise for it."""


class Evaluate(ManyEventsFields, WithBackground, EvaluateOptions):
    """The options of an evaluation, with any labelled test events and background noise."""

    version: Count | None = None


class Bulk(ManyEventsFields, ClassifyOptions):
    """Events to classify in a job, and the options to use for all of them."""

    explain: Literal[False] = False
    """A job gives no explanations; /classify/batch does."""
    version: Count | None = None


class LongScan(EventFields, ReadOptions, ScanOptions):
    """A recording to scan in a job, and the options to use."""

    version: Count | None = None


def _background(fields: Tune | Evaluate, files: list[File], service: State) -> Reading:
    files = [file for file in files if file.part == "background"]
    if not files and not fields.background:
        return Reading([])
    options = ReadOptions(sample_rate=fields.sample_rate)
    options = options.model_copy(update={"files": "events", "split": "none"}) if files else options
    reading = gather(fields.background, options, files, service.settings)
    reading.warnings = [f"background: {warning}" for warning in reading.warnings]
    return reading


def _job_request(version: Version, fields: Options, schema: type[Options], **readings: Reading) -> JobRequest:
    return JobRequest(
        version_id=version.id,
        options=fields.model_dump(mode="json", include=set(schema.model_fields)),
        events={role: reading.events for role, reading in readings.items()},
        warnings=[warning for reading in readings.values() for warning in reading.warnings],
    )


def _start(service: State, kind: str, subject: Version | str, job_request: JobRequest) -> Response:
    supervisor = service.supervisor
    job = supervisor.submit(lambda: supervisor.jobs.create(kind, subject, job_request))
    return json_response(job, 202, {"Location": f"/jobs/{job['id']}"})


@router.post(
    "/dictionaries/{name}/upload", status_code=202, response_model=Job, openapi_extra=takes(Upload, examples.UPLOAD)
)
async def upload_as_a_job(name: Name, request: Request, service: Service) -> Response:
    """Start a job that makes a new version from labelled events.

    It is like PUT /dictionaries/{name}, for events that take longer to learn than one request should wait for.
    """
    check_name(name)

    def work(body: Body) -> Response:
        options, reading = read_upload(*body.parse(Upload), service.settings)
        events, recipe, _ = with_roles_settled(reading.events, options.recipe, reading.marked, service.settings)
        training_set(events, recipe, service.settings)  # it refuses what is plainly wrong
        given = options.model_dump(mode="json")
        job_request = JobRequest("", given, {"events": reading.events}, reading.warnings, reading.marked)
        return _start(service, "upload", name, job_request)

    return await service.writes.run(request, work)


@router.post(
    "/dictionaries/{name}/tune",
    status_code=202,
    response_model=Job,
    openapi_extra=takes(Tune, {"budget_seconds": 30}, files=False),
)
async def tune(name: Name, request: Request, service: Service) -> Response:
    """Start a job that searches for the best recipe by cross-validation, and makes it the current version."""

    def work(body: Body) -> Response:
        fields, files = body.parse(Tune)
        if any(file.part != "background" for file in files):
            raise InvalidInputError('tuning uses the dictionary\'s own events; send noise in parts named "background"')
        version = service.store.get(name)
        search.check(version.dictionary, fields, service.settings)
        job_request = _job_request(version, fields, TuneOptions, background=_background(fields, files, service))
        return _start(service, "tune", version, job_request)

    return await service.writes.run(request, work)


@router.post("/dictionaries/{name}/evaluate", status_code=202, response_model=Job, openapi_extra=takes(Evaluate, {}))
async def evaluate(name: Name, request: Request, service: Service) -> Response:
    """Start a job that measures accuracy on the events sent, or without any, by cross-validation."""

    def work(body: Body) -> Response:
        fields, files = body.parse(Evaluate)
        version, data = service.store.get(name, fields.version), [file for file in files if file.part == "file"]
        test = Reading([])
        if data or fields.events is not None:
            test = gather(fields.events, fields, data, service.settings, version.dictionary)
        evaluation.plan(version.dictionary, fields, test.events, service.settings)
        job_request = _job_request(
            version, fields, EvaluateOptions, events=test, background=_background(fields, files, service)
        )
        labelled = [] if fields.split == "none" else timeline.to_scan(version.dictionary, test.recordings)
        return _start(service, "evaluate", version, replace(job_request, recordings=labelled))

    return await service.pool.run(request, work)


@router.post(
    "/dictionaries/{name}/classify",
    status_code=202,
    response_model=Job,
    openapi_extra=takes(Bulk, {"events": examples.BATCH["events"]}),
)
async def classify_in_bulk(name: Name, request: Request, service: Service) -> Response:
    """Start a job that classifies many events.

    It is like /classify/batch, for more events than one request should wait for.
    """

    def work(body: Body) -> Response:
        fields, files = body.parse(Bulk)
        version = service.store.get(name, fields.version)
        reading = gather(fields.events, fields, files, service.settings, version.dictionary)
        prepare(version.dictionary, reading.events[:1], service.settings)
        reading.events = [event.replace(id=event.name(index)) for index, event in enumerate(reading.events)]
        return _start(service, "classify", version, _job_request(version, fields, ClassifyOptions, events=reading))

    return await service.pool.run(request, work)


@router.post("/dictionaries/{name}/scan", status_code=202, response_model=Job, openapi_extra=takes(LongScan, None))
async def scan_as_a_job(name: Name, request: Request, service: Service) -> Response:
    """Start a job that finds the events in a recording.

    It is like /scan, for a longer recording than one request should wait for.
    """

    def work(body: Body) -> Response:
        fields, files = body.parse(LongScan)
        version = service.store.get(name, fields.version)
        reading = read_one_event(fields, files, version.dictionary, service.settings)
        service.predictor(version).check_scan(reading.recordings[0], fields)
        job_request = replace(
            _job_request(version, fields, ScanOptions), warnings=reading.warnings, recordings=reading.recordings
        )
        return _start(service, "scan", version, job_request)

    return await service.pool.run(request, work)


@router.get("/jobs/{id}", response_model=Job)
def get_job(id: str, service: Service) -> Response:
    """Get a job's state and progress, and once it has ended, its result or error."""
    return json_response(service.supervisor.jobs.get(id))


@router.get("/jobs/{id}/report", response_class=HTMLResponse)
def get_report(id: str, service: Service) -> Response:
    """Get the report of a finished evaluation, as one self-contained HTML page."""
    job = service.supervisor.jobs.get(id)
    if (job["kind"], job["state"]) != ("evaluate", "done"):
        raise NotFoundError(f"only an evaluation that is done has a report, and this {job['kind']} is {job['state']}")
    return HTMLResponse(html_report(job["dictionary"], job["result"]))


@router.delete("/jobs/{id}", response_model=Job)
def cancel_job(id: str, service: Service) -> Response:
    """Cancel a job, unless it has ended or is saving its result."""
    return json_response(service.supervisor.jobs.change(id, state="cancelled"))

"""Start, list, follow and cancel jobs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Annotated, Literal, NamedTuple

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from app.core.evaluating import Evaluating, WithBackground, read_background, read_evaluation
from app.core.events import EventFields, ManyEventsFields, gather, read_one_event
from app.core.uploading import Staging, Upload, check_upload, read_upload, ready_to_tune
from app.readers.file import Reading, ReadOptions
from app.report.page import html_report
from app.web.bodies import Body
from app.web.fields import MeantFor, WhichVersion
from app.web.openapi import examples
from app.web.openapi.bodies import takes
from app.web.openapi.jobs import Job, JobList, JobState
from app.web.responses import json_response
from app.web.state import Service, State
from app.web.work import WorkPool
from app.web.writes import GuardedWrite, Write
from models_store import NotFoundError, Version, jobs
from models_store.job_requests import JobRequest
from solver import InvalidInputError
from solver.classify.options import ClassifyOptions
from solver.classify.queries import prepare
from solver.common.options import Options
from solver.evaluation.options import EvaluateOptions
from solver.timeline.options import ScanOptions
from solver.tuning import search
from solver.tuning.options import TuneOptions

router = APIRouter(tags=["jobs"])

_MOST_LISTED = 10_000


class Tune(MeantFor, ReadOptions, WithBackground, TuneOptions):
    """The options of a search for the best recipe, and any background noise for it."""


class Evaluate(WhichVersion, Evaluating):
    """The options of an evaluation, with any labelled test events and background noise."""


class Bulk(WhichVersion, ManyEventsFields, ClassifyOptions):
    """Events to classify in a job, and the options to use for all of them."""

    explain: Literal[False] = False
    """A job gives no explanations; /classify/batch does."""


class LongScan(WhichVersion, EventFields, ReadOptions, ScanOptions):
    """A recording to scan in a job, and the options to use."""


def _job_request(version: Version, fields: Options, schema: type[Options], **readings: Reading) -> JobRequest:
    return JobRequest(
        version_id=version.id,
        options=fields.model_dump(mode="json", include=set(schema.model_fields)),
        events={role: reading.events for role, reading in readings.items()},
        warnings=[warning for reading in readings.values() for warning in reading.warnings],
    )


class _Plan(NamedTuple):
    """A job to start: the version or the new dictionary that it is about, its input, and how it stores a version."""

    subject: Version | str
    request: JobRequest
    staging: Staging = Staging()


async def _start(kind: str, write: GuardedWrite, pool: WorkPool, plan: Callable[[Body], _Plan]) -> Response:
    """Start the job that `plan` reads from the request, unless that request has started one before."""
    store, supervisor = write.service.store, write.service.supervisor

    def work(body: Body) -> Response:
        options = write.options(body)
        job = supervisor.jobs.started_by(options.idempotency) if options.idempotency else None
        if job is None:
            store.earlier_write(write.name, replace(options, idempotency=None))  # it checks the conditions
            subject, request, staging = plan(body)
            request = replace(request, write=staging.applied_to(options))
            job = supervisor.submit(lambda: supervisor.jobs.create(kind, subject, request))
        prefix = write.request.scope.get("root_path", "")
        return json_response(job, 202, {"Location": f"{prefix}/jobs/{job['id']}"})

    return await pool.run(write.request, work)


@router.post(
    "/dictionaries/{name}/upload", status_code=202, response_model=Job, openapi_extra=takes(Upload, examples.UPLOAD)
)
async def start_upload(write: Write, service: Service) -> Response:
    """Start a job that makes a new version from labelled events.

    It is like PUT /dictionaries/{name}, for events that take longer to learn than one request should wait for.
    """

    def plan(body: Body) -> _Plan:
        fields, files = body.parse(Upload)
        options, reading = read_upload(fields, files, service.settings)
        if reading.fitted:
            return _Plan(write.name, JobRequest("", {}, {}, reading.warnings, fitted=reading.fitted), fields)
        check_upload(options, reading, service.settings)
        given = options.model_dump(mode="json")
        job_request = JobRequest("", given, {"events": reading.events}, reading.warnings, reading.marked)
        return _Plan(write.name, replace(job_request, encoder=options.recipe.encoder), fields)

    return await _start("upload", write, service.writes, plan)


@router.post(
    "/dictionaries/{name}/tune",
    status_code=202,
    response_model=Job,
    openapi_extra=takes(Tune, {"budget_seconds": 30}, files=False),
)
async def start_tune(write: Write, service: Service) -> Response:
    """Start a job that searches for the best recipe by cross-validation, and makes it the current version."""

    def plan(body: Body) -> _Plan:
        fields, files = body.parse(Tune)
        if any(file.part != "background" for file in files):
            raise InvalidInputError('tuning uses the dictionary\'s own events; send noise in parts named "background"')
        version = fields.find(service.store, write.name)
        encoder = partial(service.store.encoders.obtain, service.settings.pretrained_model)
        search.check(ready_to_tune(version.dictionary, fields, encoder), fields, service.settings)
        background = read_background(fields, fields.sample_rate, files, service.settings)
        return _Plan(version, _job_request(version, fields, TuneOptions, background=background), fields)

    return await _start("tune", write, service.writes, plan)


@router.post("/dictionaries/{name}/evaluate", status_code=202, response_model=Job, openapi_extra=takes(Evaluate, {}))
async def start_evaluate(write: Write, service: Service) -> Response:
    """Start a job that measures accuracy on the events sent, or without any, by cross-validation."""

    def plan(body: Body) -> _Plan:
        fields, files = body.parse(Evaluate)
        version = service.store.get(write.name, fields.version)
        test, background, labelled = read_evaluation(fields, files, version.dictionary, service.settings)
        job_request = _job_request(version, fields, EvaluateOptions, events=test, background=background)
        return _Plan(version, replace(job_request, recordings=labelled))

    return await _start("evaluate", write, service.pool, plan)


@router.post(
    "/dictionaries/{name}/classify",
    status_code=202,
    response_model=Job,
    openapi_extra=takes(Bulk, {"events": examples.BATCH["events"]}),
)
async def start_classify(write: Write, service: Service) -> Response:
    """Start a job that classifies many events.

    It is like /classify/batch, for more events than one request should wait for.
    """

    def plan(body: Body) -> _Plan:
        fields, files = body.parse(Bulk)
        version = service.store.get(write.name, fields.version)
        reading = gather(fields.events, fields, files, service.settings, version.dictionary)
        prepare(version.dictionary, reading.events[:1], service.settings)
        reading.events = [event.replace(id=event.name(index)) for index, event in enumerate(reading.events)]
        return _Plan(version, _job_request(version, fields, ClassifyOptions, events=reading))

    return await _start("classify", write, service.pool, plan)


@router.post("/dictionaries/{name}/scan", status_code=202, response_model=Job, openapi_extra=takes(LongScan, None))
async def start_scan(write: Write, service: Service) -> Response:
    """Start a job that finds the events in a recording.

    It is like /scan, for a longer recording than one request should wait for.
    """

    def plan(body: Body) -> _Plan:
        fields, files = body.parse(LongScan)
        version = service.store.get(write.name, fields.version)
        reading = read_one_event(fields, files, version.dictionary, service.settings)
        service.predictor(version).check_scan(reading.recordings[0], fields)
        job_request = replace(
            _job_request(version, fields, ScanOptions), warnings=reading.warnings, recordings=reading.recordings
        )
        return _Plan(version, job_request)

    return await _start("scan", write, service.pool, plan)


@router.get("/jobs", response_model=JobList)
def list_jobs(
    service: Service,
    dictionary: Annotated[str | None, Query(description="Only the jobs of this dictionary.")] = None,
    state: Annotated[JobState | None, Query(description="Only the jobs in this state.")] = None,
    limit: Annotated[int, Query(ge=1, le=_MOST_LISTED, description="How many of the newest.")] = 100,
) -> Response:
    """List the jobs of all replicas, newest first, without their results."""
    if dictionary is not None:
        service.caller.check_scope(dictionary)
    allowed = [job for job in service.supervisor.jobs.all() if service.caller.may_use(job["dictionary"])]
    wanted = [job for job in allowed if dictionary in (None, job["dictionary"]) and state in (None, job["state"])]
    return json_response({"jobs": wanted[:limit], "total": len(wanted)})


def _job(identifier: str, service: State) -> jobs.Job:
    job = service.supervisor.jobs.get(identifier)
    service.caller.check_scope(job["dictionary"])
    return job


@router.get("/jobs/{id}", response_model=Job)
def get_job(id: str, service: Service) -> Response:
    """Get a job's state and progress, and once it has ended, its result or error."""
    return json_response(_job(id, service))


@router.get("/jobs/{id}/report", response_class=HTMLResponse)
def get_report(id: str, service: Service) -> Response:
    """Get the report of a finished evaluation, as one self-contained HTML page."""
    job = _job(id, service)
    if (job["kind"], job["state"]) != ("evaluate", "done"):
        raise NotFoundError(f"only an evaluation that is done has a report, and this {job['kind']} is {job['state']}")
    return HTMLResponse(html_report(job["dictionary"], job["result"]))


@router.delete("/jobs/{id}", response_model=Job)
def cancel_job(id: str, service: Service) -> Response:
    """Cancel a job, unless it has ended or is saving its result."""
    _job(id, service)  # it checks the scope
    return json_response(service.supervisor.jobs.change(id, state="cancelled"))

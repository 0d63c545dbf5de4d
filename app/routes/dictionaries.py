"""Upload, extend, correct, relearn, list, roll back, export and delete dictionaries."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from app.core.events import ManyEventsFields, gather
from app.core.uploading import Upload, publish, read_upload
from app.readers.file import LabelText, Text
from app.readers.formats.export import write_export
from app.web import examples
from app.web.bodies import Body
from app.web.fields import Name, VersionId, VersionNumber
from app.web.openapi import takes
from app.web.responses import json_response
from app.web.state import Service
from app.web.summaries import NO_CHANGE, Summary, change_response
from models_store import DamagedError, NotFoundError, Version
from models_store.store import check_name, not_current
from solver import Dictionary
from solver.common.cancellation import check_cancelled
from solver.common.options import Count, Options
from solver.curation.correction import Correction, corrected
from solver.events.event import checked_text
from solver.learning.extension import extend, relearn
from solver.problem.models import Defaults

router = APIRouter(prefix="/dictionaries", tags=["dictionaries"])


class Addition(ManyEventsFields):
    """Labelled events to add to a dictionary."""

    label: LabelText | None = None
    """The label of all the events. It overrides what their files or folders say."""
    group: Text | None = None


class MeantFor(Options):
    """The version that a change is meant for."""

    version: Count | None = None
    """The version that was looked at. If it is no longer the current one, nothing is changed."""
    version_id: VersionId = None

    def check(self, current: Version) -> None:
        """Raise if the change is meant for another version than this."""
        if self.version is not None and self.version != current.number:
            raise not_current(current, self.version)
        current.check_id(self.version_id)


class Corrections(MeantFor, Correction):
    """Changes to a dictionary's events and classes, and optionally the version that they are meant for."""


class Relearning(MeantFor):
    """How a dictionary's stored events are to be learned again."""

    defaults: Defaults | None = None
    """They replace the dictionary's own. With {}, the model is chosen as in an upload that names none."""


class Switch(Options):
    """The version to make the current one."""

    version: Count
    version_id: VersionId = None


class Listing(BaseModel):
    """The current version of each dictionary, and the error for each that cannot be read."""

    dictionaries: list[Summary]
    damaged: dict[str, str]


class History(BaseModel):
    """The versions of a dictionary, oldest first."""

    versions: list[Summary]


@router.put(
    "/{name}",
    status_code=201,
    response_model=Summary,
    responses=NO_CHANGE,
    openapi_extra=takes(Upload, examples.UPLOAD),
)
async def upload(name: Name, request: Request, service: Service) -> Response:
    """Make a new version from labelled events."""
    check_name(name)

    def work(body: Body) -> Response:
        options, reading = read_upload(*body.parse(Upload), service.settings)
        dictionary = options.fit(reading.events, service.settings, reading.marked)
        check_cancelled()
        summary, changed, dropped = publish(service.store, name, dictionary)
        return change_response(summary, changed, [*dropped, *reading.warnings])

    return await service.writes.run(request, work)


@router.patch(
    "/{name}",
    status_code=201,
    response_model=Summary,
    responses=NO_CHANGE,
    openapi_extra=takes(Relearning, {"defaults": {"model": "ms-jsr"}}, files=False),
)
async def learn_again(name: Name, request: Request, service: Service) -> Response:
    """Make a new version by learning the stored events again, with other `defaults` if they are given."""

    def work(body: Body) -> Response:
        fields, seen = body.parse(Relearning)[0], service.store.get(name)
        fields.check(seen)

        def change(current: Dictionary) -> Dictionary:
            check_cancelled()
            return relearn(current, fields.defaults, service.settings)

        exactly = seen if fields.version or fields.version_id else None
        return change_response(*service.store.update(name, "relearn", change, exactly=exactly), [])

    return await service.writes.run(request, work)


@router.post("/{name}/events", status_code=201, response_model=Summary, openapi_extra=takes(Addition, examples.ADD))
async def add_events(name: Name, request: Request, service: Service) -> Response:
    """Make a new version with these events added."""

    def work(body: Body) -> Response:
        fields, files = body.parse(Addition)
        known = service.store.get(name).dictionary
        # A detector also learns from a recording in which nothing happens.
        reading = gather(fields.events, fields, files, service.settings, known, needs_events=not known.recordings)
        given = {
            key: checked_text(key, value) for key in ("label", "group") if (value := getattr(fields, key)) is not None
        }
        reading.events = [event.replace(**given) for event in reading.events]

        def extended(current: Dictionary) -> Dictionary:
            check_cancelled()
            if fields.background_label:
                current = current.with_background(fields.background_label)
            return extend(current, reading.distinct_events(current.events), service.settings, reading.marked)

        return change_response(*service.store.update(name, "add", extended), reading.warnings)

    return await service.writes.run(request, work)


@router.patch(
    "/{name}/events",
    status_code=201,
    response_model=Summary,
    responses=NO_CHANGE,
    openapi_extra=takes(Corrections, examples.CORRECT, files=False),
)
async def correct_events(name: Name, request: Request, service: Service) -> Response:
    """Make a new version with events relabelled or removed, and classes renamed or merged."""

    def work(body: Body) -> Response:
        fields, seen = body.parse(Corrections)[0], service.store.get(name)
        fields.check(seen)

        def change(current: Dictionary) -> Dictionary:
            check_cancelled()
            return corrected(current, fields, service.settings)

        return change_response(*service.store.update(name, "correct", change, exactly=seen), [])

    return await service.writes.run(request, work)


@router.get("", response_model=Listing)
def list_dictionaries(service: Service) -> Response:
    """List the dictionaries, each with the summary of its current version."""
    summaries, damaged = [], {}
    for name in service.store.names():
        try:
            with suppress(NotFoundError):
                summaries.append(service.store.summary(name))
        except DamagedError as error:
            damaged[name] = str(error)
    return json_response({"dictionaries": summaries, "damaged": damaged})


@router.get("/{name}", response_model=Summary)
def describe(name: Name, service: Service, version: VersionNumber = None) -> Response:
    """Get the summary of a dictionary's current version, or of the one given."""
    return json_response(service.store.summary(name, version))


@router.get("/{name}/versions", response_model=History)
def list_versions(name: Name, service: Service) -> Response:
    """List the summaries of a dictionary's versions, oldest first."""
    return json_response({"versions": service.store.versions(name)})


@router.delete("/{name}/versions", response_model=History)
def prune(name: Name, keep: Annotated[int, Query(ge=1)], service: Service) -> Response:
    """Remove all but the `keep` newest versions and the current one."""
    service.store.prune(name, keep)
    return list_versions(name, service)


@router.get("/{name}/export", response_class=Response, responses={200: {"content": {"application/octet-stream": {}}}})
async def export(name: Name, request: Request, service: Service, version: VersionNumber = None) -> Response:
    """Download a version's events and options as one .npz file, which PUT /dictionaries/{name} takes back."""

    def work(body: Body) -> Response:
        found = service.store.get(name, version)
        headers = {"Content-Disposition": f'attachment; filename="{name}-v{found.number}.npz"'}
        return Response(write_export(found.dictionary), headers=headers, media_type="application/octet-stream")

    return await service.pool.run(request, work)


@router.put("/{name}/current", response_model=Summary, openapi_extra=takes(Switch, {"version": 1}, files=False))
async def set_current(name: Name, request: Request, service: Service) -> Response:
    """Make an existing version the current one, to roll back or forward."""

    def work(body: Body) -> Response:
        fields = body.parse(Switch)[0]
        return json_response(service.store.set_current(name, fields.version, fields.version_id))

    return await service.writes.run(request, work)


@router.delete("/{name}", status_code=204)
def delete(name: Name, service: Service) -> None:
    """Remove the dictionary with all its versions."""
    service.store.delete(name)

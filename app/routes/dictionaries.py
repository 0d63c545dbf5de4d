"""Upload, extend, list, roll back, export and delete dictionaries."""

from contextlib import suppress
from dataclasses import replace
from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response
from pydantic import BaseModel

from app.readers.file import LabelText, Text
from app.readers.formats.export import write_export
from app.web import examples
from app.web.bodies import Body
from app.web.events import ManyEventsFields, gather
from app.web.fields import Name, VersionNumber
from app.web.openapi import takes
from app.web.responses import json_response
from app.web.state import Service
from app.web.work import Deadline
from models_store import DamagedError, NotFoundError
from models_store.store import check_name
from solver import Dictionary, Recipe, fit
from solver.common.options import Count, Options
from solver.confidence.expectation import ExpectedAccuracy
from solver.events.course import Mode
from solver.events.event import checked_text
from solver.learning.extension import extend

router = APIRouter(prefix="/dictionaries", tags=["dictionaries"])


class Upload(ManyEventsFields, Recipe):
    pass


class Addition(ManyEventsFields):
    label: LabelText | None = None
    """For all the events, over what their files or folders say."""
    group: Text | None = None


class Switch(Options):
    version: Count


class Summary(BaseModel):
    name: str
    version: int
    current: bool
    created: str
    action: str
    digest: str
    classes: list[str]
    class_counts: dict[str, int]
    sensors: list[str]
    channels: dict[str, list[str]]
    events: int
    atoms: int
    features: dict[str, Any] | None
    views: dict[str, float] | None
    channel_weights: dict[str, float] | None
    feature_lengths: dict[str, int]
    segment_lengths: dict[str, int] | None
    mode: Mode | None = None
    background_label: str | None = None
    scaling: str
    sample_rate: float | dict[str, float] | None
    units: dict[str, str] = {}
    """Of the channels whose unit is known. Events in other units are converted to them."""
    defaults: dict[str, Any]
    calibrated: bool
    expected_accuracy: ExpectedAccuracy | None
    warnings: list[str]


class Listing(BaseModel):
    dictionaries: list[Summary]
    damaged: dict[str, str]


class History(BaseModel):
    versions: list[Summary]


_WRITTEN: dict[int | str, dict[str, Any]] = {200: {"model": Summary, "description": "Nothing changed"}}


def _written(summary: dict[str, Any], changed: bool, warnings: list[str]) -> Response:
    return json_response({**summary, "warnings": [*warnings, *summary["warnings"]]}, 201 if changed else 200)


@router.put(
    "/{name}", status_code=201, response_model=Summary, responses=_WRITTEN, openapi_extra=takes(Upload, examples.UPLOAD)
)
async def upload(name: Name, request: Request, service: Service) -> Response:
    """Make a new version from labelled events."""
    check_name(name)

    def work(body: Body, deadline: Deadline) -> Response:
        fields, files = body.parse(Upload)
        reading = gather(fields.events, fields, files, service.settings)
        given = {option: getattr(fields, option) for option in Recipe.model_fields.keys() & fields.model_fields_set}
        dictionary = fit(reading.distinct_events(), reading.recipe.model_copy(update=given), service.settings)
        if reading.calibration and dictionary.recipe == reading.recipe:
            dictionary = replace(dictionary, calibration=reading.calibration, tuned=True)
        deadline.check()
        return _written(*service.store.put(name, dictionary), reading.warnings)

    return await service.pool.run(request, work)


@router.post("/{name}/events", status_code=201, response_model=Summary, openapi_extra=takes(Addition, examples.ADD))
async def add_events(name: Name, request: Request, service: Service) -> Response:
    """Make a new version with these events added."""

    def work(body: Body, deadline: Deadline) -> Response:
        fields, files = body.parse(Addition)
        reading = gather(fields.events, fields, files, service.settings, service.store.get(name).dictionary)
        given = {
            key: checked_text(key, value) for key in ("label", "group") if (value := getattr(fields, key)) is not None
        }
        reading.events = [event.replace(**given) for event in reading.events]

        def extended(current: Dictionary) -> Dictionary:
            deadline.check()
            if fields.background_label:
                recipe = current.recipe.model_copy(update={"background_label": fields.background_label})
                current = replace(current, recipe=recipe)
            return extend(current, reading.distinct_events(current.events), service.settings)

        return _written(*service.store.update(name, "add", extended), reading.warnings)

    return await service.pool.run(request, work)


@router.get("", response_model=Listing)
def list_dictionaries(service: Service) -> Response:
    """The current version of each dictionary."""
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
    return json_response(service.store.summary(name, version))


@router.get("/{name}/versions", response_model=History)
def list_versions(name: Name, service: Service) -> Response:
    """Oldest first."""
    return json_response({"versions": service.store.versions(name)})


@router.delete("/{name}/versions", response_model=History)
def prune(name: Name, keep: Annotated[int, Query(ge=1)], service: Service) -> Response:
    """Remove all but the `keep` newest versions and the current one."""
    service.store.prune(name, keep)
    return list_versions(name, service)


@router.get("/{name}/export", response_class=Response, responses={200: {"content": {"application/octet-stream": {}}}})
async def export(name: Name, request: Request, service: Service, version: VersionNumber = None) -> Response:
    """The events and options as one .npz file, which PUT takes back."""

    def work(body: Body, deadline: Deadline) -> Response:
        found = service.store.get(name, version)
        headers = {"Content-Disposition": f'attachment; filename="{name}-v{found.number}.npz"'}
        return Response(write_export(found.dictionary), headers=headers, media_type="application/octet-stream")

    return await service.pool.run(request, work)


@router.put("/{name}/current", response_model=Summary, openapi_extra=takes(Switch, {"version": 1}, files=False))
async def set_current(name: Name, request: Request, service: Service) -> Response:
    """Roll back or forward."""

    def work(body: Body, deadline: Deadline) -> Response:
        return json_response(service.store.set_current(name, body.parse(Switch)[0].version))

    return await service.pool.run(request, work)


@router.delete("/{name}", status_code=204)
def delete(name: Name, service: Service) -> None:
    """Remove the dictionary with all its versions."""
    service.store.delete(name)

"""Classify one event, or many."""

from dataclasses import dataclass, field
from typing import Any, ClassVar

from fastapi import APIRouter, Request, Response

from app.inquiry import Inquiry, Result, inquire
from app.readers.file import File, Reading, ReadOptions
from app.routes import examples
from app.settings import Settings
from app.web.bodies import Body
from app.web.events import EventFields, ManyEventsFields, gather
from app.web.openapi import takes
from app.web.responses import json_response
from app.web.state import Service, State, state_of
from app.web.work import Deadline
from models_store import Version
from solver import InvalidInputError
from solver.common.options import Count, Options
from solver.events.event import checked_text

router = APIRouter(prefix="/classify", tags=["classify"])


class Target(Options):
    dictionary: str
    version: Count | None = None
    """By default the current one."""


class OneEvent(EventFields, ReadOptions, Inquiry, Target):
    pass


class Batch(ManyEventsFields, Inquiry, Target):
    events_limit: ClassVar[str] = "max_batch"


@dataclass(frozen=True)
class Results:
    results: list[Result]
    warnings: list[str] = field(default_factory=list)


def read_one_event(fields: Any, files: list[File], version: Version, settings: Settings) -> Reading:
    """The event in `fields`, or the one in `files`, where several files are its sensors."""
    inline = None if files and fields.signals is None and fields.segments is None else [fields]
    options = fields.model_copy(update={"files": fields.files or "sensors"}) if files else fields
    reading = gather(inline, options, files, settings, version.dictionary)
    if len(reading.events) > 1:
        raise InvalidInputError(f"the request holds {len(reading.events)} events; send it to /classify/batch")
    if fields.id is not None:
        reading.events[0] = reading.events[0].replace(id=checked_text("id", fields.id))
    return reading


def classify(service: State, version: Version, question: Inquiry, reading: Reading, deadline: Deadline) -> list[Result]:
    """The path behind every front door."""
    service.settings.check("max_batch", len(reading.events), "events in one batch", "send fewer at a time")
    results = inquire(service.classifier(version, deadline), version, reading.events, question)
    service.metrics.record(results)
    return results


@router.post("", response_model=Result, openapi_extra=takes(OneEvent, examples.CLASSIFY))
async def classify_one(request: Request) -> Response:
    """Say which class of the dictionary best rebuilds one event."""
    service = await state_of(request)  # resolving it as a dependency would show in this route's latency

    def work(body: Body, deadline: Deadline) -> Response:
        fields, files = body.parse(OneEvent)
        version = service.store.get(fields.dictionary, fields.version)
        reading = read_one_event(fields, files, version, service.settings)
        (result,) = classify(service, version, fields, reading, deadline)
        result.warnings[:0] = reading.warnings
        return json_response(result)

    return await service.pool.run(request, work)


@router.post("/batch", response_model=Results, openapi_extra=takes(Batch, examples.BATCH))
async def classify_batch(request: Request, service: Service) -> Response:
    """Classify many events, each as if alone. The results come in order."""

    def work(body: Body, deadline: Deadline) -> Response:
        fields, files = body.parse(Batch)
        version = service.store.get(fields.dictionary, fields.version)
        reading = gather(fields.events, fields, files, service.settings, version.dictionary)
        return json_response(Results(classify(service, version, fields, reading, deadline), reading.warnings))

    return await service.pool.run(request, work)

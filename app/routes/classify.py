"""Classify one event, or many."""

from dataclasses import dataclass, field
from typing import Any

from fastapi import APIRouter, Request, Response

from app.readers.file import File, Reading, ReadOptions
from app.routes import examples
from app.settings import Settings
from app.web.bodies import Body
from app.web.events import EventFields, ManyEventsFields, gather
from app.web.openapi import takes
from app.web.responses import json_response
from app.web.state import Service, State
from app.web.work import Deadline
from models_store import Version
from solver import Answer, InvalidInputError, Params
from solver.base import Count, Options
from solver.calibration import FalseAlarms
from solver.events import checked_text
from solver.problem.models import ModelName

router = APIRouter(prefix="/classify", tags=["classify"])


class Question(Options):
    dictionary: str
    version: Count | None = None
    """By default the current one."""
    model: ModelName | None = None
    params: Params | None = None


class Inquiry(Question):
    explain: bool = False
    screen: bool = True
    """Look for failed channels, and leave them out."""
    false_alarm_rate: FalseAlarms | None = None
    """For unknown events. By default the rate that tuning was given."""


class OneEvent(EventFields, ReadOptions, Inquiry):
    pass


class Batch(ManyEventsFields, Inquiry):
    pass


@dataclass(frozen=True, kw_only=True)
class Result(Answer):
    id: str | None
    dictionary: str
    version: int


@dataclass(frozen=True)
class Results:
    results: list[Result]
    warnings: list[str] = field(default_factory=list)


def read_one_event(fields: Any, files: list[File], version: Version, settings: Settings) -> Reading:
    """The event in `fields`, or the one in `files`, where several files are its sensors."""
    inline = None if files and fields.signals is None and fields.segments is None else [fields]
    options = fields.model_copy(update={"files": fields.files or "sensors"}) if files else fields
    reading = gather(inline, options, files, settings, version.dictionary.sensors)
    if len(reading.events) > 1:
        raise InvalidInputError(f"the request holds {len(reading.events)} events; send it to /classify/batch")
    if fields.id is not None:
        reading.events[0] = reading.events[0].replace(id=checked_text("id", fields.id))
    return reading


def classify(service: State, version: Version, question: Inquiry, reading: Reading, deadline: Deadline) -> list[Result]:
    """The path behind every front door."""
    service.settings.check("max_batch", len(reading.events), "events in one batch", "send fewer at a time")
    answers = service.classifier(version, deadline).classify(
        reading.events,
        question.model,
        question.params,
        explain=question.explain,
        screen=question.screen,
        false_alarm_rate=question.false_alarm_rate,
    )
    source: dict[str, Any] = {"dictionary": version.name, "version": version.number}
    return [Result(**vars(answer), id=e.id, **source) for e, answer in zip(reading.events, answers, strict=True)]


@router.post("", response_model=Result, openapi_extra=takes(OneEvent, examples.CLASSIFY))
async def classify_one(request: Request, service: Service) -> Response:
    """Say which class of the dictionary best rebuilds one event."""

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
        reading = gather(fields.events, fields, files, service.settings, version.dictionary.sensors)
        return json_response(Results(classify(service, version, fields, reading, deadline), reading.warnings))

    return await service.pool.run(request, work)

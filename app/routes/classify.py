"""Classify one event, or many."""

from typing import ClassVar

from fastapi import APIRouter, Request, Response

from app.core.events import EventFields, ManyEventsFields, gather, read_one_event
from app.core.predictor import Result, Results
from app.readers.file import ReadOptions
from app.review.verdict import Endpoint
from app.web.bodies import Body
from app.web.fields import Target
from app.web.openapi import examples
from app.web.openapi.bodies import takes
from app.web.responses import json_response
from app.web.state import Service, state_of
from solver.classify.options import ClassifyOptions

router = APIRouter(prefix="/classify", tags=["classify"])


class ClassifyFields(ClassifyOptions, Target):
    """The fields that both classify routes share: the dictionary, the options and whether to keep the query."""

    review: bool = True
    """With false, the query is not kept even if the dictionary is under review."""

    @property
    def endpoint(self) -> Endpoint | None:
        """The endpoint under which the query is kept for review, or None if it must not be kept."""
        return "classify" if self.review else None


class OneEvent(EventFields, ReadOptions, ClassifyFields):
    """One event to classify, with the dictionary and the options to use."""


class Batch(ManyEventsFields, ClassifyFields):
    """Several events to classify, with the dictionary and the options to use for all of them."""

    events_limit: ClassVar[str] = "max_batch"

    keep_going: bool = False
    """A bad event or file gets a result with the status "error", instead of failing the whole batch."""


@router.post("", response_model=Result, openapi_extra=takes(OneEvent, examples.CLASSIFY))
async def classify(request: Request) -> Response:
    """Say which class of the dictionary best rebuilds one event."""
    service = await state_of(request)  # resolving it as a dependency would show in this route's latency

    def work(body: Body) -> Response:
        fields, files = body.parse(OneEvent)
        version = service.version(fields.dictionary, fields.version)
        reading = read_one_event(fields, files, version.dictionary, service.settings)
        (result,) = service.classify(reading.events, version, fields, fields.endpoint)
        result.warnings[:0] = reading.warnings
        return json_response(result)

    return await service.pool.run(request, work)


@router.post("/batch", response_model=Results, openapi_extra=takes(Batch, examples.BATCH))
async def classify_batch(request: Request, service: Service) -> Response:
    """Classify many events, each as if alone. The results come in order."""

    def work(body: Body) -> Response:
        fields, files = body.parse(Batch)
        version = service.version(fields.dictionary, fields.version)
        reading = gather(fields.events, fields, files, service.settings, version.dictionary, fields.keep_going)
        results = service.classify(reading.events, version, fields, fields.endpoint, fields.keep_going)
        return json_response(Results(results, reading.warnings))

    return await service.pool.run(request, work)

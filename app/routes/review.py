"""Keep a dictionary's last queries, look at them, and add some to it. All of it needs a key that may write."""

from typing import Annotated

from fastapi import APIRouter, Request, Response
from pydantic import Field

from app.report.drawing import Drawing, drawing
from app.review.kept import KeptQueries
from app.review.overview import Overview, overview
from app.web.bodies import Body
from app.web.fields import Channel, MeantFor, Name, Points
from app.web.openapi.bodies import SOUND, takes
from app.web.responses import json_response, sound_response
from app.web.state import Service, State
from app.web.summaries import MAKES_A_VERSION, change_response
from app.web.writes import Write
from models_store.write_options import WriteOptions
from solver import Dictionary, Event, InvalidInputError
from solver.common.cancellation import check_cancelled
from solver.common.errors import quote, quote_all
from solver.common.options import Options
from solver.detection.excerpts import cut_out
from solver.events.labels import Label
from solver.events.recording import Recording
from solver.learning.extension import extend

router = APIRouter(prefix="/dictionaries/{name}/review", tags=["review"])

MOST_KEPT = 2_000


class Keeping(Options):
    """How many of a dictionary's last queries to keep for review."""

    keep: Annotated[int, Field(strict=True, ge=0, le=MOST_KEPT)]
    """How many of the last queries to keep. 0 switches the review off, and removes those that were kept."""


class Decisions(MeantFor):
    """Which kept queries to add to the dictionary, to dismiss and to reopen."""

    add: Annotated[dict[str, Label], Field(max_length=MOST_KEPT)] = {}
    """The right label of each query that is to become an event, by the query's id."""
    dismiss: Annotated[list[str], Field(max_length=MOST_KEPT)] = []
    """Queries that need no further look."""
    reopen: Annotated[list[str], Field(max_length=MOST_KEPT)] = []
    """Queries that were dismissed by mistake."""


def _kept(name: str, service: State) -> KeptQueries:
    service.store.version_numbers(name)  # it raises if there is no such dictionary
    return KeptQueries(service.store, name, service.settings.max_review_bytes)


def _overview(name: str, service: State) -> Response:
    shown = service.store.get(name, service.store.listed_summary(name)["version"])
    dictionary, kept = shown.dictionary, _kept(name, service)
    return json_response(overview(kept.all(dictionary), kept.keep, kept.size))


@router.get("", response_model=Overview)
async def get_review(name: Name, request: Request, service: Service) -> Response:
    """List the kept queries with their answers, the least sure first, and statistics over them."""
    return await service.pool.run(request, lambda body: _overview(name, service))


@router.put("", response_model=Overview, openapi_extra=takes(Keeping, {"keep": 200}, files=False))
async def keep_queries(write: Write, service: Service) -> Response:
    """Set how many of the last queries are kept for review from now on."""

    def work(body: Body) -> Response:
        service.store.keep_queries(write.name, body.parse(Keeping)[0].keep, write.options(body))
        return _overview(write.name, service)

    return await service.writes.run(write.request, work)


@router.post("", openapi_extra=takes(Decisions, {"add": {}, "dismiss": []}, files=False), **MAKES_A_VERSION)
async def decide(write: Write, service: Service) -> Response:
    """Add kept queries to the dictionary, as one new version, and dismiss others."""

    def work(body: Body, options: WriteOptions) -> Response:
        decisions, kept = body.parse(Decisions)[0], _kept(write.name, service)
        exactly = decisions.pinned(decisions.find(service.store, write.name))
        events = [kept.event(identifier).replace(label=label) for identifier, label in decisions.add.items()]
        absent = kept.absent(decisions.dismiss)

        def extended(current: Dictionary) -> Dictionary:
            check_cancelled()
            new = [cut_out(current, event, service.settings) for event in _not_yet_in(current, events)]
            changed = extend(current, new, service.settings) if new else current
            # Before the write is recorded, since a repeat of it does nothing.
            kept.reopen(decisions.reopen)
            kept.dismiss(decisions.dismiss)
            return changed

        options = decisions.applied_to(options)
        written = service.store.update(write.name, "add", extended, exactly=exactly, options=options)
        warnings = [f"no query {quote_all(absent)} is kept, so that needs no dismissing"] if absent else []
        return change_response(*written, warnings)

    return await write.run(work)


def _not_yet_in(dictionary: Dictionary, events: list[Event]) -> list[Event]:
    """Leave out the events that have been added already, so that a request whose answer was lost can be repeated."""
    labels = {event.id: event.label for event in dictionary.events}
    for event in events:
        if labels.get(event.id, event.label) != event.label:
            raise InvalidInputError(
                f"{quote(event.id)} has been added as {quote(labels[event.id])}; relabel it among the events"
            )
    return [event for event in events if event.id not in labels]


@router.get("/{id}", response_model=Drawing)
async def get_query(
    name: Name, id: str, request: Request, service: Service, points: Points = 1200, channel: Channel = None
) -> Response:
    """Get a kept query's waveforms for plotting, and the spectrogram of one channel."""

    def work(body: Body) -> Response:
        return json_response(drawing(_kept(name, service).event(id), points, channel))

    return await service.pool.run(request, work)


@router.get("/{id}/sound", response_class=Response, responses=SOUND)
async def get_query_sound(name: Name, id: str, request: Request, service: Service, channel: Channel = None) -> Response:
    """Get a kept query as a WAV file to listen to."""

    def work(body: Body) -> Response:
        return sound_response(Recording(_kept(name, service).event(id)), channel)

    return await service.pool.run(request, work)

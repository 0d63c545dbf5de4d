"""Look at a dictionary's events, and fetch sample recordings."""

from pathlib import Path
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Query, Request, Response
from fastapi.responses import FileResponse
from pydantic import BaseModel

from app.settings import Settings
from app.web.bodies import Body
from app.web.fields import Name, VersionNumber
from app.web.responses import json_response
from app.web.state import Service
from app.web.work import Deadline
from models_store import NotFoundError
from models_store.store import check_name
from solver import Dictionary
from solver.common.errors import quote
from solver.dictionary.event_map import event_map
from solver.events.outline import outline

router = APIRouter(prefix="/dictionaries/{name}", tags=["browse"])

_MOST_MAPPED = 1500


class Entry(BaseModel):
    index: int
    id: str
    label: str
    group: str | None


class Mapped(Entry):
    position: list[float] | None


class Events(BaseModel):
    events: list[Mapped]


class Waveforms(Entry):
    in_seconds: bool
    channels: dict[str, dict[str, list[float]]]


def _entry(dictionary: Dictionary, index: int) -> dict[str, object]:
    event = dictionary.events[index]
    return {"index": index, "id": event.name(index), "label": event.label, "group": event.group}


@router.get("/events", response_model=Events)
async def list_events(name: Name, request: Request, service: Service, version: VersionNumber = None) -> Response:
    """Every event, and for up to 1,500 of them a position on a map in which like events lie close."""

    def work(body: Body, deadline: Deadline) -> Response:
        dictionary = service.store.get(name, version).dictionary
        count = len(dictionary.events)
        chosen = np.sort(np.random.default_rng(0).permutation(count)[:_MOST_MAPPED])
        positions = dict(zip(chosen.tolist(), event_map(dictionary, chosen).tolist(), strict=True))
        return json_response({"events": [_entry(dictionary, i) | {"position": positions.get(i)} for i in range(count)]})

    return await service.pool.run(request, work)


@router.get("/events/{index}", response_model=Waveforms)
def get_event(
    name: Name,
    index: int,
    service: Service,
    version: VersionNumber = None,
    points: Annotated[int, Query(ge=2, le=20_000)] = 1200,
) -> Response:
    """One event's samples or features, thinned to about `points` a channel."""
    dictionary = service.store.get(name, version).dictionary
    if not 0 <= index < len(dictionary.events):
        raise NotFoundError(f"the events of {quote(name)} are numbered 0 to {len(dictionary.events) - 1}")
    event = dictionary.events[index]
    return json_response(
        _entry(dictionary, index) | {"in_seconds": bool(event.rates), "channels": outline(event, points)}
    )


def _samples(name: str, settings: Settings) -> dict[str, Path]:
    check_name(name)
    paths = sorted(settings.samples.glob(f"{name}/*")) if settings.samples else []
    return {path.name: path for path in paths if path.is_file() and not path.name.startswith(".")}


@router.get("/samples")
def list_samples(name: Name, service: Service) -> dict[str, list[str]]:
    """The recordings that SPARSEFUSE_SAMPLES offers for trying this dictionary."""
    return {"samples": list(_samples(name, service.settings))}


@router.get("/samples/{file}", response_class=Response, responses={200: {"content": {"application/octet-stream": {}}}})
def get_sample(name: Name, file: str, service: Service) -> Response:
    if not (path := _samples(name, service.settings).get(file)):
        raise NotFoundError(f"there is no sample {quote(file)}")
    return FileResponse(path, media_type="application/octet-stream")

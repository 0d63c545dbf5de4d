"""Look at a dictionary's events, listen to them, and fetch sample recordings."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request, Response
from fastapi.responses import FileResponse

from app.report.drawing import Drawing, drawing
from app.settings import Settings
from app.web.bodies import Body
from app.web.fields import Channel, Name, Points, VersionQuery
from app.web.openapi.bodies import DOWNLOAD, SOUND
from app.web.responses import json_response, sound_response
from app.web.state import Service, State
from models_store import NotFoundError
from models_store.names import check_name
from solver import Event
from solver.common.errors import quote
from solver.curation.survey import SURVEY_FORMAT, findings, survey
from solver.events.modes import seconds_of
from solver.events.recording import Recording

router = APIRouter(prefix="/dictionaries/{name}", tags=["browse"])


@dataclass(frozen=True)
class Entry:
    """What identifies an event of a dictionary: its index, id, label and group."""

    index: int
    """Its place among the version's events, from 0."""
    id: str
    """Its own, or one made from its index."""
    label: str
    """Its class."""
    group: str | None
    """The run or subject that it is from."""


@dataclass(frozen=True)
class Origin:
    """A stretch of a long recording."""

    recording: str
    """A digest of the recording's samples, as /recordings/inspect gives it."""
    start: int
    """In samples of its fastest channel."""
    stop: int
    """The first sample after it."""


@dataclass(frozen=True)
class Listed(Entry):
    """An event of a dictionary, with its position on the map and the signs that its label may be wrong."""

    position: list[float] | None
    """Its two coordinates on the map."""
    suspicion: float
    """From 0 to 1. Higher is more likely to be mislabelled."""
    held_out_label: str | None
    """What it is taken for when it is left out. Null for the only event of its class."""
    duplicate_of: int | None
    """The index of an earlier event with the same values."""
    seconds: float | None
    """Its length, where the rate is known."""
    origin: Origin | None
    """Where it was cut out, if it was marked in a long recording."""


@dataclass(frozen=True)
class Events:
    """All the events of one version of a dictionary."""

    version: int
    """Its number."""
    version_id: str
    """Its id, to send with a correction."""
    events: list[Listed]
    """In the order of their indices."""


@dataclass(frozen=True)
class Drawn(Drawing, Entry):
    """An event of a dictionary, with the data for plotting it."""


@dataclass(frozen=True)
class Samples:
    """The recordings that are offered for trying a dictionary."""

    samples: list[str]
    """The names of their files."""


def _entry(event: Event, index: int) -> dict[str, Any]:
    return vars(Entry(index, event.name(index), str(event.label), event.group))


def _length_and_origin(event: Event) -> dict[str, Any]:
    return {"seconds": seconds_of(event), "origin": event.origin and event.origin._asdict()}


@router.get("/events", response_model=Events)
async def list_events(name: Name, request: Request, service: Service, version: VersionQuery = None) -> Response:
    """List a dictionary's events, with how suspect each label is.

    For up to 1,500 events, each also has a position on a map where similar ones lie close together.
    """

    def work(body: Body) -> Response:
        found = service.store.get(name, version)
        surveyed, _ = service.store.cache.fetch(f"survey-{SURVEY_FORMAT}-{found.id}", lambda: survey(found.dictionary))
        rows = zip(found.dictionary.events, findings(found.dictionary, surveyed), strict=True)
        events = [_entry(event, index) | own | _length_and_origin(event) for index, (event, own) in enumerate(rows)]
        return json_response({"version": found.number, "version_id": found.id, "events": events})

    return await service.pool.run(request, work)


def _event(name: str, version: int | str | None, index: int, service: State) -> Event:
    events = service.store.get(name, version).dictionary.events
    if not 0 <= index < len(events):
        raise NotFoundError(f"the events of {quote(name)} are numbered 0 to {len(events) - 1}")
    return events[index]


@router.get("/events/{index}", response_model=Drawn)
async def get_event(
    name: Name,
    index: int,
    request: Request,
    service: Service,
    version: VersionQuery = None,
    points: Points = 1200,
    channel: Channel = None,
) -> Response:
    """Get one event's samples or features for plotting, and the spectrogram of one channel."""

    def work(body: Body) -> Response:
        event = _event(name, version, index, service)
        return json_response(_entry(event, index) | vars(drawing(event, points, channel)))

    return await service.pool.run(request, work)


@router.get("/events/{index}/sound", response_class=Response, responses=SOUND)
async def get_event_sound(
    name: Name, index: int, request: Request, service: Service, version: VersionQuery = None, channel: Channel = None
) -> Response:
    """Get one event as a WAV file to listen to."""

    def work(body: Body) -> Response:
        return sound_response(Recording(_event(name, version, index, service)), channel)

    return await service.pool.run(request, work)


def _samples(name: str, settings: Settings) -> dict[str, Path]:
    check_name(name)
    paths = sorted(settings.samples.glob(f"{name}/*")) if settings.samples else []
    return {path.name: path for path in paths if path.is_file() and not path.name.startswith(".")}


@router.get("/samples")
def list_samples(name: Name, service: Service) -> Samples:
    """List the recordings that SPARSEFUSE_SAMPLES offers for trying this dictionary."""
    return Samples(list(_samples(name, service.settings)))


@router.get("/samples/{file}", response_class=Response, responses=DOWNLOAD)
def get_sample(name: Name, file: str, service: Service) -> Response:
    """Download one of the dictionary's sample recordings."""
    if not (path := _samples(name, service.settings).get(file)):
        raise NotFoundError(f"there is no sample {quote(file)}")
    return FileResponse(path, media_type="application/octet-stream")

"""List, name, compare, promote, roll back and prune the versions of a dictionary."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import StrictBool

from app.core.comparing import Comparison, compare
from app.core.events import ManyEventsFields, gather
from app.core.uploading import loss_in_replacing, readable_current
from app.readers.file import Reading
from app.review.kept import KeptQueries
from app.web.bodies import Body
from app.web.fields import Name, VersionId, VersionName
from app.web.openapi import examples
from app.web.openapi.bodies import takes
from app.web.responses import json_response
from app.web.state import Service, State
from app.web.summaries import TAGGED, Summary, change_response, summary_response
from app.web.writes import Write
from models_store import Version
from models_store.write_options import WriteOptions
from solver import InvalidInputError
from solver.common.errors import quote
from solver.common.options import Options

router = APIRouter(prefix="/dictionaries/{name}", tags=["versions"])

Alias = Annotated[str, Path(examples=["candidate"])]


class VersionChoice(Options):
    """One version of a dictionary."""

    version: VersionName
    """Its number or an alias."""
    version_id: VersionId = None


class Switch(VersionChoice):
    """The version to put in use."""

    rollback: StrictBool = False
    """Whether this goes back. The version then keeps what it `replaced`, so that another rollback goes further."""


class Compare(ManyEventsFields):
    """Two versions to compare, and the events to compare them on. Without any, those are the kept queries."""

    events_limit: ClassVar[str] = "max_batch"

    version: VersionName
    """The candidate, by its number or an alias."""
    against: VersionName | None = None
    """By default the current version."""


@dataclass(frozen=True)
class History:
    """The versions of a dictionary."""

    versions: list[Summary]
    """Oldest first."""


@router.get("/versions", response_model=History)
def list_versions(name: Name, service: Service) -> Response:
    """List the summaries of a dictionary's versions, oldest first."""
    return json_response({"versions": service.store.versions(name)})


@router.delete("/versions", response_model=History)
def prune(write: Write, keep: Annotated[int, Query(ge=1)], service: Service) -> Response:
    """Remove all versions but the `keep` newest, the current one and those with an alias."""
    write.refuse_stray_parameters(but="keep")
    service.store.prune(write.name, keep, write.options())
    return list_versions(write.name, service)


@router.put(
    "/current",
    response_model=Summary,
    responses={200: TAGGED},
    openapi_extra=takes(Switch, {"version": 1}, files=False),
)
async def set_current(write: Write, service: Service) -> Response:
    """Make an existing version the current one: promote one that is staged, or roll back."""

    def work(body: Body, options: WriteOptions) -> Response:
        chosen, store, name = body.parse(Switch)[0], service.store, write.name
        replaced = None if chosen.rollback else readable_current(store, name)
        loss = loss_in_replacing(replaced, store.get(name, chosen.version).dictionary) if replaced else None
        summary = store.set_current(name, chosen.version, chosen.version_id, options, is_rollback=chosen.rollback)
        return change_response(summary, False, [loss] if loss else [])

    return await write.run(work)


@router.put(
    "/aliases/{alias}",
    response_model=Summary,
    responses={200: TAGGED},
    openapi_extra=takes(VersionChoice, {"version": 1}, files=False),
)
async def set_alias(write: Write, alias: Alias, service: Service) -> Response:
    """Give a version a name, which `version` then takes in place of its number. Pruning spares it."""

    def work(body: Body, options: WriteOptions) -> Response:
        chosen = body.parse(VersionChoice)[0]
        return summary_response(service.store.set_alias(write.name, alias, chosen.version, chosen.version_id, options))

    return await write.run(work)


@router.delete("/aliases/{alias}", status_code=204)
def remove_alias(write: Write, alias: Alias, service: Service) -> None:
    """Remove an alias. Its version stays."""
    service.store.remove_alias(write.name, alias, write.options())


@router.post("/compare", response_model=Comparison, openapi_extra=takes(Compare, examples.COMPARE))
async def compare_versions(name: Name, request: Request, service: Service) -> Response:
    """Say which answers would change if a version were promoted: on the events sent, or on the kept queries."""

    def work(body: Body) -> Response:
        fields, files = body.parse(Compare)
        baseline, candidate = service.store.get(name, fields.against), service.store.get(name, fields.version)
        if files or fields.events is not None:
            reading = gather(fields.events, fields, files, service.settings, candidate.dictionary)
        else:
            reading = _kept_queries(baseline, service)
        return json_response(compare(service.predictor(baseline), service.predictor(candidate), reading))

    # Among the writes, so that a long comparison takes no slot from the queries.
    return await service.writes.run(request, work)


def _kept_queries(version: Version, service: State) -> Reading:
    events = KeptQueries(service.store, version.name, service.settings.max_review_bytes).events()
    if not events:
        raise InvalidInputError(
            f"{quote(version.name)} has kept no queries to compare on, and scans are never kept; "
            "send a test set, or switch its review on"
        )
    return Reading(events[-service.settings.max_batch :])

"""Upload, extend, correct, relearn, list, export and delete dictionaries."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from app.core.events import ManyEventsFields, gather
from app.core.uploading import Upload, learned, publish, read_upload
from app.readers.file import LabelText, Text
from app.readers.formats.export import write_export
from app.web.bodies import Body
from app.web.fields import MeantFor, Name, VersionQuery
from app.web.openapi import examples
from app.web.openapi.bodies import DOWNLOAD, takes
from app.web.responses import json_response
from app.web.state import Service
from app.web.summaries import MAKES_A_VERSION, TAGGED, Summary, change_response, summary_response
from app.web.writes import Write
from models_store import DamagedError, NotFoundError
from models_store.dictionary_file import SUFFIX, DictionaryFile
from models_store.write_options import WriteOptions
from solver import Dictionary
from solver.common.cancellation import check_cancelled
from solver.curation.correction import Correction, corrected
from solver.events.event import checked_text
from solver.learning.extension import extend, relearn
from solver.problem.models import Defaults

router = APIRouter(prefix="/dictionaries", tags=["dictionaries"])


class Addition(MeantFor, ManyEventsFields):
    """Labelled events to add to a dictionary."""

    label: LabelText | None = None
    """The label of all the events. It overrides what their files or folders say."""
    group: Text | None = None
    """The group of all the events."""


class Corrections(MeantFor, Correction):
    """Changes to a dictionary's events and classes, and optionally the version that they are meant for."""


class Relearning(MeantFor):
    """How a dictionary's stored events are to be learned again."""

    defaults: Defaults | None = None
    """They replace the dictionary's own. With {}, the model is chosen as in an upload that names none."""


@dataclass(frozen=True)
class Listing:
    """The dictionaries that the caller may use."""

    dictionaries: list[Summary]
    """The current version of each, or its newest if all are staged."""
    damaged: dict[str, str]
    """The error for each that cannot be read."""
    scope: list[str] | None = None
    """The names that the caller's key is limited to, if it is."""


@router.put("/{name}", openapi_extra=takes(Upload, examples.UPLOAD), **MAKES_A_VERSION)
async def upload(write: Write, service: Service) -> Response:
    """Make a new version from labelled events."""

    def work(body: Body, options: WriteOptions) -> Response:
        fields, files = body.parse(Upload)
        learning, reading = read_upload(fields, files, service.settings)
        dictionary = learned(learning, reading, service.settings, service.store.encoders.obtain)
        check_cancelled()
        options = replace(fields.applied_to(options), came_fitted=reading.fitted is not None)
        summary, changed, dropped = publish(service.store, write.name, dictionary, options)
        return change_response(summary, changed, [*dropped, *reading.warnings])

    return await write.run(work)


@router.patch(
    "/{name}", openapi_extra=takes(Relearning, {"defaults": {"model": "ms-jsr"}}, files=False), **MAKES_A_VERSION
)
async def relearn_dictionary(write: Write, service: Service) -> Response:
    """Make a new version by learning the stored events again, with other `defaults` if they are given."""

    def work(body: Body, options: WriteOptions) -> Response:
        fields = body.parse(Relearning)[0]
        exactly = fields.pinned(fields.find(service.store, write.name))

        def change(current: Dictionary) -> Dictionary:
            check_cancelled()
            return relearn(current, fields.defaults, service.settings)

        written = service.store.update(
            write.name, "relearn", change, exactly=exactly, options=fields.applied_to(options)
        )
        return change_response(*written, [])

    return await write.run(work)


@router.post("/{name}/events", openapi_extra=takes(Addition, examples.ADD), **MAKES_A_VERSION)
async def add_events(write: Write, service: Service) -> Response:
    """Make a new version with these events added."""

    def work(body: Body, options: WriteOptions) -> Response:
        fields, files = body.parse(Addition)
        seen = fields.find(service.store, write.name)
        known = seen.dictionary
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

        options = fields.applied_to(options)
        written = service.store.update(write.name, "add", extended, exactly=fields.pinned(seen), options=options)
        return change_response(*written, reading.warnings)

    return await write.run(work)


@router.patch("/{name}/events", openapi_extra=takes(Corrections, examples.CORRECT, files=False), **MAKES_A_VERSION)
async def correct_events(write: Write, service: Service) -> Response:
    """Make a new version with events relabelled or removed, and classes renamed or merged."""

    def work(body: Body, options: WriteOptions) -> Response:
        fields = body.parse(Corrections)[0]
        seen = fields.find(service.store, write.name)

        def change(current: Dictionary) -> Dictionary:
            check_cancelled()
            return corrected(current, fields, service.settings)

        written = service.store.update(write.name, "correct", change, exactly=seen, options=fields.applied_to(options))
        return change_response(*written, [])

    return await write.run(work)


@router.get("", response_model=Listing)
def list_dictionaries(service: Service) -> Response:
    """List the dictionaries, each with the summary of its current version."""
    summaries, damaged = [], {}
    for name in filter(service.caller.may_use, service.store.names_ever_used()):
        try:
            with suppress(NotFoundError):
                summaries.append(service.store.listed_summary(name))
        except DamagedError as error:
            damaged[name] = str(error)
    scope = {} if service.caller.dictionaries is None else {"scope": service.caller.dictionaries}
    return json_response({"dictionaries": summaries, "damaged": damaged, **scope})


@router.get("/{name}", response_model=Summary, responses={200: TAGGED})
def get_summary(name: Name, service: Service, version: VersionQuery = None) -> Response:
    """Get the summary of a dictionary's current version, or of the one given."""
    return summary_response(service.store.summary(name, version))


@router.get("/{name}/export", response_class=Response, responses=DOWNLOAD)
async def export(
    name: Name,
    request: Request,
    service: Service,
    version: VersionQuery = None,
    fitted: Annotated[bool, Query(description="Also all that was fitted, as a .sparsefuse file.")] = False,
) -> Response:
    """Download a version as one file, which PUT /dictionaries/{name} takes back.

    It is an .npz of its events and options, or a .sparsefuse file, which also answers with no service.
    """

    def work(body: Body) -> Response:
        found = service.store.get(name, version)
        if fitted:
            summary = service.store.summary(name, found.number)
            found.check_id(summary["version_id"])
            content, suffix = DictionaryFile.of_version(found.dictionary, summary).to_bytes(), SUFFIX
        else:
            content, suffix = write_export(found.dictionary), ".npz"
        headers = {"Content-Disposition": f'attachment; filename="{name}-v{found.number}{suffix}"'}
        return Response(content, headers=headers, media_type="application/octet-stream")

    return await service.pool.run(request, work)


@router.delete("/{name}", status_code=204)
def delete_dictionary(write: Write, service: Service) -> None:
    """Remove the dictionary with all its versions."""
    write.refuse_stray_parameters()
    service.store.delete(write.name, write.options())

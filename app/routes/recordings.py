"""Show how files are read, make them audible, scan long recordings, and propose labels for one."""

from typing import Annotated, Literal

from fastapi import APIRouter, Request, Response
from pydantic import Field

from app.core.events import EventFields, gather
from app.core.predictor import Timeline
from app.core.scanning import FailedScan, Scanning, Scans, scan_each, scan_files
from app.readers.file import File, Reading, ReadOptions
from app.readers.inspection import Inspection, inspection
from app.report import stretches
from app.web.bodies import Body
from app.web.fields import Target
from app.web.openapi.bodies import SOUND, takes
from app.web.responses import json_response, sound_response
from app.web.state import Service, State
from solver import InvalidInputError
from solver.common.options import Count
from solver.curation.proposals import Proposals, propose
from solver.detector.decoding import USUAL_SENSITIVITY
from solver.events.modes import Mode
from solver.timeline.options import ScanOptions, Sensitivity

router = APIRouter(tags=["recordings"])


class ReadingForDictionary(ReadOptions):
    """How to read files, and any dictionary that they are meant for."""

    dictionary: str | None = None
    """Their channels are then matched to this one's, as in an addition."""

    def read(self, files: list[File], service: State) -> Reading:
        """Read the files with these options."""
        known = service.version(self.dictionary).dictionary if self.dictionary else None
        return gather(None, self, files, service.settings, known)


class InspectFields(ReadingForDictionary):
    """How to read the files that are inspected, and whether to return a preview."""

    preview: Annotated[Count, Field(ge=2, le=20_000)] | None = None
    """Also return the first event's waveforms, thinned to about this many points."""


class ScanFields(EventFields, Scanning, Target):
    """A recording to scan, with the dictionary, the options and the format of the answer."""

    format: Literal["json", "csv", "events_csv", "audacity", "raven"] = "json"
    """CSV of the timeline; CSV of the events with their probabilities; a label track; or a selection table."""


class BatchScanFields(Scanning, Target):
    """The dictionary and the options for scanning many recordings, and the format of the answer."""

    format: Literal["json", "csv", "events_csv"] = "json"
    """In CSV, each row starts with its file. One that cannot be scanned has a row with the status "error"."""


class ProposeFields(ReadOptions):
    """How to read a partly labelled recording, and what else to learn from when proposing labels."""

    dictionary: str | None = None
    """A dictionary whose events are learned from too. It is not changed."""
    mode: Mode | None = None
    """By default that of the dictionary, or what the labelled stretches look like. It turns a detector off."""
    sensitivity: Sensitivity = USUAL_SENSITIVITY
    """For a detector, from 0 to 1: higher proposes more."""


@router.post("/recordings/inspect", response_model=Inspection, openapi_extra=takes(InspectFields, None))
async def inspect(request: Request, service: Service) -> Response:
    """Show how these files are read. Nothing is stored."""

    def work(body: Body) -> Response:
        options, files = body.parse(InspectFields)
        return json_response(inspection(options.read(files, service), options.preview))

    return await service.pool.run(request, work)


@router.post(
    "/recordings/sound", response_class=Response, responses=SOUND, openapi_extra=takes(ReadingForDictionary, None)
)
async def as_sound(request: Request, service: Service) -> Response:
    """Convert the first recording in these files to a WAV file to listen to. Nothing is stored."""

    def work(body: Body) -> Response:
        options, files = body.parse(ReadingForDictionary)
        return sound_response(options.read(files, service).recordings[0])

    return await service.pool.run(request, work)


@router.post("/recordings/propose", response_model=Proposals, openapi_extra=takes(ProposeFields, None))
async def propose_labels(request: Request, service: Service) -> Response:
    """Learn from the stretches that are labelled in a recording, and propose the rest. Nothing is stored."""

    def work(body: Body) -> Response:
        fields, files = body.parse(ProposeFields)
        known = service.version(fields.dictionary).dictionary if fields.dictionary else None
        # What is left unmarked here is not the background, but what is to be proposed.
        options = fields.model_copy(update={"files": fields.files or "sensors", "background_label": None})
        reading = gather(None, options, files, service.settings, known, needs_events=False)
        if len(reading.recordings) > 1 or not reading.recordings[0].event.is_raw:
            raise InvalidInputError("labels are proposed for the signals of one recording at a time")
        scanning = ScanOptions(
            mode=fields.mode, background_label=fields.background_label, sensitivity=fields.sensitivity
        )
        proposals = propose(reading.recordings[0], known, scanning, service.settings)
        proposals.warnings[:0] = reading.warnings
        return json_response(proposals)

    return await service.pool.run(request, work)


@router.post(
    "/scan",
    response_model=Timeline,
    responses={200: {"content": {"text/csv": {}, "text/plain": {}}}},
    openapi_extra=takes(ScanFields, None),
)
async def scan_recording(request: Request, service: Service) -> Response:
    """Say what happened when in a long recording."""

    def work(body: Body) -> Response:
        fields, files = body.parse(ScanFields)
        predictor = service.predictor(service.version(fields.dictionary, fields.version))
        found = scan_files(fields, files, predictor, service.settings)
        service.record_scans(predictor.version, [found])
        if fields.format == "json":
            return json_response(found)
        if fields.format in stretches.IN_SECONDS and found.unit != "seconds":
            raise InvalidInputError(stretches.NEEDS_SECONDS)
        text = stretches.as_text(_rows(found, fields.format), fields.format, sample_rate=found.sample_rate)
        return Response(text, media_type="text/plain" if fields.format in stretches.IN_SECONDS else "text/csv")

    return await service.pool.run(request, work, may_spool=True)


@router.post(
    "/scan/batch",
    response_model=Scans,
    responses={200: {"content": {"text/csv": {}}}},
    openapi_extra=takes(BatchScanFields, None),
)
async def scan_recordings(request: Request, service: Service) -> Response:
    """Scan many recordings, each as if alone. One that is bad gets an `error`, and the others go on."""

    def work(body: Body) -> Response:
        fields, files = body.parse(BatchScanFields)
        predictor = service.predictor(service.version(fields.dictionary, fields.version))
        scans = scan_each(fields, files, predictor, service.settings)
        service.record_scans(predictor.version, [found for found in scans.results if isinstance(found, Timeline)])
        if fields.format == "json":
            return json_response(scans)
        rows = [{"file": found.file, **row} for found in scans.results for row in _rows(found, fields.format)]
        return Response(stretches.as_text(rows, fields.format, with_files=True), media_type="text/csv")

    return await service.pool.run(request, work, may_spool=True)


def _rows(found: Timeline | FailedScan, format: str) -> list[stretches.Stretch]:
    if isinstance(found, FailedScan):
        return [{"status": "error"}]
    return list(map(vars, found.timeline if format == "csv" else found.events))

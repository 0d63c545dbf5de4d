"""The commands `inspect`, `scan` and `propose`."""

import json
from dataclasses import asdict, astuple
from typing import Annotated, Literal

from typer import Argument, Option

from app.cli import options as o
from app.cli.access import files_at, local_settings, recordings_at, service_at
from app.cli.failures import CommandError
from app.cli.output import listed, print_json, warn
from app.cli.tables import print_table
from app.report import stretches
from app.report.tables import percent
from sparsefuse.client.records import Scan, Stretch
from sparsefuse.errors import InvalidInputError

_NAMES_SHOWN = 30


@o.reads_files
def inspect(paths: o.Paths, reading: o.Reading, as_json: o.AsJson = False) -> None:
    """Show how files are read. It needs no service."""
    from app.readers.disk import read_paths
    from app.readers.file import ReadOptions
    from app.readers.inspection import inspection
    from app.web.validation import validate
    from solver import SparsefuseError

    try:
        found = inspection(read_paths(paths, validate(ReadOptions, reading), local_settings()))
    except SparsefuseError as error:
        raise CommandError(str(error)) from error
    if as_json:
        print_json(asdict(found))
        return
    classes = [f"{label} ({count})" for label, count in found.class_counts.items()]
    rate = found.sample_rate
    rows = {
        "events": found.events,
        "channels": f"{len(found.channels)}: {listed(found.channels, _NAMES_SHOWN)}",
        "samples": f"{found.shortest} to {found.samples}" if found.shortest < found.samples else found.samples,
        "sample rate": f"{rate:g} Hz" if isinstance(rate, float) else rate or "unknown",
        "units": listed(list(dict.fromkeys(found.units.values()))) or None,
        "classes": listed(classes, _NAMES_SHOWN) or None,
    }
    print_table(["format", listed(found.formats)], rows.items())
    if found.columns:
        print_table(["column", "name", "unit", "role", "why"], map(astuple, found.columns))
    warn(found.warnings)


@o.reads_files
def scan(
    name: o.Name,
    paths: o.Paths,
    reading: o.Reading,
    mode: o.Mode = None,
    overlap: o.Overlap = None,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    as_csv: Annotated[bool, Option("--csv", help="Print the timeline as CSV.")] = False,
    format: Annotated[
        Literal["csv", o.EventFormat] | None,
        Option(help="Print the timeline (csv), or only the events (events_csv, audacity)."),
    ] = None,
    job: o.AsJob = False,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Detect and classify the events in one or more long recordings."""
    method, format = o.method(model, params), format or ("csv" if as_csv else None)
    scans: dict[str, Scan] = {}
    with service_at(url) as client:
        run = client.scan_long if job else client.scan
        recordings = recordings_at(paths, lambda: client.summary(name, version), reading)
        if format == "audacity" and len(recordings) > 1:
            raise CommandError("a label track is about one recording; scan one at a time, or choose events_csv")
        for files in recordings:
            try:
                scans[files[0].name] = run(
                    name, files, version=version, mode=mode, overlap=overlap, **method, **reading
                )
            except InvalidInputError as error:
                if len(recordings) == 1 or not reading["keep_going"]:
                    raise
                warn([f"left out {json.dumps(files[0].name)}: {error}"])
    if len(recordings) > 1:
        _print_scans(scans, format, as_json)
    else:
        (found,) = scans.values()
        _print_scan(found, format, as_json)


def _print_scan(found: Scan, format: str | None, as_json: bool) -> None:
    if as_json:
        print_json(found.to_dict())
        return
    _print_stretches(found.timeline, found.unit, format)
    warn(found.warnings)


def _print_scans(scans: dict[str, Scan], format: str | None, as_json: bool) -> None:
    if as_json:
        print_json({"results": [{"file": file, **found.to_dict()} for file, found in scans.items()]})
        return
    if format:
        timeline = ({"file": file, **one.to_dict()} for file, found in scans.items() for one in found.timeline)
        print(stretches.as_text(timeline, format, with_files=True), end="")
    else:
        rows = ([file, *_cells(event), found.unit] for file, found in scans.items() for event in found.events)
        print_table(["file", "start", "end", "label", "status", "probability", "unit"], rows)
    warn(f"{json.dumps(file)}: {warning}" for file, found in scans.items() for warning in found.warnings)


@o.reads_files
def propose(
    paths: Annotated[list[str], Argument(help="A long recording, and a label track with a few of its events.")],
    reading: o.Reading,
    dictionary: Annotated[str | None, Option(help="Also train on this dictionary. It is not changed.")] = None,
    mode: o.Mode = None,
    format: Annotated[o.EventFormat | None, Option(help="Print the proposals as CSV or as a label track.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Train on the labelled parts of a recording, and propose labels for the rest."""
    files = files_at(paths)
    with service_at(url) as client:
        found = client.propose(files, dictionary=dictionary, mode=mode, **reading)
    if as_json:
        print_json(found.to_dict())
        return
    _print_stretches(found.events, found.unit, format)
    warn(found.warnings)


def _print_stretches(shown: list[Stretch], unit: str, format: str | None) -> None:
    if format == "audacity" and unit != "seconds":
        raise CommandError(stretches.NEEDS_SECONDS)
    if format:
        print(stretches.as_text((stretch.to_dict() for stretch in shown), format), end="")
    else:
        print_table([f"start ({unit})", "end", "label", "status", "probability"], map(_cells, shown))


def _cells(stretch: Stretch) -> list[object]:
    return [f"{stretch.start:.10g}", f"{stretch.end:.10g}", stretch.label, stretch.status, percent(stretch.probability)]

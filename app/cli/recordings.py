"""The commands `inspect` and `propose`."""

from dataclasses import asdict, astuple
from typing import Annotated

from typer import Argument, Option

from app.cli import options as o
from app.cli.access import files_at, local_settings, service_at
from app.cli.failures import CommandError
from app.cli.output import listed, print_json, warn
from app.cli.scan import print_stretches
from app.cli.tables import print_table

_NAMES_SHOWN = 30


@o.reads_files
def inspect(paths: o.Paths, reading: o.Reading, as_json: o.AsJson = False) -> None:
    """Show how files are read. It needs no service."""
    from app.core.validation import validate
    from app.readers.disk import read_paths
    from app.readers.file import ReadOptions
    from app.readers.inspection import inspection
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
def propose(
    paths: Annotated[list[str], Argument(help="A long recording, and a label track with a few of its events.")],
    reading: o.Reading,
    dictionary: Annotated[str | None, Option(help="Also train on this dictionary. It is not changed.")] = None,
    mode: o.Mode = None,
    sensitivity: o.Sensitivity = None,
    format: Annotated[o.EventFormat | None, Option(help="Print the proposals as CSV or as a label track.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Train on the labelled parts of a recording, and propose labels for the rest."""
    files = files_at(paths)
    with service_at(url) as client:
        found = client.propose(files, dictionary=dictionary, mode=mode, sensitivity=sensitivity, **reading)
    if as_json:
        print_json(found.to_dict())
        return
    print_stretches(found.events, found.unit, format)
    warn(found.warnings)

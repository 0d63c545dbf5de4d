"""The commands `inspect` and `scan`."""

from typing import Annotated

from typer import Option

from app.cli import options as o
from app.cli.client import DEFAULT_URL, CommandError, send
from app.cli.inputs import collect
from app.cli.output import listed, print_json, print_table, warn
from app.cli.serve import load_settings
from app.report.spreadsheet import timeline_csv


@o.reads_files
def inspect(paths: o.Paths, reading: o.Reading, as_json: o.AsJson = False) -> None:
    """Show how files are read. It needs no service."""
    from app.readers.collection import read_files
    from app.readers.file import File, ReadOptions
    from app.readers.inspection import inspection
    from app.web.validation import validate
    from solver import SparsefuseError

    try:
        files = [File(name, path.read_bytes()) for name, path in collect(paths).items()]
        found = inspection(read_files(files, validate(ReadOptions, reading), load_settings()))
    except (SparsefuseError, OSError) as error:
        raise CommandError(str(error)) from error
    if as_json:
        print_json(vars(found))
        return
    classes = [f"{label} ({count})" for label, count in found.class_counts.items()]
    rows = {
        "events": found.events,
        "channels": f"{len(found.channels)}: {listed(found.channels, 30)}",
        "samples": f"{found.shortest} to {found.samples}" if found.shortest < found.samples else found.samples,
        "sample rate": f"{found.sample_rate:g} Hz"
        if isinstance(found.sample_rate, float)
        else found.sample_rate or "unknown",
        "classes": listed(classes, 30) or None,
    }
    print_table(["format", listed(found.formats)], rows.items())
    warn(found.warnings)


@o.reads_files
def scan(
    name: o.Name,
    paths: o.Paths,
    reading: o.Reading,
    overlap: Annotated[
        float | None, Option(help="The share of a window that the next repeats; 0.5 by default.")
    ] = None,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    as_csv: Annotated[bool, Option("--csv", help="Print the timeline as CSV.")] = False,
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Slide over a long recording, and say what happened when."""
    fields = {**o.question(name, version, model, params), "overlap": overlap, **reading}
    answer = send(url, "POST", "/scan", collect(paths), fields)
    if as_json:
        print_json(answer)
        return
    if as_csv:
        print(timeline_csv(answer["timeline"]), end="")
    else:
        rows = ([f"{s['start']:.10g}", f"{s['end']:.10g}", s["label"], s["status"]] for s in answer["timeline"])
        print_table([f"start ({answer['unit']})", "end", "label", "status"], rows)
    warn(answer["warnings"])

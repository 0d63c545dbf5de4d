"""The command `scan`, for one recording or a season's."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import BadParameter, Option

from app.cli import options as o
from app.cli.access import recordings_at
from app.cli.failures import CommandError
from app.cli.output import note, print_json, progress_bar, say, warn
from app.cli.scan_output import ScanOutput
from app.cli.tables import print_table
from app.report import stretches
from app.report.tables import counted, percent
from sparsefuse.client.inputs.paths import File
from sparsefuse.client.records import Scan, Stretch
from sparsefuse.client.routes import Client
from sparsefuse.errors import InvalidInputError, LimitError, LocalFileError


@o.reads_files
def scan(
    name: o.Name,
    paths: o.Paths,
    reading: o.Reading,
    sensitivity: o.Sensitivity = None,
    mode: o.Mode = None,
    overlap: o.Overlap = None,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    as_csv: Annotated[bool, Option("--csv", help="Print the timeline as CSV.")] = False,
    format: Annotated[
        Literal["csv", o.EventFormat, "raven"] | None,
        Option(help="The timeline (csv), or only the events (events_csv, audacity, raven)."),
    ] = None,
    output: Annotated[
        Path | None,
        Option(help="Write one CSV file, or for raven and audacity a folder of tables. Run again, it resumes."),
    ] = None,
    force: Annotated[bool, Option("--force", help="With --output: start again, and replace what is there.")] = False,
    job: o.AsJob = False,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Detect and classify the events in one or more long recordings."""
    if output and as_json:
        raise BadParameter("it writes CSV or tables, not JSON", param_hint="--output")
    format = format or ("csv" if as_csv else "events_csv" if output else None)
    options: Any = {"sensitivity": sensitivity, "mode": mode, "overlap": overlap, **o.method(model, params), **reading}
    scans: dict[str, Scan] = {}
    with _season(url) as season:
        client = season.client
        recordings = recordings_at(paths, lambda: client.summary(name, version), reading)
        is_one, keep = len(recordings) == 1, lambda files, found: scans.update({files[0].name: found})
        if format in stretches.IN_SECONDS and not (is_one or output):
            raise CommandError(
                f"{format} has a file for each recording; name a folder with --output, or use events_csv"
            )
        if output or not is_one:
            summary = client.summary(name, version)
            version = summary.version  # so that an upload meanwhile does not change the results midway
        if output and format:
            made_with = {"dictionary": name, "version": version, "version_id": summary.version_id, **options}
            written = ScanOutput(output, format, made_with | {"keep_going": None}, force)
            recordings, keep = written.remaining(recordings), written.add
        run = partial(client.scan_long if job else client.scan, name, version=version, **options)
        failed = season.scan_each(recordings, run, keep, raises=is_one, warns=bool(output))
    if output:
        say(written.outcome)
    elif is_one:
        _print_scan(scans[recordings[0][0].name], format, as_json)
    else:
        _print_scans(scans, format, as_json)
    if failed and not reading["keep_going"]:
        raise CommandError(f"{counted(failed, 'recording')} could not be scanned; with --keep-going, that is no error")


class _Season:
    """Scans recordings one after another, under one progress bar."""

    def __init__(self, url: str, report: Callable[[float, str], None]) -> None:
        self.client, self._report = Client(url, progress=self._report_step), report
        self._done, self._count, self._title = 0, 1, ""

    def scan_each(
        self,
        recordings: list[list[File]],
        run: Callable[[list[File]], Scan],
        keep: Callable[[list[File], Scan], None],
        raises: bool,
        warns: bool,
    ) -> int:
        """Give each scan to `keep`. Returns how many failed, unless a failure `raises`."""
        failed, self._count = 0, len(recordings)
        for self._done, files in enumerate(recordings):
            self._title = f"{self._done + 1} of {self._count}, {files[0].name}: " if self._count > 1 else ""
            try:
                found = run(files)
            except (InvalidInputError, LimitError, LocalFileError) as error:
                if raises:
                    raise
                note("warning", f"left out {json.dumps(files[0].name)}: {error}")
                failed += 1
            else:
                keep(files, found)
                warn(f"{json.dumps(files[0].name)}: {warning}" for warning in found.warnings if warns)
        return failed

    def _report_step(self, share: float, text: str) -> None:
        self._report(share if self._count == 1 else self._done / self._count, self._title + text)


@contextmanager
def _season(url: str) -> Iterator[_Season]:
    with progress_bar() as report:
        season = _Season(url, report)
        with season.client:
            yield season


def _print_scan(found: Scan, format: str | None, as_json: bool) -> None:
    if as_json:
        print_json(found.to_dict())
        return
    # A detector's events may overlap, which a timeline cannot show.
    shows_events = format != "csv" if format else (found.method or "").startswith("detector")
    print_stretches(found.events if shows_events else found.timeline, found.unit, format, found.sample_rate)
    warn(found.warnings)


def _print_scans(scans: dict[str, Scan], format: str | None, as_json: bool) -> None:
    if as_json:
        print_json({"results": [{"file": file, **found.to_dict()} for file, found in scans.items()]})
        return
    if format:
        field = "timeline" if format == "csv" else "events"
        rows = ({"file": file, **row} for file, found in scans.items() for row in found.to_dict()[field])
        print(stretches.as_text(rows, format, with_files=True), end="")
    else:
        cells = ([file, *_cells(event), found.unit] for file, found in scans.items() for event in found.events)
        print_table(["file", "start", "end", "label", "status", "probability", "unit"], cells)
    warn(f"{json.dumps(file)}: {warning}" for file, found in scans.items() for warning in found.warnings)


def print_stretches(shown: list[Stretch], unit: str, format: str | None, sample_rate: float | None = None) -> None:
    """Print the stretches of one recording as a table, or in a format."""
    if format in stretches.IN_SECONDS and unit != "seconds":
        raise CommandError(stretches.NEEDS_SECONDS)
    if format:
        print(stretches.as_text((stretch.to_dict() for stretch in shown), format, sample_rate=sample_rate), end="")
        return
    is_dated = any(stretch.datetime for stretch in shown)
    rows = ([*_cells(stretch), *[stretch.datetime] * is_dated] for stretch in shown)
    print_table([f"start ({unit})", "end", "label", "status", "probability", *["date and time"] * is_dated], rows)


def _cells(stretch: Stretch) -> list[object]:
    return [f"{stretch.start:.10g}", f"{stretch.end:.10g}", stretch.label, stretch.status, percent(stretch.probability)]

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
from app.cli.targets import Target, opened
from app.report import stretches
from sparsefuse.client.display import counted, percent
from sparsefuse.client.inputs.paths import File
from sparsefuse.client.records import Scan, Stretch
from sparsefuse.errors import InvalidInputError, LimitError, LocalFileError

_EXTRA_COLUMNS = {"datetime": "date and time", "deviation": "deviation"}


@o.reads_files
def scan(
    name: o.Dictionary,
    paths: o.Paths,
    reading: o.Reading,
    sensitivity: o.Sensitivity = None,
    mode: o.Mode = None,
    overlap: o.Overlap = None,
    screen: o.Screen = True,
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
    format = format or ("csv" if as_csv else None)
    options: Any = {"sensitivity": sensitivity, "mode": mode, "overlap": overlap, **o.method(model, params), **reading}
    options |= {} if screen else {"screen": False}  # the default stays out of an output's journal
    with _season(name, url, job) as season:
        recordings = recordings_at(paths, lambda: season.dictionary.summary(version), reading)
        if format in stretches.IN_SECONDS and len(recordings) > 1 and not output:
            advice = "name a folder with --output, or use events_csv"
            raise CommandError(f"{format} has a file for each recording; {advice}")
        if len(recordings) == 1 and not output:
            found = season.dictionary.scan(recordings[0], version=version, **options)
            show = partial(_print_scan, found, format, as_json)
        else:
            summary = season.dictionary.summary(version)
            options["version"] = summary.version  # so that no upload changes the results midway
            if output:
                made_with = {
                    "dictionary": summary.name,
                    "version_id": summary.version_id,
                    **options,
                    "keep_going": None,
                }
                written = ScanOutput(output, format or "events_csv", made_with, force)
                show = partial(say, season.write_each(recordings, options, written))
            else:
                scans = {files[0].name: found for files, found in season.scan_each(recordings, options)}
                show = partial(_print_scans, scans, format, as_json)
    show()  # once the progress bar has gone
    if season.failed and not reading["keep_going"]:
        failed = counted(season.failed, "recording")
        raise CommandError(f"{failed} could not be scanned; with --keep-going, that is no error")


class _Season:
    """Scans recordings one after another, under one progress bar."""

    dictionary: Target

    def __init__(self, report: Callable[[float, str], None]) -> None:
        self.failed = 0
        self._report = report
        self._place: tuple[float, str] | None = None
        """Among many recordings: the share that is done, and the title of the next."""

    def scan_each(self, recordings: list[list[File]], options: dict[str, Any]) -> Iterator[tuple[list[File], Scan]]:
        """Yield each recording with its scan. One that cannot be scanned is warned of, and counted."""
        for done, files in enumerate(recordings):
            self._place = done / len(recordings), f"{done + 1} of {len(recordings)}, {files[0].name}: "
            self.report_step(0, "scanning")
            try:
                found = self.dictionary.scan(files, **options)
            except (InvalidInputError, LimitError, LocalFileError) as error:
                note("warning", f"left out {json.dumps(files[0].name)}: {error}")
                self.failed += 1
            else:
                yield files, found

    def write_each(self, recordings: list[list[File]], options: dict[str, Any], output: ScanOutput) -> str:
        """Scan the recordings that the output still lacks into it, and say what was written."""
        for files, found in self.scan_each(output.remaining(recordings), options):
            output.add(files, found)
            warn(f"{json.dumps(files[0].name)}: {warning}" for warning in found.warnings)
        return output.outcome

    def report_step(self, share: float, text: str) -> None:
        """Show the progress within one recording, or among many, which one it is."""
        share, title = self._place or (share, "")
        self._report(share, title + text)


@contextmanager
def _season(name: str, url: str, as_jobs: bool) -> Iterator[_Season]:
    with progress_bar() as report:
        season = _Season(report)
        with opened(name, url, as_jobs, season.report_step) as season.dictionary:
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
        events = [(file, event, found.unit) for file, found in scans.items() for event in found.events]
        cells = ([file, *_cells(event), unit, event.deviation] for file, event, unit in events)
        print_table(["file", "start", "end", "label", "status", "probability", "unit", "deviation"], cells)
    warn(f"{json.dumps(file)}: {warning}" for file, found in scans.items() for warning in found.warnings)


def print_stretches(shown: list[Stretch], unit: str, format: str | None, sample_rate: float | None = None) -> None:
    """Print the stretches of one recording as a table, or in a format."""
    if format in stretches.IN_SECONDS and unit != "seconds":
        raise CommandError(stretches.NEEDS_SECONDS)
    if format:
        print(stretches.as_text((stretch.to_dict() for stretch in shown), format, sample_rate=sample_rate), end="")
        return
    extras = [name for name in _EXTRA_COLUMNS if any(getattr(stretch, name) for stretch in shown)]
    rows = ([*_cells(stretch), *(getattr(stretch, name) for name in extras)] for stretch in shown)
    print_table(
        [f"start ({unit})", "end", "label", "status", "probability", *map(_EXTRA_COLUMNS.__getitem__, extras)], rows
    )


def _cells(stretch: Stretch) -> list[object]:
    return [f"{stretch.start:.10g}", f"{stretch.end:.10g}", stretch.label, stretch.status, percent(stretch.probability)]

"""The commands `tune`, `evaluate` and `jobs`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from app.cli import options as o
from app.cli.access import files_at, service_at
from app.cli.failures import USAGE, CommandError
from app.cli.output import local_time, print_json, say, warn
from app.cli.tables import print_table
from app.cli.targets import opened_with_progress
from app.report.page import html_report
from sparsefuse.client import evaluation_tables as tables
from sparsefuse.client.display import counted, percent
from sparsefuse.client.inputs.paths import naming_file_errors
from sparsefuse.client.records import Candidate, Job, Tuning

Background = Annotated[list[str] | None, Option(help="A recording of background noise; may be repeated.")]
Decibels = Annotated[list[float] | None, Option(help="A signal-to-noise ratio for the background; may be repeated.")]
Seed = Annotated[int | None, Option(help="The random seed.")]

_RANKS_SHOWN = 10


@o.makes_a_version
def tune(
    name: o.Name,
    new_version: o.NewVersion,
    budget: Annotated[float | None, Option(help="The time limit in seconds; 120 by default.")] = None,
    pretrained: o.Pretrained = False,
    orientation: o.Orientation = None,
    features: o.Features = None,
    scaling: o.Scaling = None,
    sensors: o.Sensors = None,
    model: o.Model = None,
    params: o.Params = None,
    background: Background = None,
    snr_db: Decibels = None,
    false_alarm_rate: Annotated[
        float | None, Option(help="The share of known events that may be flagged as unknown; by default unchanged.")
    ] = None,
    seed: Seed = None,
    version: o.MeantFor = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Search for the best settings, and make them the current version. Options that you give stay fixed."""
    recipe = o.recipe(features, scaling, sensors, pretrained, orientation)
    method, noise = o.method(model, params), files_at(background)
    with service_at(url) as client:
        tuning = client.tune(
            name,
            background=noise,
            budget_seconds=budget,
            snr_db=snr_db,
            false_alarm_rate=false_alarm_rate,
            seed=seed,
            version=version,
            **new_version,
            **recipe,
            **method,
        )
    if as_json:
        print_json(tuning.to_dict())
    else:
        print_ranking(name, tuning, new_version)


def print_ranking(name: str, tuning: Tuning, new_version: o.NewVersion) -> None:
    """Print the best candidates of a tuning job, always including the best sparse one."""
    shown = tuning.ranking[:_RANKS_SHOWN]
    if tuning.best_sparse and tuning.best_sparse not in shown:
        shown.append(tuning.best_sparse)
    headings = ["model", "params", "features", "scaling", "sensors", "accuracy", "events"]
    print_table(headings, map(_row, shown))
    state = "staged as" if new_version["activate"] is False else "now"
    say(f"The first is {state} version {tuning.version} of {name}.")
    warn(tuning.warnings)


def _row(candidate: Candidate) -> list[object]:
    weights = {name: f"{name}={factor}*default" for name, factor in candidate.factors.items()}
    weights |= {name: f"{name}={value}" for name, value in candidate.params.items()}
    return [
        candidate.model,
        " ".join(weights.values()) or None,
        candidate.features and _front_end(candidate.features),
        candidate.scaling,
        len(candidate.sensors) if candidate.sensors else "each",
        percent(candidate.accuracy),
        candidate.events,
    ]


def _front_end(features: dict[str, Any]) -> str:
    lengths = features.get("segment_length")
    segments = f", {counted(max(lengths.values()), 'sample')}" if isinstance(lengths, dict) else ""
    return f"{features['kind']}{segments}{', adapted to the background' if 'noise' in features else ''}"


@o.reads_files
def evaluate(
    name: o.Dictionary,
    reading: o.Reading,
    paths: Annotated[list[str] | None, Argument(help="A labelled test set. Without one, cross-validation.")] = None,
    html: Annotated[Path | None, Option(help="Also write a self-contained report with plots.", dir_okay=False)] = None,
    compare: Annotated[bool, Option(help="Compare all models, on each sensor and on all together.")] = True,
    sensor_set: Annotated[list[str] | None, Option(help="Also compare on these sensors: a,b. May be repeated.")] = None,
    failed_share: Annotated[
        list[float] | None, Option(help="Simulate the failure of this share of the channels; may be repeated.")
    ] = None,
    background: Background = None,
    snr_db: Decibels = None,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    mode: o.Mode = None,
    overlap: o.Overlap = None,
    sensitivity: o.Sensitivity = None,
    folds: Annotated[int | None, Option(help="The number of cross-validation folds.")] = None,
    seed: Seed = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Measure a dictionary's accuracy, on a test set or by cross-validation."""
    if html and not html.absolute().parent.is_dir():
        raise CommandError(f"there is no folder for {html}", USAGE)
    method, test, noise = o.method(model, params), files_at(paths), files_at(background)
    with opened_with_progress(name, url) as dictionary:
        result = dictionary.evaluate(
            test,
            background=noise,
            version=version,
            mode=mode,
            overlap=overlap,
            sensitivity=sensitivity,
            compare=compare,
            sensor_sets=[names.split(",") for names in sensor_set or []],
            failed_shares=failed_share,
            snr_db=snr_db,
            folds=folds,
            seed=seed,
            **method,
            **reading,
        ).to_dict()
    if as_json:
        print_json(result)
    else:
        say(tables.headline(result))
        for table in tables.of(result):
            print()
            say(table.title)
            print_table(table.columns, table.rows[: table.most_on_a_terminal])
            if table.rest:
                say(table.rest)
        warn(result["warnings"])
    if html:
        with naming_file_errors("write", html):
            html.write_text(html_report(Path(name).name, result), encoding="utf-8")


def list_jobs(
    name: Annotated[str | None, Argument(help="Only the jobs of this dictionary.")] = None,
    state: Annotated[str | None, Option(help="Only those that are queued, running, done, failed or cancelled.")] = None,
    limit: Annotated[int, Option(min=1, help="How many of the newest.")] = 20,
    cancel: Annotated[str | None, Option(metavar="ID", help="Cancel this job, and show it alone.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """List the service's jobs, newest first, or cancel one."""
    with service_at(url) as client:
        jobs = client.jobs(name, state=state, limit=limit) if cancel is None else [client.cancel(cancel)]
    if as_json:
        print_json({"jobs": [job.to_dict() for job in jobs]})
    elif not jobs:
        say(f"There is no such job{f' on a dictionary called {name}' if name else ''}.")
    else:
        print_table(["id", "kind", "dictionary", "started", "by", "state"], map(_job_row, jobs))
        warn(f"job {job.id} failed: {job.error}" for job in jobs if job.error)


def _job_row(job: Job) -> list[object]:
    state = f"running, {job.progress:.0%}" if job.state == "running" else job.state
    return [job.id, job.kind, job.dictionary, local_time(job.created), job.created_by, state]

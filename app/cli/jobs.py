"""The commands `tune` and `evaluate`."""

import time
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from app.cli import options as o
from app.cli.client import DEFAULT_URL, USAGE, CommandError, call, send
from app.cli.inputs import collect
from app.cli.output import print_json, print_table, progress_bar, say, warn
from app.report import tables
from app.report.page import html_report
from app.report.tables import percent

Background = Annotated[list[str] | None, Option(help="A recording of background noise; may be repeated.")]
Decibels = Annotated[list[float] | None, Option(help="A signal-to-noise ratio for the background; may be repeated.")]
Seed = Annotated[int | None, Option()]

_POLL_SECONDS = 0.4
_RANKS_SHOWN = 10


def follow(url: str, job: dict[str, Any]) -> Any:
    """The job's result. Ctrl+C cancels it."""
    try:
        with progress_bar(job["kind"]) as report:
            while job["state"] in ("queued", "running"):
                report(job["progress"], job["stage"])
                time.sleep(_POLL_SECONDS)
                job = call(url, "GET", f"/jobs/{job['id']}").json()
    except KeyboardInterrupt:
        call(url, "DELETE", f"/jobs/{job['id']}")
        raise
    if job["state"] != "done":
        raise CommandError(f"the job failed: {job['error']}" if job["error"] else "the job was cancelled")
    return job["result"]


def tune(
    name: o.Name,
    budget: Annotated[float | None, Option(help="In seconds; 120 by default.")] = None,
    features: o.Features = None,
    scaling: o.Scaling = None,
    sensors: o.Sensors = None,
    model: o.Model = None,
    params: o.Params = None,
    background: Background = None,
    snr_db: Decibels = None,
    false_alarm_rate: Annotated[float | None, Option(help="For unknown events; 0.05 by default.")] = None,
    seed: Seed = None,
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Search for the best settings, and make them the current version. What you give is pinned."""
    fields = {
        **o.recipe(features, scaling, sensors),
        "model": model,
        "params": o.from_json("--params", params),
        "budget_seconds": budget,
        "snr_db": snr_db,
        "false_alarm_rate": false_alarm_rate,
        "seed": seed,
    }
    noise = collect(background) if background else {}
    result = follow(url, send(url, "POST", f"{o.dictionary_path(name)}/tune", {}, fields, noise))
    if as_json:
        print_json(result)
    else:
        print_ranking(name, result)


def print_ranking(name: str, result: dict[str, Any]) -> None:
    shown = result["ranking"][:_RANKS_SHOWN]
    shown += [result["best_sparse"]] if result["best_sparse"] not in (None, *shown) else []
    print_table(
        ["model", "params", "features", "scaling", "sensors", "accuracy", "sensors failing", "events"],
        (
            [
                entry["model"],
                " ".join(f"{key}={value}" for key, value in entry["params"].items()) or None,
                entry["features"] and entry["features"]["kind"],
                entry["scaling"],
                len(entry["sensors"]) if entry["sensors"] else "each",
                percent(entry["accuracy"]),
                percent(entry["accuracy_with_failed_sensors"]),
                entry["events"],
            ]
            for entry in shown
        ),
    )
    say(f"The first is now version {result['version']} of {name}.")
    warn(result["warnings"])


@o.reads_files
def evaluate(
    name: o.Name,
    reading: o.Reading,
    paths: Annotated[list[str] | None, Argument(help="A labelled test set. Without one, cross-validation.")] = None,
    html: Annotated[Path | None, Option(help="Also write a self-contained report with plots.", dir_okay=False)] = None,
    compare: Annotated[bool, Option(help="Every model on each sensor, and on all.")] = True,
    sensor_set: Annotated[list[str] | None, Option(help="Also compare on these sensors: a,b. May be repeated.")] = None,
    failed_share: Annotated[
        list[float] | None, Option(help="Fail this share of the channels; may be repeated.")
    ] = None,
    background: Background = None,
    snr_db: Decibels = None,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    folds: Annotated[int | None, Option()] = None,
    seed: Seed = None,
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Measure a dictionary's accuracy."""
    if html and not html.absolute().parent.is_dir():
        raise CommandError(f"there is no folder for {html}", USAGE)
    fields = {
        **o.question(name, version, model, params),
        "dictionary": None,
        "compare": compare,
        "sensor_sets": [names.split(",") for names in sensor_set or []],
        "failed_shares": failed_share,
        "snr_db": snr_db,
        "folds": folds,
        "seed": seed,
        **reading,
    }
    files, noise = collect(paths) if paths else {}, collect(background) if background else {}
    result = follow(url, send(url, "POST", f"{o.dictionary_path(name)}/evaluate", files, fields, noise))
    if as_json:
        print_json(result)
    else:
        say(tables.headline(result))
        for table in tables.of(result):
            print()
            say(table.title)
            print_table(table.columns, table.rows[: table.most_on_a_terminal])
        warn(result["warnings"])
    if html:
        html.write_text(html_report(name, result), encoding="utf-8")

"""The commands `upload`, `relearn` and `list`."""

from typing import Annotated

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli.access import files_at, service_at
from app.cli.failures import CommandError
from app.cli.jobs import print_ranking
from app.cli.output import listed, local_time, print_json, say, warn
from app.cli.tables import print_table
from app.cli.targets import names_a_file, opened
from sparsefuse.client.display import counted, percent
from sparsefuse.client.options import Method, Tune, Upload
from sparsefuse.client.records import Changes, Summary

_METHODS = {
    "detector": "a learned detector",
    "detector+sparse": "a learned detector, with the sparse model's names",
    "bursts": "the search for bursts",
    "states": "sliding windows",
}


@o.reads_files
@o.makes_a_version
@o.learns
def upload(
    name: o.Name,
    paths: o.Paths,
    reading: o.Reading,
    new_version: o.NewVersion,
    learning: o.Learning,
    add: Annotated[bool, Option("--add", help="Add to the dictionary instead of replacing it.")] = False,
    new: Annotated[bool, Option("--new", help="Change nothing if a dictionary of this name exists.")] = False,
    tune: Annotated[bool, Option("--tune", help="Then tune it, keeping the options given here fixed.")] = False,
    job: o.AsJob = False,
    label: Annotated[str | None, Option(help="With --add: the label of all these events.")] = None,
    group: Annotated[str | None, Option(help="With --add: the group of all these events, such as a person.")] = None,
    version: o.MeantFor = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Make a new version of a dictionary from labelled events, or from healthy ones alone."""
    if label and not add:
        raise BadParameter("it goes with --add; a new dictionary takes its labels from folders", param_hint="--label")
    if group and not add:
        raise BadParameter("it goes with --add; a new dictionary takes its groups from folders", param_hint="--group")
    if version and not add:
        raise BadParameter("it goes with --add; a new upload builds on no version", param_hint="--version")
    if new and add:
        raise BadParameter("an addition needs a dictionary that exists", param_hint="--new")
    if job and add:
        raise BadParameter("an addition cannot run as a job", param_hint="--job")
    if add and any(value is not None for option, value in learning.items() if option != "normal_label"):
        raise CommandError(
            "--add keeps the dictionary's --mode, --detector, --features, --pretrained, --orientation, --scaling, "
            "--sensors, --model and --params"
        )
    if add and learning["normal_label"]:
        raise CommandError("--add keeps the dictionary's --normal-label")
    files = files_at(paths)
    with service_at(url) as client:
        if add:
            summary = client.add(name, files, label=label, group=group, version=version, **new_version, **reading)
        else:
            send = client.upload_long if job else client.upload
            given: Upload = {**learning, **new_version, **reading, "if_none_match": "*" if new else None}
            summary = send(name, files, **given)
    if not as_json:
        report_change(summary, as_json=False)
    tuning = None
    if tune:
        with service_at(url) as client:
            tuning = client.tune(name, **_options_for_the_tune(summary, new_version, learning))
    if as_json:
        print_json(summary.to_dict() | ({"tune": tuning.to_dict()} if tuning else {}))
    elif tuning:
        print_ranking(name, tuning, new_version)


def _options_for_the_tune(summary: Summary, new_version: o.NewVersion, learning: o.Learning) -> Tune:
    """Give the options with which `upload --tune` tunes the version that it has just made."""
    key, method = new_version["idempotency_key"], learning["defaults"] or Method()
    return Tune(
        activate=new_version["activate"],
        note=new_version["note"],
        version=summary.version if new_version["activate"] is False else None,
        idempotency_key=key and f"{key}, tuned",
        features=learning["features"],
        scaling=learning["scaling"],
        sensors=learning["sensors"],
        model=method.get("model"),
        params=method.get("params") or None,
    )


@o.makes_a_version
def relearn(
    name: o.Name,
    new_version: o.NewVersion,
    model: o.Model = None,
    params: o.Params = None,
    reset: Annotated[bool, Option("--reset", help="Forget the model and parameters that were named.")] = False,
    version: o.MeantFor = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Learn the stored events again. --model and --params replace the dictionary's defaults."""
    with service_at(url) as client:
        defaults = o.defaults(model, params) or (Method() if reset else None)
        summary = client.relearn(name, defaults=defaults, version=version, **new_version)
    report_change(summary, as_json)


def list_dictionaries(
    name: Annotated[str | None, Argument(help="List this dictionary's versions instead, or describe a file.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """List the dictionaries, or the versions of one. Of a .sparsefuse file, say what it holds."""
    if name and names_a_file(name, url):
        with opened(name, url) as file:
            report_change(file.summary(), as_json)
        return
    with service_at(url) as client:
        if name:
            summaries = client.versions(name)
            document = {"versions": [summary.to_dict() for summary in summaries]}
            damaged = {}
        else:
            listing = client.dictionaries()
            summaries, damaged, document = listing.dictionaries, listing.damaged, listing.to_dict()
    if as_json:
        print_json(document)
    else:
        print_summaries(summaries)
        for summary in summaries if name else ():
            say(_history_line(summary))
        warn(damaged.values())
        warn(_relearning_advice(summary) for summary in summaries if summary.current and summary.relearn)


def print_summaries(summaries: list[Summary]) -> None:
    """Print a table with a row for each dictionary or version."""
    print_table(["name", "version", "events", "classes", "sensors", "features", "model"], map(_row, summaries))


def report_change(summary: Summary, as_json: bool) -> None:
    """Print the version that a change made, with its views, expected accuracy and warnings."""
    if as_json:
        print_json(summary.to_dict())
        return
    print_summaries([summary])
    if summary.staged and not summary.parent:
        say(f"It is staged, and no version is in use. `sparsefuse promote {summary.name} {summary.version}` starts it.")
    elif summary.staged:
        arguments = f"{summary.name} {summary.version}"
        say(f"It is staged. Try it with `sparsefuse compare {arguments}`, then `sparsefuse promote {arguments}`.")
    if summary.views and len(summary.classes) > 1:
        say(f"Views: {', '.join(f'{name} {weight:.0%}' for name, weight in summary.views.items())}.")
    if summary.axes:
        say(f"Taken for the axes of a sensor that may be turned: {'; '.join(map(', '.join, summary.axes))}.")
    if expected := summary.expected_accuracy:
        low, high = map(percent, expected.interval)
        held_out = counted(expected.events, "held-out event")
        figure = f"{percent(expected.accuracy)} (95% interval {low} to {high}, on {held_out})"
        title = "Expected accuracy on cut-out events" if summary.expected_detection else "Expected accuracy"
        say(f"{title}: {figure}. It is {expected.note}.")
    if alarms := summary.expected_false_alarms:
        low, high = map(percent, alarms.interval)
        figure = f"{percent(alarms.rate)} (95% interval {low} to {high}, on {counted(alarms.events, 'held-out event')})"
        say(f"Expected false alarms: {figure}. That is {alarms.note}.")
    if scans := summary.expected_detection:
        figures = f"event F1 {percent(scans.f1)}, precision {percent(scans.precision)}, recall {percent(scans.recall)}"
        marks = counted(scans.marks, "mark")
        say(f"Expected of scans, by {_METHODS[scans.method]}: {figures}, on {marks}; {scans.note}.")
    warn(summary.warnings)


def _relearning_advice(summary: Summary) -> str:
    return f"an earlier release made {summary.name}; {summary.relearn}; run `sparsefuse relearn {summary.name}`"


def _history_line(summary: Summary) -> str:
    """Say who made a version, when and why, and what it changed."""
    author = f" by {summary.created_by}" if summary.created_by else ""
    changes = f"; {_described(summary.changes)} since version {summary.based_on}" if summary.changes else ""
    note = f": {summary.note}" if summary.note else ""
    origin = f"{summary.action}{author} at {local_time(summary.created)}"
    return f"Version {summary.version} (id {summary.version_id}), {origin}{changes}{note}"


def _described(changes: Changes) -> str:
    counts = {"added": changes.added, "removed": changes.removed, "relabelled": changes.relabelled}
    names = {"new classes": changes.classes_added, "lost classes": changes.classes_removed, "other": changes.settings}
    parts = [f"{counted(count, 'event')} {how}" for how, count in counts.items() if count]
    parts += [f"{title} {listed(own)}" for title, own in names.items() if own]
    return ", ".join(parts) or "the same events and settings"


def _row(summary: Summary) -> list[object]:
    state = [] if summary.current else ["staged" if summary.staged else "not current"]
    remarks = ", ".join([*state, *summary.aliases])
    return [
        summary.name,
        f"{summary.version} ({remarks})" if remarks else summary.version,
        summary.events,
        listed(summary.classes),
        listed(summary.sensors),
        summary.front_end,
        summary.defaults["model"],
    ]

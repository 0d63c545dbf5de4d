"""The commands `upload` and `list`."""

from typing import Annotated, Any

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli.client import DEFAULT_URL, call, send
from app.cli.inputs import collect
from app.cli.jobs import follow, print_ranking
from app.cli.output import listed, print_json, print_table, warn


@o.reads_files
def upload(
    name: o.Name,
    paths: o.Paths,
    reading: o.Reading,
    add: Annotated[bool, Option("--add", help="Add to the dictionary instead of replacing it.")] = False,
    tune: Annotated[bool, Option("--tune", help="Then tune it, with the options given here pinned.")] = False,
    label: Annotated[str | None, Option(help="With --add: the label of all these events.")] = None,
    features: o.Features = None,
    scaling: o.Scaling = None,
    sensors: o.Sensors = None,
    model: o.Model = None,
    params: o.Params = None,
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Make a new version of a dictionary from labelled events."""
    if label and not add:
        raise BadParameter("it goes with --add; a new dictionary takes its labels from folders", param_hint="--label")
    defaults = {"model": model, "params": o.from_json("--params", params) or {}}
    fields = {
        **o.recipe(features, scaling, sensors),
        "defaults": defaults if model or params else None,
        "label": label,
        **reading,
    }
    method, path = ("POST", f"{o.dictionary_path(name)}/events") if add else ("PUT", o.dictionary_path(name))
    summary = send(url, method, path, collect(paths), fields)
    if not as_json:
        print_summaries([summary])
        warn(summary["warnings"])
    if tune:
        pins = {**o.recipe(features, scaling, sensors), **defaults}
        summary["tune"] = follow(url, send(url, "POST", f"{o.dictionary_path(name)}/tune", {}, pins))
    if as_json:
        print_json(summary)
    elif tune:
        print_ranking(name, summary["tune"])


def list_dictionaries(
    name: Annotated[str | None, Argument(help="List this dictionary's versions instead.")] = None,
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """List the dictionaries."""
    answer = call(url, "GET", f"{o.dictionary_path(name)}/versions" if name else "/dictionaries").json()
    if as_json:
        print_json(answer)
    else:
        print_summaries(answer["versions" if name else "dictionaries"])
        warn(answer.get("damaged", {}).values())


def print_summaries(summaries: list[dict[str, Any]]) -> None:
    print_table(
        ["name", "version", "events", "classes", "sensors", "features", "model"],
        (
            [
                summary["name"],
                f"{summary['version']}{'' if summary['current'] else ' (not current)'}",
                summary["events"],
                listed(summary["classes"]),
                listed(summary["sensors"]),
                summary["features"] and summary["features"]["kind"],
                summary["defaults"]["model"],
            ]
            for summary in summaries
        ),
    )

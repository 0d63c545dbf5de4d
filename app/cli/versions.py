"""The commands `compare`, `promote`, `rollback`, `alias`, `export`, `prune` and `delete`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option, confirm

from app.cli import options as o
from app.cli.access import files_at, service_at
from app.cli.dictionaries import print_summaries
from app.cli.failures import USAGE, CommandError
from app.cli.output import new_file, print_json, say, warn
from app.cli.tables import print_table
from app.cli.targets import SUFFIX, check_suffix, has_suffix
from sparsefuse.client.display import counted, printable
from sparsefuse.client.records import BriefAnswer, Comparison, Summary

Candidate = Annotated[str, Argument(help="Its number or an alias.")]

_CHANGES_SHOWN = 20


@o.reads_files
def compare(
    name: o.Name,
    version: Candidate,
    reading: o.Reading,
    paths: Annotated[list[str] | None, Argument(help="A test set. Without one, the queries kept for review.")] = None,
    against: Annotated[str | None, Option(help="The version to compare it with; by default the current one.")] = None,
    everything: Annotated[
        bool, Option("--all", help=f"List all changes, not just the first {_CHANGES_SHOWN}.")
    ] = False,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Show which answers would change if a version were promoted."""
    files = files_at(paths)
    with service_at(url) as client:
        comparison = client.compare(name, version, files, against=against, **reading)
    if as_json:
        print_json(comparison.to_dict())
    else:
        _print_comparison(comparison, None if everything else _CHANGES_SHOWN)


def _print_comparison(comparison: Comparison, most: int | None) -> None:
    scores = comparison.baseline, comparison.candidate
    if comparison.changes:
        rows = [[one.id, one.label, _brief(one.before), _brief(one.after)] for one in comparison.changes[:most]]
        print_table(["event", "true label", *(f"version {score.version}" for score in scores)], rows)
    if most and len(comparison.changes) > most:
        say(f"There are {len(comparison.changes) - most} more; --all lists them.")
    verdict = f": {comparison.fixed} fixed, {comparison.broken} broken" if comparison.labelled else ""
    say(f"Changed: {len(comparison.changes)} of {counted(comparison.events, 'answer')}{verdict}.")
    for score in scores:
        right = f"{score.right} of {comparison.labelled} right, " if comparison.labelled else ""
        say(f"Version {score.version} (id {score.version_id}): {right}{score.unknown} unknown.")
    warn(comparison.warnings)


def _brief(answer: BriefAnswer) -> str | None:
    return answer.label if answer.status == "ok" else f"({answer.status})"


@o.guarded
def promote(
    name: o.Name, version: Candidate, guard: o.Guard, url: o.Url = o.DEFAULT_URL, as_json: o.AsJson = False
) -> None:
    """Make a version the current one. `rollback` undoes it."""
    with service_at(url) as client:
        summary = client.promote(name, version, **guard)
    _print_version(summary, as_json)


@o.guarded
def rollback(
    name: o.Name,
    guard: o.Guard,
    number: Annotated[
        str | None, Argument(metavar="[VERSION]", help="By default the one that the current version replaced.")
    ] = None,
    version: Annotated[str | None, Option(help="The same as VERSION.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Make another version the current one. No version is removed."""
    if number is not None and version is not None:
        raise BadParameter("give the version once", param_hint="--version")
    with service_at(url) as client:
        summary = client.rollback(name, version if number is None else number, **guard)
    _print_version(summary, as_json)


@o.guarded
def alias(
    name: o.Name,
    alias: Annotated[str, Argument(help="A name for the version, such as candidate.")],
    guard: o.Guard,
    version: Annotated[str | None, Argument(help="Its number or another alias.")] = None,
    remove: Annotated[bool, Option("--remove", help="Remove the alias instead. Its version stays.")] = False,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Give a version a name, which works wherever its number does. Pruning spares it."""
    if remove == (version is not None):
        raise BadParameter("give either a version or --remove", param_hint="VERSION")
    with service_at(url) as client:
        summary = None
        if version is None:
            client.remove_alias(name, alias, **guard)
        else:
            summary = client.set_alias(name, alias, version, **guard)
    if summary:
        _print_version(summary, as_json)
    elif not as_json:
        say(f"Removed the alias {alias}.")


def _print_version(summary: Summary, as_json: bool) -> None:
    if as_json:
        print_json(summary.to_dict())
    else:
        print_summaries([summary])
        warn(summary.warnings)


def export(
    name: o.Name,
    file: Annotated[
        Path | None, Argument(help="Where to save it; by default NAME-vVERSION.npz.", dir_okay=False)
    ] = None,
    version: o.Version = None,
    fitted: Annotated[
        bool, Option("--fitted", help=f"Save a {SUFFIX} file, which answers with no service. That ending implies it.")
    ] = False,
    force: o.Force = False,
    url: o.Url = o.DEFAULT_URL,
) -> None:
    """Save a dictionary, with its training recordings, as one file that `upload` can restore."""
    if fitted and file:
        check_suffix(file)
    with service_at(url) as client:
        summary = client.summary(name, version)
        file = new_file(file or Path(f"{name}-v{summary.version}{SUFFIX if fitted else '.npz'}"), force)
        client.export(name, file, version=summary.version, fitted=has_suffix(file))
    say(f"Saved version {summary.version} of {name} as {file}.")


@o.guarded
def prune(
    name: o.Name,
    guard: o.Guard,
    keep: Annotated[int, Option(min=1, help="How many of the newest stay, beside the current one and any aliased.")],
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Remove old versions permanently."""
    with service_at(url) as client:
        kept = client.prune(name, keep, **guard)
    if as_json:
        print_json({"versions": [summary.to_dict() for summary in kept]})
    else:
        print_summaries(kept)


@o.guarded
def delete(
    name: o.Name,
    guard: o.Guard,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first.")] = False,
    url: o.Url = o.DEFAULT_URL,
) -> None:
    """Remove a dictionary with all its versions, permanently."""
    if not yes and not (sys.stdin and sys.stdin.isatty()):
        raise CommandError(f"this removes every version of {name} for good; pass --yes to go on", USAGE)
    if not yes:
        confirm(f"Remove every version of {printable(name)} permanently?", abort=True)
    with service_at(url) as client:
        client.delete(name, **guard)
    say(f"Deleted {name}.")

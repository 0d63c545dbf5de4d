"""The commands `rollback`, `export`, `prune` and `delete`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option, confirm

from app.cli import options as o
from app.cli.access import service_at
from app.cli.dictionaries import print_summaries
from app.cli.failures import USAGE, CommandError
from app.cli.output import new_file, print_json, printable, say


def rollback(
    name: o.Name,
    number: Annotated[
        int | None, Argument(metavar="[VERSION]", help="By default the one that the current version replaced.")
    ] = None,
    version: Annotated[int | None, Option(help="The same as VERSION.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Make another version the current one. No version is removed."""
    if number is not None and version is not None:
        raise BadParameter("give the version once", param_hint="--version")
    with service_at(url) as client:
        summary = client.rollback(name, version if number is None else number)
    if as_json:
        print_json(summary.to_dict())
    else:
        print_summaries([summary])


def export(
    name: o.Name,
    file: Annotated[
        Path | None, Argument(help="Where to save it; by default NAME-vVERSION.npz.", dir_okay=False)
    ] = None,
    version: o.Version = None,
    force: o.Force = False,
    url: o.Url = o.DEFAULT_URL,
) -> None:
    """Save a dictionary as one file, which `upload` can restore."""
    with service_at(url) as client:
        summary = client.summary(name, version)
        file = new_file(file or Path(f"{name}-v{summary.version}.npz"), force)
        client.export(name, file, version=summary.version)
    say(f"Saved version {summary.version} of {name} as {file}.")


def prune(
    name: o.Name,
    keep: Annotated[int, Option(min=1, help="How many of the newest versions stay. The current one always does.")],
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Remove old versions permanently."""
    with service_at(url) as client:
        kept = client.prune(name, keep)
    if as_json:
        print_json({"versions": [summary.to_dict() for summary in kept]})
    else:
        print_summaries(kept)


def delete(
    name: o.Name,
    yes: Annotated[bool, Option("--yes", "-y", help="Do not ask first.")] = False,
    url: o.Url = o.DEFAULT_URL,
) -> None:
    """Remove a dictionary with all its versions, permanently."""
    if not yes and not (sys.stdin and sys.stdin.isatty()):
        raise CommandError(f"this removes every version of {name} for good; pass --yes to go on", USAGE)
    if not yes:
        confirm(f"Remove every version of {printable(name)} permanently?", abort=True)
    with service_at(url) as client:
        client.delete(name)
    say(f"Deleted {name}.")

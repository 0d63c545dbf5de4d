"""The `sparsefuse` command. NumPy and the server are imported only by the commands that need them."""

import sys
from importlib import metadata
from typing import Annotated

from typer import Exit, Option, Typer

from app.cli import (
    classify,
    corrections,
    demo,
    dictionaries,
    jobs,
    keys,
    recordings,
    review,
    scan,
    serve,
    train,
    verify,
    versions,
)
from app.cli.failures import exit_code_of
from app.cli.live.listen import listen
from app.cli.output import note, say
from sparsefuse.errors import SparsefuseError

commands = Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
commands.command()(serve.serve)
commands.command()(demo.demo)
commands.command()(dictionaries.upload)
commands.command()(train.train)
commands.command()(dictionaries.relearn)
commands.command("list")(dictionaries.list_dictionaries)
commands.command()(classify.classify)
commands.command()(corrections.events)
commands.command()(corrections.correct)
commands.command()(corrections.sound)
commands.command()(review.review)
commands.command()(jobs.tune)
commands.command()(jobs.evaluate)
commands.command("jobs")(jobs.list_jobs)
commands.command()(scan.scan)
commands.command()(recordings.propose)
commands.command()(listen)
commands.command()(recordings.inspect)
commands.command()(versions.compare)
commands.command()(versions.promote)
commands.command()(versions.rollback)
commands.command()(versions.alias)
commands.command()(versions.export)
commands.command()(versions.prune)
commands.command()(versions.delete)
commands.command()(verify.verify)

key_commands = Typer(no_args_is_help=True, rich_markup_mode=None, help="Manage named keys. It needs the full key.")
key_commands.command()(keys.add)
key_commands.command("list")(keys.list_keys)
key_commands.command()(keys.revoke)
commands.add_typer(key_commands, name="keys")


def _show_version(asked: bool) -> None:
    if asked:
        say(f"sparsefuse {metadata.version('sparsefuse')}")
        raise Exit


@commands.callback()
def _before_any_command(
    version: Annotated[bool, Option("--version", callback=_show_version, help="Show the version and exit.")] = False,
) -> None:
    """Classify events from the recordings of several sensors."""


def main() -> None:
    """Run the command line. Print an expected error as one line, and exit with its code."""
    try:
        commands(prog_name="sparsefuse")
    except SparsefuseError as error:
        note("error", str(error))
        sys.exit(exit_code_of(error))

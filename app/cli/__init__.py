"""The `sparsefuse` command. NumPy and the server are imported only by the commands that need them."""

import sys

from typer import Typer

from app.cli import classify, demo, dictionaries, jobs, recordings, serve, upkeep
from app.cli.client import CommandError
from app.cli.output import note

commands = Typer(
    help="Says what happened from what several sensors recorded.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
commands.command()(serve.serve)
commands.command()(demo.demo)
commands.command()(dictionaries.upload)
commands.command("list")(dictionaries.list_dictionaries)
commands.command()(classify.classify)
commands.command()(jobs.tune)
commands.command()(jobs.evaluate)
commands.command()(recordings.scan)
commands.command()(recordings.inspect)
commands.command()(upkeep.prune)
commands.command()(upkeep.verify)


def main() -> None:
    try:
        commands(prog_name="sparsefuse")
    except CommandError as error:
        note("error", str(error))
        sys.exit(error.exit_code)

"""The command `train`."""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

from app.cli import options as o
from app.cli.access import files_at
from app.cli.dictionaries import report_change
from app.cli.failures import USAGE, CommandError
from app.cli.output import new_file, noting_logs, progress_bar, say
from app.cli.targets import SUFFIX, check_suffix
from app.system.cores import use_one_thread
from sparsefuse.client.inputs.paths import naming_file_errors
from sparsefuse.client.records import Summary
from sparsefuse.client.routes.common import with_events

_MEGABYTE = 1e6


@o.reads_files
@o.learns
def train(
    paths: o.Paths,
    output: Annotated[
        Path, Option("--output", "-o", help=f"The file to write, such as pumps{SUFFIX}.", dir_okay=False)
    ],
    reading: o.Reading,
    learning: o.Learning,
    force: o.Force = False,
    as_json: Annotated[bool, Option("--json", help="Print its summary as JSON.")] = False,
) -> None:
    """Learn a dictionary into one file, which answers with no service. The file holds the training recordings."""
    use_one_thread()
    from app.settings import settings_without_a_store
    from app.standalone.adapting import client_errors, record_of
    from app.standalone.operations import learn
    from models_store.dictionary_file import DictionaryFile

    output = _writable(output, force)
    body = with_events({**learning, **reading}, files_at(paths))
    with client_errors(), noting_logs(), progress_bar() as report:
        report(0, "learning")
        dictionary, warnings = learn(body, settings_without_a_store())
        file = DictionaryFile.new(output, dictionary)
    with naming_file_errors("write", output):
        file.save(output)
    summary = file.summary() | {"warnings": [*warnings, *dictionary.warnings]}
    report_change(record_of(Summary, summary), as_json)
    if not as_json:
        say(f"Saved it as {output} ({output.stat().st_size / _MEGABYTE:.1f} MB), with the training recordings in it.")


def _writable(output: Path, force: bool) -> Path:
    """Check where the file is to go, before the long work."""
    check_suffix(output)
    output = new_file(output, force)
    folder = output.absolute().parent
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise CommandError(f"there is no folder for {output} that can be written", USAGE)
    return output

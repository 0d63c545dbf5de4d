"""The command `verify`."""

import os
from typing import Annotated

from typer import Exit, Option

from app.cli import options as o
from app.cli.access import local_settings
from app.cli.failures import REFUSED, CommandError
from app.cli.output import print_json, say
from sparsefuse.client.display import counted


def verify(
    clean: Annotated[
        bool, Option("--clean", help="Remove what interrupted writes left, and jobs over a week old.")
    ] = False,
    grace: Annotated[
        float, Option(min=0, help="Files newer than this many seconds count as still being written.")
    ] = 3600,
    as_json: o.AsJson = False,
) -> None:
    """Check every version in SPARSEFUSE_STORE. It needs no service, and exits with 1 on damage."""
    from models_store import Store, verification
    from solver import SparsefuseError

    location = local_settings(with_store=True).store
    if "://" not in location and not os.path.isdir(os.path.expanduser(location)):
        raise CommandError(f"there is no store at {location}; set SPARSEFUSE_STORE")
    try:
        store = Store(location)
        findings = verification.verify(store, grace)
        for path in findings.leftovers if clean else []:
            store.files.remove(path)
    except SparsefuseError as error:
        raise CommandError(str(error)) from error
    if as_json:
        print_json(vars(findings))
    else:
        for damage in findings.damage:
            say(f"damaged: {damage}")
        outcome = "removed" if clean else "found; use --clean to remove" if findings.leftovers else "found"
        say(
            f"{counted(findings.versions, 'version')} checked, {len(findings.damage)} damaged; "
            f"{counted(len(findings.leftovers), 'leftover')} {outcome}"
        )
    if findings.damage:
        raise Exit(REFUSED)

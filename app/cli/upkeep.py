"""The commands `verify` and `prune`."""

import os
from typing import Annotated

from typer import Exit, Option

from app.cli import options as o
from app.cli.client import DEFAULT_URL, REFUSED, CommandError, call
from app.cli.dictionaries import print_summaries
from app.cli.output import print_json, say
from app.cli.serve import load_settings


def verify(
    clean: Annotated[
        bool, Option("--clean", help="Remove what interrupted writes left, and jobs over a week old.")
    ] = False,
    grace: Annotated[float, Option(min=0, help="Seconds for which a write may still be under way.")] = 3600,
    as_json: o.AsJson = False,
) -> None:
    """Check every version in SPARSEFUSE_STORE. It needs no service, and exits with 1 on damage."""
    from models_store import Store, upkeep
    from solver import SparsefuseError

    location = load_settings().store
    if "://" not in location and not os.path.isdir(os.path.expanduser(location)):
        raise CommandError(f"there is no store at {location}; set SPARSEFUSE_STORE")
    try:
        store = Store(location)
        findings = upkeep.verify(store, grace)
        for path in findings.leftovers if clean else []:
            store.files.remove(path)
    except SparsefuseError as error:
        raise CommandError(str(error)) from error
    if as_json:
        print_json(vars(findings))
    else:
        for damage in findings.damage:
            say(f"damaged: {damage}")
        fate = "removed" if clean else "found; --clean removes them" if findings.leftovers else "found"
        say(
            f"{findings.versions} versions checked, {len(findings.damage)} damaged; "
            f"{len(findings.leftovers)} leftovers {fate}"
        )
    if findings.damage:
        raise Exit(REFUSED)


def prune(
    name: o.Name,
    keep: Annotated[int, Option(min=1, help="How many of the newest versions stay. The current one always does.")],
    url: o.Url = DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Remove old versions for good."""
    answer = call(url, "DELETE", f"{o.dictionary_path(name)}/versions", params={"keep": keep}).json()
    if as_json:
        print_json(answer)
    else:
        print_summaries(answer["versions"])

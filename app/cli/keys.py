"""The commands `keys add`, `keys list` and `keys revoke`."""

from datetime import datetime
from typing import Annotated

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli.access import service_at
from app.cli.output import listed, local_time, note, print_json, say, warn
from app.cli.tables import print_table
from sparsefuse.client.records import NamedKey

KeyName = Annotated[str, Argument(help="The name of the key.")]


def add(
    name: KeyName,
    role: Annotated[str, Option(help="classify, read or write. Each includes those before it.")],
    dictionary: Annotated[
        list[str] | None, Option(help="One that it may use; may be repeated. By default all.")
    ] = None,
    expires: Annotated[
        str | None, Option(help="When it stops working: 2031-06-30T12:00Z, or the start of a local day, 2031-06-30.")
    ] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Make a key, and print its secret, which cannot be had again."""
    try:
        expiry = None if expires is None else datetime.fromisoformat(expires)
    except ValueError:
        raise BadParameter("give a date or a time, such as 2031-06-30T12:00Z", param_hint="--expires") from None
    with service_at(url) as client:
        known = {summary.name for summary in client.dictionaries()} if dictionary else set()
        made = client.create_key(name, role, dictionary, expires=expiry)
    warn(f"there is no dictionary {own} yet" for own in dictionary or () if own not in known)
    if as_json:
        print_json(made.to_dict())
    else:
        note("note", f"this is the secret of {name}; keep it now, since it is not shown again")
        say(made.key)


def list_keys(url: o.Url = o.DEFAULT_URL, as_json: o.AsJson = False) -> None:
    """List the named keys, without their secrets."""
    with service_at(url) as client:
        keys = client.keys()
    if as_json:
        print_json({"keys": [key.to_dict() for key in keys]})
    else:
        print_table(["name", "role", "dictionaries", "made", "expires"], map(_row, keys))


def _row(key: NamedKey) -> list[object]:
    scope = "(all)" if key.dictionaries is None else listed(key.dictionaries)
    return [key.name, key.role, scope, local_time(key.created), key.expires and local_time(key.expires)]


def revoke(name: KeyName, url: o.Url = o.DEFAULT_URL) -> None:
    """Revoke a key for good, and end its streams."""
    with service_at(url) as client:
        client.revoke_key(name)
    say(f"Revoked {name}.")

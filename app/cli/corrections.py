"""The commands `events`, `correct` and `sound`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, BadParameter, Option

from app.cli import options as o
from app.cli.access import service_at
from app.cli.dictionaries import report_change
from app.cli.output import new_file, print_json, say
from app.cli.tables import print_table
from sparsefuse.client.display import counted
from sparsefuse.client.records import MappedEvent

_EVENTS_SHOWN = 20


def events(
    name: o.Name,
    label: Annotated[str | None, Option(help="Only the events of this class.")] = None,
    everything: Annotated[bool, Option("--all", help=f"List all events, not just the first {_EVENTS_SHOWN}.")] = False,
    version: o.Version = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """List a dictionary's events, those that are likely to be mislabelled first."""
    with service_at(url) as client:
        summary = client.summary(name, version)
        found = client.events(name, summary.version)
    if label is not None and label not in summary.classes:
        raise BadParameter(f"{name} has no such class", param_hint="--label")
    found = sorted((event for event in found if label in (None, event.label)), key=lambda event: -event.suspicion)
    if as_json:
        identity = {"version": summary.version, "version_id": summary.version_id}
        print_json({**identity, "events": [event.to_dict() for event in found]})
        return
    shown = found if everything else found[:_EVENTS_SHOWN]
    print_table(["index", "event", "label", "predicted", "suspicion", "duplicate of"], map(_row, shown))
    say(f"{len(shown)} of {counted(len(found), 'event')} in version {summary.version}.")
    say(f"To relabel or remove some by index, use `sparsefuse correct {name} --version-id {summary.version_id}`.")


def _row(event: MappedEvent) -> list[object]:
    return [event.index, event.id, event.label, event.held_out_label, f"{event.suspicion:.2f}", event.duplicate_of]


@o.makes_a_version
def correct(
    name: o.Name,
    new_version: o.NewVersion,
    relabel: Annotated[
        list[str] | None, Option(metavar="INDEX=LABEL", help="Give an event another label. May be repeated.")
    ] = None,
    remove: Annotated[
        list[int] | None, Option(metavar="INDEX", min=0, help="Remove an event. May be repeated.")
    ] = None,
    rename: Annotated[
        list[str] | None, Option(metavar="OLD=NEW", help="Rename a class, or merge it into NEW if that exists.")
    ] = None,
    version: o.MeantFor = None,
    version_id: Annotated[
        str | None, Option(help="Like --version, by the id that `events` prints. An id is never reused.")
    ] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: o.AsJson = False,
) -> None:
    """Relabel or remove events, and rename or merge classes, as one new version."""
    labels = o.pairs("--relabel", relabel)
    if not all(index.isdecimal() for index in labels):
        raise BadParameter("give the event's index, as in 17=two", param_hint="--relabel")
    with service_at(url) as client:
        summary = client.correct(
            name,
            relabel={int(index): label for index, label in labels.items()},
            remove=remove,
            rename=o.pairs("--rename", rename),
            version=version,
            version_id=version_id,
            **new_version,
        )
    report_change(summary, as_json)


def sound(
    name: o.Name,
    event: Annotated[str, Argument(help="The index of an event, or the id of a query that is kept for review.")],
    file: Annotated[Path | None, Argument(help="Where to save it; by default NAME-EVENT.wav.", dir_okay=False)] = None,
    channel: Annotated[str | None, Option(help="The channel to save; by default the first eight.")] = None,
    force: o.Force = False,
    url: o.Url = o.DEFAULT_URL,
) -> None:
    """Save an event or a kept query as a WAV file, to listen to."""
    file = new_file(file or Path(f"{name}-{event}.wav"), force)
    with service_at(url) as client:
        if event.isdecimal():
            client.event_sound(name, int(event), file, channel=channel)
        else:
            client.query_sound(name, event, file, channel=channel)
    say(f"Saved {file}.")

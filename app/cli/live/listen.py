"""The command `listen`."""

import json
import os
import sys
from collections.abc import Iterable
from functools import partial
from typing import Annotated

from typer import Option

from app.cli import options as o
from app.cli.failures import USAGE, CommandError
from app.cli.output import note, printable, say, warn
from app.report import stretches
from app.report.tables import percent
from sparsefuse.client.records import Now, Stretch
from sparsefuse.client.routes import Client


def listen(
    name: o.Name,
    sample_rate: Annotated[float | None, Option(help="In Hz, for input that states none.")] = None,
    channels: o.Channels = None,
    raw: Annotated[str | None, Option(help="The format of raw audio: u8, s16le, s24le, s32le or f32le.")] = None,
    label_column: Annotated[str | None, Option(help="A column of labels to leave out.")] = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    units: o.Units = None,
    column_roles: o.ColumnRoles = None,
    mode: o.Mode = None,
    overlap: o.Overlap = None,
    sensitivity: o.Sensitivity = None,
    screen: o.Screen = True,
    announce: Annotated[bool, Option("--announce", help="Also tell of each event when it starts.")] = False,
    background_label: o.BackgroundLabel = None,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    format: Annotated[o.EventFormat | None, Option(help="Print the events as CSV or as a label track.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: Annotated[bool, Option("--json", help="Print each event as a line of JSON.")] = False,
) -> None:
    """Read lines of numbers, WAV or raw audio from standard input, and print events as they happen."""
    from app.cli.live.reading import read_input, standard_input
    from solver import SparsefuseError

    if sys.stdin is None or sys.stdin.isatty():
        raise CommandError(f"pipe a signal in, as in: arecord -f S16_LE | sparsefuse listen {name}", USAGE)
    reading = {"sample_rate": sample_rate, "channels": o.chosen_channels(channels), "label_column": label_column}
    reading |= {"encoding": encoding, "decimal": decimal, "units": o.pairs_or_text("--units", units)}
    reading |= {"column_roles": o.pairs_or_text("--column-roles", column_roles)}
    shown_as = "json" if as_json else format
    with Client(url) as client:
        summary = client.summary(name, version)
        try:
            feed = read_input(standard_input(), summary, reading, raw)
            events = client.stream(
                name,
                feed.chunks,
                on_now=_report_status,
                on_start=partial(_announce, format=shown_as) if announce else None,
                layout="samples,channels",
                sample_rate=feed.rate,
                units=feed.units or None,
                channels=feed.names,
                version=summary.version,
                version_id=summary.version_id,
                mode=mode,
                overlap=overlap,
                sensitivity=sensitivity,
                screen=screen,
                background_label=background_label,
                **o.method(model, params),
            )
            _print(events, shown_as)
        except SparsefuseError as error:
            raise CommandError(str(error)) from error
        except BrokenPipeError:  # whoever read the events has had enough
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _print(events: Iterable[Stretch], format: str | None) -> None:
    print(stretches.heading(format or ""), end="", flush=True)
    for event in events:
        if format == "json":
            print(json.dumps(event.to_dict()), flush=True)
        elif format:
            print(stretches.line(event.to_dict(), format), end="", flush=True)
        else:
            say(f"{event.start:9.2f} {event.end:9.2f}  {_verdict(event)}")


def _announce(event: Stretch, format: str | None) -> None:
    """Tell of an event that has started. CSV and label tracks have no line for that, so it goes to standard error."""
    if format == "json":
        print(json.dumps(event.to_dict()), flush=True)
    elif format:
        note("started", f"{json.dumps(event.label) if event.status == 'ok' else event.status}, at {event.start:.2f}")
    else:
        say(f"{event.start:9.2f} {'started':>9}  {_verdict(event)}")


def _verdict(event: Stretch) -> str:
    """Name an event. One that is not "ok" must not show its nearest class, which a search for that would match."""
    if event.status == "ok":
        return f"{printable(event.label)}  {percent(event.probability)}"
    return event.status if event.deviation is None else f"{event.status}  deviation {event.deviation:.2f}"


def _report_status(now: Now) -> None:
    warn(now.warnings)
    for channel in now.failed:
        note("failed", f"channel {json.dumps(channel)} is {now.sensors_dropped[channel]}, at {now.until:.1f}")
    for channel in now.recovered:
        note("recovered", f"channel {json.dumps(channel)}, at {now.until:.1f}")

"""The command `listen`."""

import json
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Annotated, Any

from typer import Option

from app.cli import options as o
from app.cli.access import known_from
from app.cli.failures import CommandError, InputLostError
from app.cli.live.actions import Actions, acts
from app.cli.live.clock import Clock
from app.cli.live.inputs import Input, has_an_input
from app.cli.live.reporting import Reporter, report_input
from app.cli.live.triggers import Trigger
from app.cli.output import listed, note
from app.cli.targets import opened


@acts
@has_an_input
def listen(
    name: o.Dictionary,
    source: Input,
    actions: Actions,
    mode: o.Mode = None,
    overlap: o.Overlap = None,
    sensitivity: o.Sensitivity = None,
    screen: o.Screen = True,
    announce: Annotated[bool, Option("--announce", help="Also print each event when it starts.")] = False,
    background_label: o.BackgroundLabel = None,
    model: o.Model = None,
    params: o.Params = None,
    version: o.Version = None,
    format: Annotated[o.EventFormat | None, Option(help="Print the events as CSV or as a label track.")] = None,
    url: o.Url = o.DEFAULT_URL,
    as_json: Annotated[bool, Option("--json", help="Print each event as a line of JSON.")] = False,
) -> None:
    """Follow a serial port, a microphone or standard input. Print events as they happen, and act on them."""
    options: Any = {"mode": mode, "overlap": overlap, "sensitivity": sensitivity, "screen": screen}
    options |= {"background_label": background_label, **o.method(model, params)}
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # so that what was dropped is still reported
    with opened(name, url, is_live=True) as dictionary, actions.sending() as send, _ending_cleanly():
        from app.cli.live.reading import open_feed

        summary = dictionary.summary(version)
        trigger = Trigger(actions.rules, summary, send, bool(summary.sample_rate or source.reading["sample_rate"]))
        if actions.receivers and summary.normal_label and not actions.rules.classes:
            note("warning", f"it acts on {json.dumps(summary.normal_label)} and on unknown alike; choose with --on")
        feed = open_feed(source, summary, partial(report_input, trigger, source.name))
        clock = Clock(feed.rate or max(known_from(summary).rates.values(), default=None))
        reporter = Reporter(clock, trigger, "json" if as_json else format, announce)
        events = dictionary.stream(
            clock.watching(feed.chunks),
            on_now=reporter.state,
            on_start=reporter.started,
            layout="samples,channels",
            sample_rate=feed.rate,
            units=feed.units or None,
            channels=feed.names,
            version=summary.version,
            version_id=summary.version_id,
            **options,
        )
        reporter.heading()
        if source.serial or source.microphone:
            note("listening", f"to {source.name}, for {listed(summary.classes)}")
        try:
            for event in events:
                reporter.ended(event)
        except InputLostError:
            report_input(trigger, source.name, "disconnected")
            raise
        finally:
            trigger.close()


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    from solver import SparsefuseError

    try:
        yield
    except SparsefuseError as error:
        raise CommandError(str(error)) from error
    except BrokenPipeError:  # whoever read the events has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())

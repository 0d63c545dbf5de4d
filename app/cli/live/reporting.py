"""Telling of what a stream finds: in lines, and through a trigger."""

import json
from dataclasses import dataclass

from app.cli.live import clock
from app.cli.live.clock import Clock
from app.cli.live.triggers import Message, Trigger
from app.cli.output import note, say, warn
from app.report import stretches
from sparsefuse.client.display import percent, printable
from sparsefuse.client.records import Now, Stretch


@dataclass(frozen=True)
class Reporter:
    """Dates a stream's events and failed channels, hands them to the trigger, and prints them."""

    clock: Clock
    trigger: Trigger
    format: str | None
    """"json", a format of stretches, or None for plain lines."""
    announces: bool

    def heading(self) -> None:
        """Print the header of a format that has one."""
        print(stretches.heading(self.format or "", is_dated=True), end="", flush=True)

    def started(self, stretch: Stretch) -> None:
        """Tell of an event that has started. CSV and label tracks have no line for that, so it is a note there."""
        event = self._dated(stretch)
        self.trigger.started(event)
        if not self.announces:
            return
        if self.format == "json":
            print(json.dumps(event), flush=True)
        elif self.format:
            what = json.dumps(stretch.label) if stretch.status == "ok" else stretch.status
            note("started", f"{what}, at {stretch.start:.2f} ({event['datetime']})")
        else:
            say(f"{stretch.start:9.2f} {'started':>9}  {_verdict(stretch)}  {event['datetime']}")

    def ended(self, stretch: Stretch) -> None:
        """Tell of an event that has ended."""
        event = self._dated(stretch)
        self.trigger.ended(event)
        if self.format == "json":
            print(json.dumps(event), flush=True)
        elif self.format:
            print(stretches.line(event, self.format, is_dated=True), end="", flush=True)
        else:
            say(f"{stretch.start:9.2f} {stretch.end:9.2f}  {_verdict(stretch)}  {event['datetime']}")

    def state(self, now: Now) -> None:
        """Tell of new warnings, and of channels that have failed or recovered."""
        warn(now.warnings)
        self.trigger.goes_on(now.to_dict())
        for channel in (*now.failed, *now.recovered):
            fault, time_of_day = now.sensors_dropped.get(channel), clock.as_text(self.clock.time_of(now.until))
            self.trigger.sensor_changed(channel, fault, time_of_day)
            _note_change(f"channel {json.dumps(channel)}", fault, f"{now.until:.1f} ({time_of_day})")

    def _dated(self, stretch: Stretch) -> Message:
        return stretch.to_dict() | {"datetime": clock.as_text(self.clock.time_of(stretch.start))}


def report_input(trigger: Trigger, name: str, fault: str | None) -> None:
    """Tell of a whole input that has failed, or without a `fault`, works again."""
    time_of_day = clock.as_text(clock.now())
    trigger.sensor_changed(name, fault, time_of_day)
    _note_change(f"the input {json.dumps(name)}", fault, time_of_day)


def _note_change(what: str, fault: str | None, time: str) -> None:
    if fault:
        note("failed", f"{what} is {fault}, at {time}")
    else:
        note("recovered", f"{what}, at {time}")


def _verdict(event: Stretch) -> str:
    """Name an event. One that is not "ok" must not show its nearest class, which a search for that would match."""
    if event.status == "ok":
        return f"{printable(event.label)}  {percent(event.probability)}"
    return event.status if event.deviation is None else f"{event.status}  deviation {event.deviation:.2f}"

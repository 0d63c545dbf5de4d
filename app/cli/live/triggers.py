"""Deciding which events of a stream are acted on, and what is said of each."""

import json
import secrets
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from typing import Any, Literal

from app.cli.failures import USAGE, CommandError
from app.cli.output import listed
from sparsefuse.client.records import Summary

Message = dict[str, Any]
_Identity = tuple[float, str | None]
When = Literal["start", "end", "both"]

UNKNOWN = "unknown"
_EVENT_FIELDS = ("label", "status", "probability", "deviation", "start", "end", "datetime")


@dataclass(frozen=True)
class PerClass:
    """A number for all classes, and others for some of them."""

    default: float
    own: dict[str, float]

    @classmethod
    def parse(cls, flag: str, texts: list[str] | None, highest: float) -> "PerClass":
        """Parse the values of a repeated option, each NUMBER or CLASS=NUMBER."""
        values = {}
        for text in texts or ():
            label, _, number = text.rpartition("=")
            try:
                values[label] = float(number)
            except ValueError:
                values[label] = -1
            if not 0 <= values[label] <= highest:
                advice = f"give a number from 0 to {highest:,.0f}, or CLASS=NUMBER"
                raise CommandError(f"{flag} cannot be {json.dumps(text)}; {advice}", USAGE)
        return cls(values.pop("", 0), values)

    def __getitem__(self, label: str) -> float:
        return self.own.get(label, self.default)


@dataclass(frozen=True)
class Rules:
    """Which events are acted on. Among the classes, "unknown" stands for the events of that status."""

    classes: list[str]
    """Without any: all of them, and "unknown" where a class means healthy, since it is the alarm there."""
    least_probability: PerClass
    cooldown_seconds: PerClass
    when: When
    tells_of_faults: bool


class Trigger:
    """Follows the events of one stream, and sends a message for each that the rules let through."""

    def __init__(self, rules: Rules, summary: Summary, send: Callable[[Message], None], has_rate: bool) -> None:
        """If the signal or the dictionary `has_rate`, events start and end in seconds, and otherwise in samples."""
        self._rules, self._send, self._is_in_seconds = rules, send, has_rate
        self._source = {"dictionary": summary.name, "version": summary.version}
        possible = [label for label in summary.classes if label != summary.background_label]
        _check_classes([*rules.classes, *rules.least_probability.own, *rules.cooldown_seconds.own], possible)
        self._classes = rules.classes or [*possible, *([UNKNOWN] if summary.normal_label else [])]
        self._waiting: dict[_Identity, Message] = {}
        """The events that go on, and that the rules have not let through yet."""
        self._open: dict[_Identity, Message] = {}
        """Those whose start has been sent, as far as they have come."""
        self._last_let_through: dict[str, Message] = {}
        """For each class, the event from which its cool-down runs."""

    def started(self, event: Message) -> None:
        """Take an event that has become known. It waits for the state that follows, so that earlier ones end first."""
        if self._rules.when != "end":
            self._waiting[_identity(event)] = event

    def goes_on(self, state: Message) -> None:
        """Take the stream's present state. An event that was not sure enough at its start may be so by now."""
        latest = {field: state[field] for field in ("status", "probability", "deviation")} | {"end": state["until"]}
        for event in list(self._waiting.values()):
            self._consider_start(event)
        if waiting := self._waiting.get(_identity(state)):
            self._consider_start(waiting | latest)
        if sent := self._open.get(_identity(state)):
            self._open[_identity(state)] = sent | {"end": max(sent["end"], state["until"])}

    def ended(self, event: Message) -> None:
        """Take an event that has ended."""
        if _identity(event) in self._waiting:
            self._consider_start(event)
            self._waiting.pop(_identity(event), None)
        was_sent = self._open.pop(_identity(event), None) is not None
        if (self._rules.when == "both" and was_sent) or (self._rules.when == "end" and self._admits(event)):
            self._send_event("end", event)

    def close(self) -> None:
        """End the events that still go on, if their ends are wanted, so that nothing is left switched on."""
        for event in list(self._open.values()):
            self.ended(event)

    def sensor_changed(self, channel: str, fault: str | None, time_of_day: str) -> None:
        """Take a channel that has failed, or without a `fault`, has recovered."""
        if self._rules.tells_of_faults:
            kind = "failed" if fault else "recovered"
            self._send_message(kind, {"status": kind, "channel": channel, "fault": fault, "datetime": time_of_day})

    def _consider_start(self, event: Message) -> None:
        if self._admits(event):
            del self._waiting[_identity(event)]
            self._open[_identity(event)] = event
            self._send_event("start", event)

    def _admits(self, event: Message) -> bool:
        """Whether the rules let an event through. If so, its class's cool-down begins."""
        kind = event["label"] if event["status"] == "ok" else event["status"]
        probability = event["probability"] if event["status"] == "ok" else None
        is_unsure = probability is not None and probability < self._rules.least_probability[kind]
        if kind not in self._classes or is_unsure or self._is_cooling_down(kind, event):
            return False
        self._last_let_through[kind] = event
        return True

    def _is_cooling_down(self, kind: str, event: Message) -> bool:
        """Judge by the longer of two times since the last start: the signal's, and that of the day.

        A file runs ahead of the clock, and a board that was unplugged lags behind it.
        """
        if (last := self._last_let_through.get(kind)) is None:
            return False
        by_clock = datetime.fromisoformat(event["datetime"]) - datetime.fromisoformat(last["datetime"])
        by_signal = event["start"] - last["start"] if self._is_in_seconds else 0
        return bool(max(by_clock.total_seconds(), abs(by_signal)) < self._rules.cooldown_seconds[kind])

    def _send_event(self, kind: str, event: Message) -> None:
        # The nearest class of an unknown event must not set off what that class does.
        unnamed = {} if event["status"] == "ok" else {"label": None, "probability": None}
        self._send_message(kind, {field: event[field] for field in _EVENT_FIELDS} | unnamed)

    def _send_message(self, kind: str, fields: Message) -> None:
        blank = dict.fromkeys((*_EVENT_FIELDS, "channel", "fault"))
        self._send({"type": kind, **blank, **fields, **self._source, "id": secrets.token_hex(8)})


def _identity(event: Message) -> _Identity:
    return event["start"], event["label"]


def _check_classes(named: list[str], possible: list[str]) -> None:
    for label in named:
        if label not in (*possible, UNKNOWN):
            choices = listed([json.dumps(choice) for choice in (*possible, UNKNOWN)], most=30)
            raise CommandError(f"no event can be of the class {json.dumps(label)}; choose from {choices}", USAGE)

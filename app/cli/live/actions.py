"""The options with which `listen` acts on events, and the outboxes behind them."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, NamedTuple

from typer import Option

from app.cli import options as o
from app.cli.failures import USAGE, CommandError
from app.cli.live.outbox import Outbox
from app.cli.live.receivers import Command, Receiver, Webhook
from app.cli.live.triggers import Message, PerClass, Rules, When

_LONGEST_COOLDOWN_SECONDS = 365 * 24 * 3600
_PATIENCE_WHEN_STOPPED_SECONDS = 1


class Actions(NamedTuple):
    """Who is told of events, and of which."""

    receivers: list[Receiver]
    rules: Rules

    @contextmanager
    def sending(self) -> Iterator[Callable[[Message], None]]:
        """Provide a function that queues a message for every receiver. Afterwards, wait for the last to go out."""
        outboxes, patience = list(map(Outbox, self.receivers)), None

        def send(message: Message) -> None:
            for outbox in outboxes:
                outbox.put(message)

        try:
            yield send
        except (KeyboardInterrupt, SystemExit):
            patience = _PATIENCE_WHEN_STOPPED_SECONDS
            raise
        finally:
            with ExitStack() as closing:
                for outbox in outboxes:
                    closing.callback(outbox.close, patience)


def _actions(
    webhook: Annotated[
        list[str] | None, Option(metavar="URL", help="POST each event to this address, as JSON. May be repeated.")
    ] = None,
    command: Annotated[
        list[str] | None,
        Option(
            "--exec",
            metavar="COMMAND",
            help="Run this for each event, without a shell. It gets JSON on standard input, and $EVENT_LABEL.",
        ),
    ] = None,
    on: Annotated[
        list[str] | None, Option(metavar="CLASS", help="Act only on this class, or on unknown. May be repeated.")
    ] = None,
    min_probability: Annotated[
        list[str] | None, Option(metavar="[CLASS=]P", help="Act only from this probability on. May be repeated.")
    ] = None,
    cooldown: Annotated[
        list[str] | None,
        Option(metavar="[CLASS=]SECONDS", help="After acting on a class, ignore it for this long. May be repeated."),
    ] = None,
    when: Annotated[When, Option(help="Act when an event starts, when it ends, or both.")] = "start",
    faults: Annotated[
        bool | None, Option(help="Act when a sensor fails or recovers. By default, unless --on is given.")
    ] = None,
) -> Actions:
    receivers: list[Receiver] = [*map(Webhook, webhook or ()), *map(Command, command or ())]
    if not receivers and (on or min_probability or cooldown or when != "start"):
        raise CommandError("--on, --min-probability, --cooldown and --when go with --webhook or --exec", USAGE)
    least_probability = PerClass.parse("--min-probability", min_probability, highest=1)
    cooldown_seconds = PerClass.parse("--cooldown", cooldown, highest=_LONGEST_COOLDOWN_SECONDS)
    tells_of_faults = not on if faults is None else faults
    return Actions(receivers, Rules(on or [], least_probability, cooldown_seconds, when, tells_of_faults))


acts = o.sharing("actions", _actions)

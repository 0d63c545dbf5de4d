"""The options that say where `listen` takes its signal from."""

import sys
from dataclasses import dataclass
from typing import Annotated, Any

from typer import Option

from app.cli import options as o
from app.cli.failures import USAGE, CommandError

_USUAL_BAUD = 115_200


@dataclass(frozen=True)
class Input:
    """A serial port, a microphone, or else standard input; and how it is read."""

    serial: str | None
    baud: int
    microphone: bool
    device: str | None
    raw: str | None
    reading: dict[str, Any]

    @property
    def name(self) -> str:
        """What messages call it."""
        return self.serial or ("microphone" if self.microphone else "standard input")


def _input(
    serial: Annotated[
        str | None, Option(metavar="PORT", help="Read lines from this port, such as /dev/ttyACM0.")
    ] = None,
    baud: Annotated[int | None, Option(min=1, help=f"The port's speed; {_USUAL_BAUD} by default.")] = None,
    microphone: Annotated[bool, Option("--microphone", help="Record from the system's audio input.")] = False,
    device: Annotated[str | None, Option(help="Another audio input: its number, or a part of its name.")] = None,
    sample_rate: Annotated[float | None, Option(help="In Hz, for input that states none.")] = None,
    channels: o.Channels = None,
    raw: Annotated[str | None, Option(help="The format of raw audio: u8, s16le, s24le, s32le or f32le.")] = None,
    label_column: Annotated[str | None, Option(help="A column of labels to leave out.")] = None,
    encoding: o.Encoding = None,
    decimal: o.Decimal = None,
    units: o.Units = None,
    column_roles: o.ColumnRoles = None,
) -> Input:
    has_port, has_microphone = serial is not None, microphone or device is not None
    if has_port and has_microphone:
        raise CommandError("give --serial or --microphone, not both", USAGE)
    if baud and not has_port:
        raise CommandError("--baud goes with --serial", USAGE)
    if raw and (has_port or has_microphone):
        raise CommandError("--raw is for standard input; a serial port must send lines of numbers", USAGE)
    if not (has_port or has_microphone) and (sys.stdin is None or sys.stdin.isatty()):
        example = "arecord -f S16_LE | sparsefuse listen NAME"
        raise CommandError(f"give --serial or --microphone, or pipe a signal in, as in: {example}", USAGE)
    reading = {"sample_rate": sample_rate, "channels": o.chosen_channels(channels), "label_column": label_column}
    reading |= {"encoding": encoding, "decimal": decimal, "units": o.pairs_or_text("--units", units)}
    reading |= {"column_roles": o.pairs_or_text("--column-roles", column_roles)}
    return Input(serial, baud or _USUAL_BAUD, has_microphone, device, raw, reading)


has_an_input = o.sharing("source", _input)

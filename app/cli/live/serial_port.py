"""Lines from a serial port, which go on after the board has been reset or unplugged."""

import errno
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from app.cli.failures import USAGE, CommandError, missing_extra
from app.cli.output import listed

if TYPE_CHECKING:
    from serial import Serial

OnFault = Callable[[str | None], None]
"""Takes what is wrong with an input, or None when it works again."""

_READ_SECONDS = _REOPEN_SECONDS = 0.25
# Bytes without the end of a line are passed on all the same, for the reader to refuse.
_LONGEST_LINE_BYTES = 2**16


def serial_blocks(port: str, baud: int, silence_seconds: float, on_fault: OnFault) -> Iterator[bytes]:
    """Open a port, and yield whole lines for ever. A board that sends nothing for `silence_seconds` has failed."""
    try:
        import serial
        from serial.tools.list_ports import comports
    except ImportError:
        raise missing_extra("--serial") from None

    # Exclusive, since two readers would each get half of every line.
    connection = serial.Serial(baudrate=baud, timeout=_READ_SECONDS, exclusive=True)
    connection.port = port
    try:
        connection.open()
    except (OSError, ValueError, OverflowError) as error:
        ports = listed([found.device for found in comports()]) or "none"
        cause = _cause(error)
        raise CommandError(f"cannot open the port {json.dumps(port)}: {cause}; ports found: {ports}", USAGE) from None
    return _for_ever(connection, silence_seconds, on_fault)


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EACCES:
        return "permission denied, so join its group, which is usually dialout"
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program has it open"
    return os.strerror(number) if number else "it is no serial port, or cannot run at this --baud"


def _for_ever(connection: "Serial", silence_seconds: float, on_fault: OnFault) -> Iterator[bytes]:
    fault = None
    while True:
        with suppress(OSError), connection:
            heard_at = time.monotonic()
            for lines in _whole_lines(connection):
                if lines:
                    heard_at = time.monotonic()
                if lines and fault:
                    on_fault(fault := None)
                elif not fault and time.monotonic() - heard_at > silence_seconds:
                    on_fault(fault := "silent")
                if lines:
                    yield lines
        if fault != "disconnected":
            on_fault(fault := "disconnected")
        time.sleep(_REOPEN_SECONDS)


def _whole_lines(connection: "Serial") -> Iterator[bytes]:
    """Yield the lines that each read completes, if any. A number that is cut would pass for another."""
    unfinished, is_first = b"", True
    while True:
        unfinished += connection.read(max(1, connection.in_waiting))
        end = max(unfinished.rfind(b"\n"), unfinished.rfind(b"\r")) + 1
        end = len(unfinished) if len(unfinished) > _LONGEST_LINE_BYTES else end
        lines, unfinished = unfinished[:end], unfinished[end:]
        if lines and is_first:
            lines, is_first = _without_cut_start(lines), False
        yield lines


def _without_cut_start(lines: bytes) -> bytes:
    """Drop the first line after opening, which may have begun earlier. But a header starts with a letter."""
    first, *others = lines.splitlines(keepends=True)
    return lines if first[:1].isalpha() else b"".join(others)

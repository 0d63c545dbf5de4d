"""Lines from a serial port, which go on after the board has been reset or unplugged."""

import errno
import json
import os
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING

from app.cli.failures import USAGE, CommandError, missing_extra
from app.cli.output import listed, note
from solver.common.arrays import Array

if TYPE_CHECKING:
    from serial import Serial

OnFault = Callable[[str | None], None]
"""Takes what is wrong with an input, or None when it works again."""

# A board has failed when no sample has come for this long, and for as long as this many take.
_SILENCE_SECONDS, _SILENT_SAMPLES = 10, 20
# A gap of this share of that time is a pause, as at a reset.
_PAUSE_SHARE = 0.1
_RATE_TOLERANCE = 0.15
_READ_SECONDS = _REOPEN_SECONDS = 0.25
# Bytes without the end of a line are passed on all the same, for the reader to refuse.
_LONGEST_LINE_BYTES = 2**16


class SerialPort:
    """A board that prints lines. It has failed while it is gone, or while no sample comes of what it prints."""

    def __init__(self, port: str, baud: int, rate: float | None, on_fault: OnFault) -> None:
        """Open the port. `rate` is that at which samples are expected."""
        self._connection, self._rate, self._on_fault = _opened(port, baud), rate, on_fault
        self._silence_seconds = max(_SILENCE_SECONDS, _SILENT_SAMPLES / (rate or 1))
        self._fault: str | None = None
        self._heard_at = time.monotonic()
        self._is_watching = self._is_rate_checked = False
        self._counted_from, self._counted = 0.0, 0

    def blocks(self) -> Iterator[bytes]:
        """Yield whole lines for ever, and open the port again whenever it is lost."""
        while True:
            with suppress(OSError), self._connection:
                self._heard_at = time.monotonic()
                for lines in _whole_lines(self._connection):
                    if lines and not self._is_watching:  # the first lines are not yet read as samples
                        self._hear()
                    if time.monotonic() - self._heard_at > self._silence_seconds:
                        self._report("silent")
                    if lines:
                        yield lines
            self._report("disconnected")
            time.sleep(_REOPEN_SECONDS)

    def watching(self, chunks: Iterator[Array], rate: float | None) -> Iterator[Array]:
        """Pass on the samples that are read from its lines, which are taken to come at `rate`, or as expected."""
        self._is_watching, self._rate = True, rate or self._rate
        for chunk in filter(len, chunks):
            self._check_rate(len(chunk))
            self._hear()
            yield chunk

    def _hear(self) -> None:
        self._heard_at = time.monotonic()
        self._report(None)

    def _report(self, fault: str | None) -> None:
        if fault != self._fault:
            self._fault = fault
            self._on_fault(fault)

    def _check_rate(self, samples: int) -> None:
        """Warn once if the samples come at another rate than is assumed, in the first long run without a pause."""
        if self._is_rate_checked or not self._rate:
            return
        now = time.monotonic()
        if not self._counted_from or now - self._heard_at > self._silence_seconds * _PAUSE_SHARE:
            self._counted_from, self._counted = now, 0
            return
        self._counted += samples
        if (seconds := now - self._counted_from) > self._silence_seconds:
            self._is_rate_checked = True
            measured, expected = self._counted / seconds, self._rate
            if abs(measured / expected - 1) > _RATE_TOLERANCE:
                found = f"the board sends {measured:.3g} samples a second, but its rate is taken as {expected:g}"
                note("warning", f'{found}; give "sample_rate"')


def _opened(port: str, baud: int) -> "Serial":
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
    return connection


def _cause(error: Exception) -> str:
    number = getattr(error, "errno", None)
    if number == errno.EACCES:
        return "permission denied, so join its group, which is usually dialout"
    if number in (errno.EAGAIN, errno.EBUSY):
        return "another program has it open"
    return os.strerror(number) if number else "it is no serial port, or cannot run at this --baud"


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

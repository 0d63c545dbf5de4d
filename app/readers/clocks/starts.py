"""The date and time at which a recording began: from its clock, from what a recorder wrote into it, or from its name.

A time has a zone only where the file gives one.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import UTC, datetime, time

from app.readers.clocks.clock import SMALL_UNITS, is_epoch
from app.readers.file import File
from app.readers.text import peek

_END_BYTES = 2**16
_ISO = r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:[.,]\d+)?(?:Z|[+-]\d\d:?\d\d)?"
_GUANO = re.compile(rf"GUANO\|Version:.*?^Timestamp: *({_ISO})".encode(), re.DOTALL | re.MULTILINE)
_AUDIOMOTH = re.compile(rb"Recorded at (\d\d:\d\d:\d\d) (\d\d)/(\d\d)/(\d{4}) \(UTC(?:([+-])(\d\d?)(?::(\d\d))?)?\)")
# In Broadcast WAV, the date and the time follow the chunk's size, a description and two names.
_BROADCAST = re.compile(rb"bext.{324}(\d{4}).(\d\d).(\d\d)(\d\d).(\d\d).(\d\d)", re.DOTALL)
_EDF = re.compile(rb"(?:0 {7}|\xffBIOSEMI).{160}(\d\d)\.(\d\d)\.(\d\d)(\d\d)\.(\d\d)\.(\d\d)", re.DOTALL)
# EDF's years start here. Its first day stands for a date that is withheld.
_FIRST_EDF_YEAR = 1985
_IN_NAME = re.compile(r"(?<!\d)((?:19|20)\d\d)-?(\d\d)-?(\d\d)[T_ $-](\d\d)[-:._]?(\d\d)[-:._]?(\d\d)(Z?)(?!\d)")
_SAME_SECONDS = 1e-3


def began_at(file: File, first_stamp: float | None = None) -> datetime | None:
    """Find when a file's recording began. `first_stamp` is the first value of its clock, as written."""
    if first_stamp is not None and (by_clock := _by_clock(file, first_stamp)):
        return by_clock
    for text in _stated(file):
        with suppress(ValueError):
            return datetime.fromisoformat(text)
    return None


def _by_clock(file: File, stamp: float) -> datetime | None:
    """Take a stamp for a time since 1970, or else for the time of day of a date and time among the first rows."""
    for unit in (1, *SMALL_UNITS.values()):
        if is_epoch(stamp * unit):
            return datetime.fromtimestamp(stamp * unit, UTC)
    for text in re.findall(_ISO, peek(file.data, _END_BYTES)):
        with suppress(ValueError):
            written = datetime.fromisoformat(text)
            since_midnight = written - datetime.combine(written, time(), written.tzinfo)
            if abs(since_midnight.total_seconds() - stamp) < _SAME_SECONDS:
                return written
    return None


def _stated(file: File) -> Iterator[str]:
    """Yield in ISO 8601 what the file's header and its name say, the more trustworthy first."""
    head = file.section(0, _END_BYTES)
    if head.startswith((b"RIFF", b"RF64")):
        ends = head + file.section(max(file.size - _END_BYTES, len(head)), _END_BYTES)
        if found := _GUANO.search(ends):
            yield found[1].decode()
        if found := _AUDIOMOTH.search(head):
            clock, day, month, year, sign, hours, minutes = (part.decode() for part in found.groups(b""))
            yield f"{year}-{month}-{day}T{clock}{sign or '+'}{hours:0>2}:{minutes:0>2}"
        if found := _BROADCAST.search(ends):
            yield "{}-{}-{}T{}:{}:{}".format(*map(bytes.decode, found.groups()))
    if found := _EDF.match(head):
        day, month, short_year, *parts = map(bytes.decode, found.groups())
        date = f"{_FIRST_EDF_YEAR + (int(short_year) - _FIRST_EDF_YEAR) % 100}-{month}-{day}"
        if date != f"{_FIRST_EDF_YEAR}-01-01":
            yield f"{date}T{':'.join(parts)}"
    if named := _IN_NAME.search(file.path.name):
        yield "{}-{}-{}T{}:{}:{}{}".format(*named.groups())

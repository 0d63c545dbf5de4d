"""miniSEED 2 and 3. Channels are called by their codes, after their stations where a file has several."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pymseed import MS3Record, sourceid2nslc

from app.readers.formats.confined.decoded import Decoded, RefusalError

_NANOSECOND = 1e-9
_SAME_RATE = 1e-4
# Of the time that the channels share, at least this much must have been recorded.
_LEAST_RECORDED = 0.25


class _Record(NamedTuple):
    start: int
    """In nanoseconds."""
    rate: float
    samples: NDArray[Any]

    @property
    def end(self) -> int:
        return self.start + round(len(self.samples) / self.rate / _NANOSECOND)


def decode(data: bytes, found: Decoded) -> None:
    """Add the channels of a miniSEED file to `found`, cut to the time that they share."""
    channels = _records(data, found)
    if not channels:
        raise RefusalError("it holds no channel of samples")
    starts = [min(record.start for record in records) for records in channels.values()]
    ends = [max(record.end for record in records) for records in channels.values()]
    if max(starts) >= min(ends):
        raise RefusalError("its channels were not recorded at the same time; save each event as a file of its own")
    slowest = min(records[0].rate for records in channels.values())
    if max(max(starts) - min(starts), max(ends) - min(ends)) * _NANOSECOND * slowest > 1:
        found.warnings.append("the channels of a miniSEED file start or end apart, and were cut to the time they share")
    found.start = max(starts) * _NANOSECOND
    for name, records in zip(_names(list(channels)), channels.values(), strict=True):
        found.add(name, _joined(records, max(starts), min(ends), found), records[0].rate)


def _records(data: bytes, found: Decoded) -> dict[str, list[_Record]]:
    channels, size = defaultdict(list), 0
    for record in MS3Record.from_buffer(data):
        size += record.reclen
        if record.samplecnt and record.samprate > 0:  # the others are logs
            found.claim("samples", record.samplecnt)
            record.unpack_data()
            channels[record.sourceid].append(_Record(record.starttime, record.samprate, record.np_datasamples.copy()))
    if data[size:].strip(b"\0 "):
        raise RefusalError("the file is truncated: it ends within a record; copy it again")
    return channels


def _names(sources: list[str]) -> list[str]:
    """Name each channel by its code, after as few of its network, station and location as tell it from the others."""
    codes = [sourceid2nslc(source) for source in sources]
    varying = [place for place in range(3) if len({code[place] for code in codes}) > 1]
    return [".".join(filter(None, (code[place] for place in (*varying, 3)))) or "#1" for code in codes]


def _joined(records: list[_Record], start: int, end: int, found: Decoded) -> NDArray[Any]:
    """Join a channel's records, each in its place in time, with NaN in the gaps."""
    rate = records[0].rate
    if any(abs(record.rate / rate - 1) > _SAME_RATE for record in records):
        raise RefusalError("a channel's sample rate changes within the file; save each part as a file of its own")
    length, recorded = round((end - start) * _NANOSECOND * rate), sum(len(record.samples) for record in records)
    if recorded < _LEAST_RECORDED * length:
        raise RefusalError("it holds stretches that lie far apart in time; save each event as a file of its own")
    found.claim("samples", length - recorded)
    samples = np.full(length, np.nan)
    for record in records:
        first = round((record.start - start) * _NANOSECOND * rate)
        inside = record.samples[max(0, -first) : max(0, length - first)]
        samples[max(0, first) :][: len(inside)] = inside
    return samples

"""NI's TDMS. Where a file has several groups, a channel is called "group.name"."""

import io
import re
from typing import Any

import numpy as np
from nptdms import TdmsFile

from app.readers.formats.confined.decoded import Decoded
from app.readers.simultaneous import CUT_TO_SHARED_TIME, Trace, shared_time, start_together

# What LabVIEW writes for a waveform whose timing was never set: a step of one second, and a start in 1904.
_UNSET_INCREMENT, _UNSET_BEFORE = 1.0, np.datetime64("1971")
# The units of `clocks/` would bring all of the solver into the helper process.
_SECONDS = {
    r"s|sec(ond)?s?|time|": 1.0,
    r"m(illi)?s(ec(ond)?s?)?": 1e-3,
    r"(u|\N{GREEK SMALL LETTER MU}|micro)s(ec(ond)?s?)?": 1e-6,
    r"n(ano)?s(ec(ond)?s?)?": 1e-9,
    r"min(ute)?s?": 60.0,
    r"h(our|r)?s?": 3600.0,
}


def decode(data: bytes, found: Decoded) -> None:
    """Add the channels of a TDMS file to `found`, with their rates and units."""
    # Opened, only the metadata is read.
    with TdmsFile.open(io.BytesIO(data)) as file:
        groups = [group for group in file.groups() if any(len(channel) > 1 for channel in group.channels())]
        found.claim("samples", sum(len(channel) for group in groups for channel in group.channels()))
        channels = {
            f"{group.name}.{channel.name}" if len(groups) > 1 else channel.name: channel
            for group in groups
            for channel in group.channels()
        }
        kept = _simultaneous_samples(channels, found)
        for name, channel in channels.items():
            _add(name, channel, kept.get(name, slice(None)), found)
        if file.file_status.incomplete_final_segment:
            found.warnings.append("a TDMS file is truncated, as after a power cut; it was read as far as it goes")


def _add(name: str, channel: Any, kept: slice, found: Decoded) -> None:
    values = np.asarray(channel[:])
    if values.size < 2 or values.dtype.kind not in "Mbiuf":
        found.skip(name, "single values and text")
    elif values.dtype.kind == "M":
        found.add(f"{name}.time", (values - values[0]) / np.timedelta64(1, "s"), unit="s")
    else:
        if _seconds_a_unit(channel) is None:
            found.warnings.append("a TDMS channel does not run along time, by its wf_xunit_string, so it gives no rate")
        found.add(name, values[kept], _rate(channel), str(channel.properties.get("unit_string", "")))


def _seconds_a_unit(channel: Any) -> float | None:
    """The seconds in one unit of a channel's x axis. None where that is no time, as in a spectrum."""
    unit = str(channel.properties.get("wf_xunit_string", "")).strip(" []()").casefold()
    return next((seconds for pattern, seconds in _SECONDS.items() if re.fullmatch(pattern, unit)), None)


def _rate(channel: Any) -> float | None:
    step = channel.properties.get("wf_increment", 0) * (_seconds_a_unit(channel) or 0)
    return float(f"{1 / step:.9g}") if step not in (0, _UNSET_INCREMENT) else None


def _simultaneous_samples(channels: dict[str, Any], found: Decoded) -> dict[str, slice]:
    """For waveforms that start apart, the samples of each that lie in the time that they share."""
    rates = {name: rate for name, channel in channels.items() if len(channel) > 1 and (rate := _rate(channel))}
    starts = _starts([channels[name] for name in rates])
    traces = [Trace(start, rates[name], len(channels[name])) for name, start in zip(rates, starts, strict=True)]
    if not traces or start_together(traces):
        return {}
    if (shared := shared_time(traces)) is None:
        found.warnings.append('the channels of a TDMS file were not recorded at the same time; choose with "channels"')
        return {}
    found.warnings.append(CUT_TO_SHARED_TIME)
    return dict(zip(rates, shared, strict=True))


def _starts(channels: list[Any]) -> list[float]:
    """The start of each channel in seconds: its start time, where all have one, plus its offset."""
    offsets = [channel.properties.get("wf_start_offset", 0) * _seconds_a_unit(channel) for channel in channels]
    times = [channel.properties.get("wf_start_time") for channel in channels]
    if not all(isinstance(time, np.datetime64) and time > _UNSET_BEFORE for time in times):
        return offsets
    return [offset + (time - times[0]) / np.timedelta64(1, "s") for offset, time in zip(offsets, times, strict=True)]

"""NI's TDMS. Where a file has several groups, a channel is called "group.name"."""

import io
from typing import Any

import numpy as np
from nptdms import TdmsFile

from app.readers.formats.confined.decoded import Decoded

# What LabVIEW writes for a waveform whose timing was never set.
_UNSET_INCREMENT = 1.0


def decode(data: bytes, found: Decoded) -> None:
    # Opened, only the metadata is read.
    with TdmsFile.open(io.BytesIO(data)) as file:
        groups = [group for group in file.groups() if any(len(channel) > 1 for channel in group.channels())]
        found.claim("samples", sum(len(channel) for group in groups for channel in group.channels()))
        for group in groups:
            for channel in group.channels():
                _add(f"{group.name}.{channel.name}" if len(groups) > 1 else channel.name, channel, found)
        if file.file_status.incomplete_final_segment:
            found.warnings.append("a TDMS file is truncated, as after a power cut; it was read as far as it goes")


def _add(name: str, channel: Any, found: Decoded) -> None:
    values = np.asarray(channel[:])
    if values.size < 2 or values.dtype.kind not in "Mbiuf":
        found.skip(name, "single values and text")
    elif values.dtype.kind == "M":
        found.add(f"{name}.time", (values - values[0]) / np.timedelta64(1, "s"), unit="s")
    else:
        step = channel.properties.get("wf_increment", _UNSET_INCREMENT)
        rate = float(f"{1 / step:.9g}") if step not in (0, _UNSET_INCREMENT) else None
        found.add(name, values, rate, str(channel.properties.get("unit_string", "")))

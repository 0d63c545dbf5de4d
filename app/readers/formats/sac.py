"""SAC: one seismic trace behind a fixed header of 70 floats, 40 integers and 24 texts."""

import calendar
import math
from datetime import MAXYEAR, MINYEAR

import numpy as np

from app.readers.file import ReadContext
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from app.readers.formats.refusals import TRUNCATED
from solver import InvalidInputError
from solver.events.names import unnamed
from solver.events.recording import Recording

_HEADER_BYTES, _FIRST_INTEGER, _INTEGERS = 632, 280, 40
# Places among the integers.
_VERSION, _SAMPLES, _KIND, _IS_EVEN = 6, 9, 15, 35
_REFERENCE_TIME = slice(0, 6)
# Places among the floats.
_STEP, _BEGIN = 0, 5
_COMPONENT = slice(600, 608)
_VERSIONS, _TIME_SERIES, _UNSET = (6, 7), 1, -12345


def matches(probe: Probe) -> bool:
    """Whether a file has a SAC header."""
    return _byte_order(probe.data) is not None


def read(data: bytes, context: ReadContext) -> Content:
    """Read the trace in a SAC file, with its rate and its start."""
    order = _byte_order(data)
    integers = np.frombuffer(data, f"{order}i4", _INTEGERS, _FIRST_INTEGER).tolist()
    if integers[_KIND] not in (_TIME_SERIES, _UNSET) or not integers[_IS_EVEN]:
        raise InvalidInputError("this SAC file holds no evenly sampled time series")
    count = integers[_SAMPLES]
    if not 0 <= 4 * count <= len(data) - _HEADER_BYTES:
        raise InvalidInputError(TRUNCATED)
    context.claim_samples(count)
    samples = np.frombuffer(data, f"{order}f4", count, _HEADER_BYTES).astype(np.float32)
    floats = np.frombuffer(data, f"{order}f4", _BEGIN + 1).tolist()
    name = data[_COMPONENT].partition(b"\0")[0].decode("latin-1").strip().removeprefix(str(_UNSET))
    # The step has single precision, in which 0.01 is not exact.
    event = context.event({name or unnamed(1)[0]: samples}, float(f"{1 / floats[_STEP]:.6g}"))
    return Content([Recording(event)], start=_start(integers[_REFERENCE_TIME], floats[_BEGIN]))


def _start(reference: list[int], begin: float) -> float | None:
    """The time of the first sample: `begin` seconds after the reference time. Files without such a time share one."""
    if begin == _UNSET or not math.isfinite(begin):
        return None
    year, day, hour, minute, second, millisecond = reference
    if _UNSET in reference or not MINYEAR <= year <= MAXYEAR:
        return begin
    return calendar.timegm((year, 1, day, hour, minute, second)) + millisecond / 1000 + begin


def _byte_order(data: bytes) -> str | None:
    """Detect the byte order, or None if it is not SAC.

    The format has no signature but its version, and the number that stands for "unset".
    """
    if len(data) < _HEADER_BYTES:
        return None
    for order in "<>":
        integers = np.frombuffer(data, f"{order}i4", _INTEGERS, _FIRST_INTEGER)
        if integers[_VERSION] in _VERSIONS and _UNSET in integers:
            return order
    return None

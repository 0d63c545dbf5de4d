"""MATLAB files of versions 4 to 7. Structs are flattened to "name.field", and cells of arrays to "name.1"."""

import io
import math
import zlib
from typing import Any, Literal

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.io.matlab import varmats_from_mat

from app.readers.formats.confined.decoded import Decoded
from app.readers.formats.confined.matlab_values import OBJECTS, add_value, check_any_numbers

_HEADER_BYTES, _TAG_BYTES, _COMPRESSED = 128, 8, 15
_PIECE_BYTES = 2**14
# What SciPy calls a string, a datetime or a table before it has read it; and the data that those point into.
_OPAQUE, _WORKSPACE = "None", ""


def decode(data: bytes, found: Decoded) -> None:
    """Add the variables of a MATLAB file of version 4 to 7 to `found`."""
    if not data.startswith(b"MATLAB"):
        _add_variables(data, found)
        return
    _claim_unpacked(data, found)
    for name, variable in varmats_from_mat(io.BytesIO(data)):
        if name == _OPAQUE:
            found.skip(loadmat(variable)[name].item()[0].decode(errors="replace"), OBJECTS)
        elif name != _WORKSPACE:
            _add_variables(variable.getvalue(), found)
    check_any_numbers(found)


def _add_variables(data: bytes, found: Decoded) -> None:
    found.claim("samples", sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))))
    for name, value in loadmat(io.BytesIO(data)).items():
        if not name.startswith("__"):
            add_value(name, _plain(value, found, is_claimed=True), found)


def _plain(value: Any, found: Decoded, is_claimed: bool = False) -> Any:
    """Convert a struct to a dictionary, a cell or an array of structs to a list, and any other non-array to None."""
    if type(value) is not np.ndarray:
        return None
    if value.dtype.names:
        structs = [{field: _plain(one[field], found) for field in value.dtype.names} for one in value.ravel(order="F")]
        return structs[0] if len(structs) == 1 else structs
    if value.dtype == object:
        return [_plain(cell, found) for cell in value.ravel(order="F")]
    if not is_claimed:
        found.claim("samples", value.size)
    return value


def _claim_unpacked(data: bytes, found: Decoded) -> None:
    order: Literal["little", "big"] = "little" if data[_HEADER_BYTES - 2 : _HEADER_BYTES] == b"IM" else "big"
    start = _HEADER_BYTES
    while start + _TAG_BYTES <= len(data):
        kind, size = (int.from_bytes(data[at : at + 4], order) for at in (start, start + 4))
        start, end = start + _TAG_BYTES, start + _TAG_BYTES + size
        if end > len(data):
            raise EOFError
        inflater = zlib.decompressobj()
        for at in range(start, end if kind == _COMPRESSED else 0, _PIECE_BYTES):
            found.claim("bytes", len(inflater.decompress(data[at : min(at + _PIECE_BYTES, end)])))
        start = end

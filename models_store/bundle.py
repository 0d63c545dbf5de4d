"""The binary format of everything stored or cached: JSON and plain arrays behind a checksum.

    magic (8) | SHA-256 of the rest (32) | header length (8, little-endian) | JSON header | arrays

Each array starts on a multiple of 64 bytes, so that it can be used in place, from bytes or from a memory map.
"""

import hashlib
import json
import math
import mmap
from typing import Any, TypeAlias

import numpy as np

from models_store.errors import DamagedError, NewerFormatError
from solver.common.arrays import Arrays

FORMAT = 3

Buffer: TypeAlias = bytes | bytearray | memoryview | mmap.mmap

MAGIC = b"SPFUSE\r\n"
ALIGNMENT = 64
_CHECKED_FROM = 40
_HEADER_FROM = 48


def _aligned(offset: int) -> int:
    return -(-offset // ALIGNMENT) * ALIGNMENT


def pack(meta: dict[str, Any], arrays: Arrays) -> bytearray:
    """Serialise JSON metadata and named arrays into one checksummed bundle."""
    layout, size = {}, 0
    for name, array in arrays.items():
        layout[name] = {"dtype": array.dtype.str, "shape": array.shape, "offset": size}
        size = _aligned(size + array.nbytes)
    header = json.dumps({"format": FORMAT, "meta": meta, "arrays": layout}).encode()
    start = _aligned(_HEADER_FROM + len(header))
    data = bytearray(start + size)
    data[_CHECKED_FROM : _HEADER_FROM + len(header)] = len(header).to_bytes(8, "little") + header
    for name, target in _views(data, start, layout).items():
        target[...] = arrays[name]
    data[:_CHECKED_FROM] = MAGIC + hashlib.sha256(memoryview(data)[_CHECKED_FROM:]).digest()
    return data


def unpack(data: Buffer, *, checked: bool = False) -> tuple[dict[str, Any], Arrays]:
    """Split a bundle into its JSON metadata and read-only views of its arrays.

    With `checked`, the checksum is skipped: that is for data which this process has packed or verified already.
    """
    view = memoryview(data).toreadonly()
    header = read_header(view, checked=checked)
    return header["meta"], _views(view, _aligned(_header_end(view)), header["arrays"])


def read_header(data: Buffer, most_bytes: float = math.inf, *, checked: bool = False) -> dict[str, Any]:
    """Verify a bundle's checksum and format, and parse its header, which may have up to `most_bytes`."""
    view = memoryview(data)
    if not checked and bytes(view[:_CHECKED_FROM]) != MAGIC + hashlib.sha256(view[_CHECKED_FROM:]).digest():
        raise DamagedError("its checksum does not match")
    if (end := _header_end(view)) > most_bytes:
        raise DamagedError(f"its header has over {most_bytes:,} bytes")
    header: dict[str, Any] = json.loads(bytes(view[_HEADER_FROM:end]))
    check_format(header["format"])
    return header


def _header_end(view: memoryview) -> int:
    return _HEADER_FROM + int.from_bytes(view[_CHECKED_FROM:_HEADER_FROM], "little")


def check_format(number: int) -> None:
    """Raise if data of this format was written by a newer release."""
    if number > FORMAT:
        raise NewerFormatError(f"it has format {number}, and this release reads up to {FORMAT}; upgrade sparsefuse")


def _views(data: Buffer, start: int, layout: dict[str, Any]) -> Arrays:
    # `frombuffer` refuses object arrays, so nothing here can run code.
    return {
        name: np.frombuffer(data, at["dtype"], math.prod(at["shape"]), start + at["offset"]).reshape(at["shape"])
        for name, at in layout.items()
    }

"""Plain HDF5. A data set is called "group.name", and attributes may give the rate, units and channel names."""

import io
import math
from collections.abc import Iterator
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from app.readers.formats.confined.decoded import Decoded, RefusalError
from app.readers.formats.refusals import IN_OTHER_FILES

_NAME_ATTRIBUTES = {"channels", "channel_names", "columns", "column_names"}
_UNIT_ATTRIBUTES = {"unit", "units"}
_RATE_WORDS = ("rate", "freq", "fs", "sr")
_MULTIPLES = {"kHz": 1e3, "MHz": 1e6}


def decode(data: bytes, found: Decoded) -> None:
    """Add all the data sets of an HDF5 file to `found`."""
    with h5py.File(io.BytesIO(data)) as file:
        _add_group(file, "", found)


def members_of(group: Any) -> Iterator[tuple[str, Any]]:
    """Yield the members of a group with their names, but not links, which may lead to other files."""
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


def values_of(data_set: Any, found: Decoded) -> NDArray[Any]:
    """Read a data set, once its size has been counted against the limits. Refuse one that is kept in other files."""
    if data_set.external or data_set.is_virtual:
        raise RefusalError(IN_OTHER_FILES)
    found.claim("samples", data_set.size * len(data_set.dtype.names or [""]))
    # A chunk is unpacked whole, and may be larger than its data set.
    found.claim("bytes", max(data_set.size, math.prod(data_set.chunks or ())) * data_set.dtype.itemsize)
    return np.asarray(data_set[()])


def _add_group(group: Any, prefix: str, found: Decoded) -> None:
    _add_attributes(group, prefix, found)
    members = dict(members_of(group))
    for name in group:
        if isinstance(node := members.get(name), h5py.Group):
            _add_group(node, f"{prefix}{name}.", found)
        elif isinstance(node, h5py.Dataset) and node.shape is not None:
            _add_data_set(node, prefix + name, found)
        else:
            found.skip(prefix + name, "links, and what is empty")


def _add_data_set(data_set: Any, name: str, found: Decoded) -> None:
    _add_attributes(data_set, f"{name}.", found)
    values = values_of(data_set, found)
    units = [_plain(data_set.attrs[key]) for key in data_set.attrs if key.lower() in _UNIT_ATTRIBUTES]
    unit = str(units[0].ravel()[0]) if units and len(set(units[0].ravel().tolist())) == 1 else ""
    for field in values.dtype.names or ():
        found.add(f"{name}.{field}", _plain(values[field]))
    if not values.dtype.names:
        found.add(name, _plain(values), unit=unit)


def _add_attributes(node: Any, prefix: str, found: Decoded) -> None:
    """Add the attributes that give rates or channel names as variables, as they would be in an .npz file."""
    for key in node.attrs:
        if key.lower() in _NAME_ATTRIBUTES:
            if (names := _plain(node.attrs[key])).dtype.kind == "U" and names.size > 1:
                found.add(f"{prefix}channels", names)
        elif any(word in key.lower() for word in _RATE_WORDS) and (value := _plain(node.attrs[key])).size == 1:
            units = [_plain(node.attrs[name]).item() for name in (f"{key}_unit", f"{key}_units") if name in node.attrs]
            if value.dtype.kind in "iuf":
                found.add(prefix + key, value * next((_MULTIPLES[unit] for unit in units if unit in _MULTIPLES), 1.0))


def _plain(value: Any) -> NDArray[Any]:
    """Convert a value to an array, with text of any kind as Unicode."""
    values = np.asarray(value)
    if values.dtype.kind not in "SO" or not all(isinstance(item, bytes | str) for item in values.flat):
        return values
    texts = [item.decode(errors="replace") if isinstance(item, bytes) else item for item in values.flat]
    return np.array(texts, str).reshape(values.shape)

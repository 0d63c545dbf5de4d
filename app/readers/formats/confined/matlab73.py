"""MATLAB files of version 7.3: HDF5 with the axes reversed, text as character codes, and cells as references."""

import io
from typing import Any

import h5py
import numpy as np

from app.readers.formats.confined.decoded import Decoded
from app.readers.formats.confined.hdf5 import members_of, values_of
from app.readers.formats.confined.matlab_values import add_value, check_any_numbers


def decode(data: bytes, found: Decoded) -> None:
    """Add the variables of a MATLAB 7.3 file to `found`."""
    with h5py.File(io.BytesIO(data)) as file:
        for name, node in members_of(file):
            if not name.startswith("#"):
                add_value(name, _plain(node, found), found)
    check_any_numbers(found)


def _plain(node: Any, found: Decoded) -> Any:
    if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
        return None
    if isinstance(node, h5py.Group):
        return {name: _plain(member, found) for name, member in members_of(node)}
    if node.attrs.get("MATLAB_empty"):
        return np.zeros(0)
    values = values_of(node, found).T
    if h5py.check_ref_dtype(node.dtype):
        return [_plain(node.file[reference], found) for reference in values.ravel(order="F")]
    if node.attrs.get("MATLAB_class") in (b"char", "char"):
        return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)])
    return values

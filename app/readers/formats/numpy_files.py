"""NumPy's .npy and .npz, read in place and never unpickled."""

import io
import math

import numpy as np
from numpy.lib import format as npy

from app.readers.arrays.variables import read_variables
from app.readers.file import Context
from app.readers.formats.archives import unzip
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from solver import InvalidInputError
from solver.common.arrays import Array, Arrays


def read_npy_file(data: bytes, context: Context) -> Content:
    array = read_npy(data, context)
    return Content.of(read_variables({"X" if array.ndim == 3 else "": array}, context, usual_layout=False))


def is_npz(probe: Probe) -> bool:
    """With folders it is an archive of .npy files, unless the slash is in the name of a channel."""
    names = probe.members
    return bool(names) and all(name.endswith(".npy") and ("/" not in name or name.startswith("X_")) for name in names)


def read_npz(data: bytes, context: Context) -> Content:
    arrays = arrays_in(data, context)
    arrays = {"": arrays["arr_0"]} if list(arrays) == ["arr_0"] else arrays
    return Content.of(read_variables(arrays, context, usual_layout=True))


def arrays_in(npz: bytes, context: Context) -> Arrays:
    return {member.name.removesuffix(".npy"): read_npy(member.data, context) for member in unzip(npz, context)}


def read_npy(data: bytes, context: Context) -> Array:
    stream = io.BytesIO(data)
    read_header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    shape, fortran_order, dtype = read_header(stream)
    if dtype.hasobject:
        raise InvalidInputError("it holds Python objects, which are never unpickled; save text with .astype(str)")
    if dtype.names:
        raise InvalidInputError("it is a structured array; save a plain one, or a table")
    count = math.prod(shape)
    if count * dtype.itemsize > len(data) - stream.tell():
        raise InvalidInputError("the file is truncated: it holds less than its header promises; save it again")
    context.claim_samples(count)
    return np.frombuffer(data, dtype, count, stream.tell()).reshape(shape, order="F" if fortran_order else "C")

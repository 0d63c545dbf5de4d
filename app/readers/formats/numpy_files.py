"""NumPy's .npy and .npz, read in place and never unpickled."""

import io
import math

import numpy as np
from numpy.lib import format as npy

from app.readers.arrays.variables import read_variables
from app.readers.file import ReadContext
from app.readers.formats.archives import unzip
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from solver import InvalidInputError
from solver.common.arrays import Array, Arrays


def read_npy_file(data: bytes, context: ReadContext) -> Content:
    """Read the events in an .npy file: a data set if it has three axes, and otherwise one recording."""
    array = read_npy(data, context)
    return Content.of(read_variables({"X" if array.ndim == 3 else "": array}, context, usual_layout=False))


def is_npz(probe: Probe) -> bool:
    """Whether a file is a ZIP archive of .npy files only.

    With folders it is an ordinary archive, unless the slash is in the name of a channel.
    """
    names = probe.members
    return bool(names) and all(name.endswith(".npy") and ("/" not in name or name.startswith("X_")) for name in names)


def read_npz(data: bytes, context: ReadContext) -> Content:
    """Read the events in an .npz file."""
    arrays = arrays_in(data, context)
    arrays = {"": arrays["arr_0"]} if list(arrays) == ["arr_0"] else arrays
    return Content.of(read_variables(arrays, context, usual_layout=True))


def arrays_in(npz: bytes, context: ReadContext) -> Arrays:
    """Unpack the arrays of an .npz file, by name."""
    return {member.name.removesuffix(".npy"): read_npy(member.data, context) for member in unzip(npz, context)}


def read_npy(data: bytes, context: ReadContext) -> Array:
    """Parse an .npy file into an array without copying it. Refuse objects and structured arrays."""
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

"""NumPy's .npy, read in place and never unpickled."""

import io
import math

import numpy as np
from numpy.lib import format as npy

from app.readers.file import Context
from solver import InvalidInputError
from solver.common.arrays import Array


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

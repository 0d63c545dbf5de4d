"""The process behind `matlab.py`: MATLAB files in, bundles of plain arrays out. On a damaged file it simply dies."""

import io
import json
import math
import sys
import warnings
import zlib
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat

from models_store.bundle import pack
from solver.common.arrays import Array, Arrays

_COMPRESSED = 15
_SPARE_BYTES = 2**30
_CPU_SECONDS, _BYTES_A_SECOND = 10, 2**20


class _NoRoomError(Exception):
    pass


class Variables:
    """Structs are flattened to "name.field", and cells of arrays to "name.1"."""

    def __init__(self, room: dict[str, int]) -> None:
        self.room, self.used = room, {"bytes": 0, "samples": 0}
        self.arrays: Arrays = {}
        self.skipped: list[str] = []

    def claim(self, what: str, count: int) -> None:
        self.used[what] += count
        if self.used[what] > self.room[what]:
            raise _NoRoomError

    def read_v5(self, data: bytes) -> None:
        order: Any = "little" if data[126:128] == b"IM" else "big"
        start = 128
        while start + 8 <= len(data):
            kind, size = (int.from_bytes(data[at : at + 4], order) for at in (start, start + 4))
            if start + 8 + size > len(data):
                raise EOFError
            inflater = zlib.decompressobj()
            for at in range(start + 8, start + 8 + size if kind == _COMPRESSED else 0, 2**14):
                self.claim("bytes", len(inflater.decompress(data[at : min(at + 2**14, start + 8 + size)])))
            start += 8 + size
        self.claim("samples", sum(math.prod(shape) for _, shape, _ in whosmat(io.BytesIO(data))))
        for name, value in loadmat(io.BytesIO(data)).items():
            if not name.startswith("__"):
                self._add_v5(name, value)

    def _add_v5(self, name: str, value: Any) -> None:
        if type(value) is not np.ndarray:
            self.skipped.append(name)
        elif value.dtype.names and value.size == 1:
            for field in value.dtype.names:
                self._add_v5(f"{name}.{field}", value[field].item())
        elif value.dtype == object:
            self._add_cell(name, list(value.ravel(order="F")))
        elif "." in name:
            self.claim("samples", value.size)
            self._add(name, value)
        else:
            self._add(name, value)

    def read_v73(self, data: bytes) -> None:
        import h5py

        def array(node: Any) -> Array:
            # These two kinds of data set would read files on this machine.
            if node.external or node.is_virtual:
                raise ValueError
            self.claim("samples", node.size)
            self.claim("bytes", node.nbytes)
            values: Array = np.zeros(0) if node.attrs.get("MATLAB_empty") else np.asarray(node[()]).T
            if node.attrs.get("MATLAB_class") in (b"char", "char"):
                return np.array(["".join(map(chr, row)) for row in np.atleast_2d(values)])
            return values

        def walk(group: Any, prefix: str) -> None:
            for key in group:
                name = prefix + key
                if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                    continue
                node = group[key]
                if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
                    self.skipped.append(name)
                elif isinstance(node, h5py.Group):
                    walk(node, f"{name}.")
                elif h5py.check_ref_dtype(node.dtype):
                    self._add_cell(name, [array(group.file[reference]) for reference in array(node).ravel(order="F")])
                else:
                    self._add(name, array(node))

        with h5py.File(io.BytesIO(data)) as file:
            walk(file, "")

    def _add_cell(self, name: str, cells: list[Array]) -> None:
        if cells and all(cell.size == 1 and cell.dtype.kind in "Uiuf" for cell in cells):
            self._add(name, np.array([cell.item() for cell in cells]))
        else:
            for number, cell in enumerate(cells, 1):
                self._add_v5(f"{name}.{number}", cell)

    def _add(self, name: str, values: Array) -> None:
        if values.dtype.kind not in "Ubiuf":
            self.skipped.append(name)
        elif values.size:
            # The rows of a char matrix are padded with spaces.
            self.arrays[name] = np.strings.rstrip(values) if values.dtype.kind == "U" else values


def _confine(size: int, room: dict[str, int]) -> None:
    """Headers can promise any size, deep inside cells where it cannot be checked first."""
    with suppress(ImportError, ValueError, OSError):
        import resource

        # Deflate packs by 1,032 to 1 at most, and MATLAB may store doubles as bytes.
        memory = _SPARE_BYTES + 3 * size + 3 * min(room["bytes"] + size, 8 * 1032 * size)
        seconds = int(sum(resource.getrusage(resource.RUSAGE_SELF)[:2])) + _CPU_SECONDS + size // _BYTES_A_SECOND
        for limit, value in ((resource.RLIMIT_CORE, 0), (resource.RLIMIT_CPU, seconds), (resource.RLIMIT_AS, memory)):
            resource.setrlimit(limit, (value, resource.getrlimit(limit)[1]))


def main() -> None:
    warnings.simplefilter("ignore")
    print("ready", flush=True)
    while line := sys.stdin.buffer.readline():
        request = json.loads(line)
        _confine(request["size"], request["room"])
        data, variables = sys.stdin.buffer.read(request["size"]), Variables(request["room"])
        with suppress(_NoRoomError):  # the report of what it used is the refusal
            (variables.read_v73 if is_hdf5(data) else variables.read_v5)(data)
        answer = pack({"used": variables.used, "skipped": variables.skipped}, variables.arrays)
        sys.stdout.buffer.writelines([b"%d\n" % len(answer), answer])
        sys.stdout.buffer.flush()


def is_hdf5(data: bytes) -> bool:
    return b"\x89HDF" in (data[:4], data[512:516])


if __name__ == "__main__":
    main()

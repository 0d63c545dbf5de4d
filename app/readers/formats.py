"""One file: telling its format from its content, and handing it to the reader for that."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from app.readers.archive import member_names, unzip
from app.readers.audio import read_audio
from app.readers.export import MANIFEST, read_export
from app.readers.file import Context, File
from app.readers.manifest import Entry, mentions_files, read_manifest
from app.readers.matlab import read_matlab
from app.readers.numpy_files import read_npy
from app.readers.tables import rows
from app.readers.tables.events import read_table
from app.readers.text import decode
from app.readers.ts import DATA_TAG, read_ts
from app.readers.variables import read_variables
from app.system.resources import naming_exhaustion
from solver import Event, InvalidInputError, Recipe, SparsefuseError
from solver.common.errors import located, quote
from solver.confidence.conformal import ConformalCalibration
from solver.events.recording import Recording

_SIGNATURES = {
    (b"RIFF", b"RIFX", b"RF64", b"riff"): "wav",
    (b"fLaC", b"ID3\x03", b"ID3\x04"): "flac",
    (b"MATLAB 5.0", b"MATLAB 7.3", b"\x89HDF"): "matlab",
    (b"\x93NUMPY",): "npy",
    (b"PK\x03\x04", b"PK\x05\x06"): "zip",
}


@dataclass
class Content:
    format: str
    recordings: list[Recording]
    recipe: Recipe | None = None
    calibration: ConformalCalibration | None = None

    @classmethod
    def of(
        cls,
        format: str,
        events: list[Event],
        recipe: Recipe | None = None,
        calibration: ConformalCalibration | None = None,
    ) -> "Content":
        """For a format that has neither spans nor stamps."""
        return cls(format, list(map(Recording, events)), recipe, calibration)


@contextmanager
def reading(file: File, kind: str) -> Iterator[None]:
    """Name the file in every error. Libraries meet damage with all sorts of exceptions, so any is a refusal."""
    with located(f"file {quote(file.name)}" if file.name else "the file"):
        try:
            with naming_exhaustion():
                yield
        except SparsefuseError:
            raise
        except Exception as error:
            raise InvalidInputError(
                f"it is damaged or truncated, and cannot be read as {kind}; save it again"
            ) from error


def signature(data: bytes) -> str:
    kind = next((kind for starts, kind in _SIGNATURES.items() if data.startswith(starts)), "text")
    if kind != "zip":
        return "matlab" if data[512:516] == b"\x89HDF" else kind
    with suppress(Exception):  # a damaged archive is refused when it is unpacked
        names = member_names(data)
        if "xl/workbook.xml" in names:
            return "xlsx"
        if names and all(name.endswith(".npy") and ("/" not in name or name.startswith("X_")) for name in names):
            return "npz"
    return "zip"


def manifest_in(file: File, context: Context) -> list[Entry] | None:
    kind, scratch = signature(file.data), Context(context.options, context.settings, cleanup=context.cleanup)
    entries = None
    with reading(file, kind):
        if kind == "xlsx":
            unzip(file.data, scratch)
            entries = read_manifest(rows.from_xlsx(file.data, scratch), scratch)
        elif kind == "text" and mentions_files(file.data[:8000].replace(b"\0", b"").decode("latin-1")):
            entries = read_manifest(rows.from_text(decode(file.data, scratch), scratch), scratch)
    if entries is not None:
        context.warnings |= scratch.warnings
    return entries


def read_file(file: File, context: Context) -> Content:
    kind = signature(file.data)
    with reading(file, kind):
        if not file.data:
            raise InvalidInputError("it is empty")
        if kind == "zip":
            raise InvalidInputError("it is a damaged archive, or an archive within an archive; unpack it")
        content = _READERS[kind](file.data, context)
        if not content.recordings:
            raise InvalidInputError("it holds no events")
        return content


def _npy(data: bytes, context: Context) -> Content:
    array = read_npy(data, context)
    return Content.of("npy", read_variables({"X" if array.ndim == 3 else "": array}, context, usual_layout=False))


def _npz(data: bytes, context: Context) -> Content:
    members = unzip(data, context)
    arrays = {member.name.removesuffix(".npy"): read_npy(member.data, context) for member in members}
    if MANIFEST in arrays:
        return Content.of("export", *read_export(arrays, context))
    arrays = {"": arrays["arr_0"]} if list(arrays) == ["arr_0"] else arrays
    return Content.of("npz", read_variables(arrays, context, usual_layout=True))


def _xlsx(data: bytes, context: Context) -> Content:
    unzip(data, context)  # claims the sizes, and proves them true
    return Content("xlsx", read_table(rows.from_xlsx(data, context), context))


def _text(data: bytes, context: Context) -> Content:
    text = decode(data, context)
    if text.startswith("LabVIEW Measurement"):
        return Content("lvm", read_table(rows.from_labview(text, context), context))
    if "@" in text[:100_000] and DATA_TAG.search(text, 0, 100_000):
        return Content.of("ts", read_ts(text, context))
    return Content("table", read_table(rows.from_text(text, context), context))


_READERS: dict[str, Callable[[bytes, Context], Content]] = {
    "wav": lambda data, context: Content.of("wav", read_audio(data, context)),
    "flac": lambda data, context: Content.of("flac", read_audio(data, context)),
    "matlab": lambda data, context: Content.of(
        "matlab", read_variables(read_matlab(data, context), context, usual_layout=False)
    ),
    "npy": _npy,
    "npz": _npz,
    "xlsx": _xlsx,
    "text": _text,
}

"""The table of formats: how each is told from a file's content, and what reads it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from app.readers.file import File, ReadContext
from app.readers.formats import (
    archives,
    delimited,
    edge_impulse,
    export,
    fitted,
    labview,
    numpy_files,
    sac,
    sound,
    ts,
    wav,
    xlsx,
)
from app.readers.formats.confined.calling import as_table, as_traces, as_variables
from app.readers.formats.content import Content, Reader
from app.readers.formats.probe import Probe, Test, has_signature, starts_like, text_starts_like
from app.readers.text import is_binary, marked_encoding
from app.system.resources import naming_exhaustion
from models_store.bundle import MAGIC
from solver import InvalidInputError, SparsefuseError
from solver.common.errors import located, quote

_BINARY_BYTES = 1000


@dataclass(frozen=True)
class Format:
    """A file format: the test that recognises it, and the function that reads it."""

    name: str
    matches: Test
    read: Reader | None = None
    refusal: str = ""
    """The error for a format that is recognised, but not read."""


def _refused(name: str, matches: Test, advice: str) -> Format:
    return Format(name, matches, refusal=f"it is in the {name} format, which is not read; {advice}")


def _is_binary(probe: Probe) -> bool:
    return not marked_encoding(probe.data) and is_binary(probe.text[:_BINARY_BYTES])


_NESTED = "it is a damaged archive, or an archive within an archive; unpack it"
_UNKNOWN = (
    "its format is not known; save it as a text table, WAV, FLAC, MATLAB, HDF5, NumPy, Parquet, EDF, TDMS or miniSEED"
)
_TO_A_TABLE = "export it as CSV or MATLAB"
# The version, the patient and the recording, then a date and a time.
_EDF = rb"0 {7}.{160}\d\d\D\d\d\D..\d\d\D\d\d\D\d\d"
# Version 2 has a record number, a quality, the codes of the source and a year. Version 3 has a signature.
_MINISEED = rb"[\d \0]{6}[DRQM][ \0][ -~\0]{12}.?[\x07\x08]|MS\x03"
# A small type code, the rows and columns, whether it is complex, the length of the name, and its first letter.
_MATLAB_4 = rb"([\x00-\x34]\0\0\0|\0\0[\x03\x04].).{8}[\0\x01]\0\0[\0\x01](.\0\0\0|\0\0\0.)[A-Za-z]"
_OTHER_ARCHIVES = rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc|Rar!\x1a"

# The first that matches counts, so those without a fixed signature come after the others.
FORMATS = (
    Format("wav", starts_like(rb"RIFF|RIFX|RF64|riff"), wav.read),
    Format("flac", sound.is_flac, sound.read_flac),
    Format("aiff", starts_like(rb"FORM....AIF[FC]"), wav.read_aiff),
    Format("ogg", has_signature(b"OggS"), sound.read_ogg),
    Format("m4a", has_signature(b"ftyp", at=4), as_traces("ffmpeg")),
    _refused("enDAQ IDE", starts_like(rb"\x1a\x45\xdf\xa3.{0,60}?mide"), _TO_A_TABLE),
    Format("webm", has_signature(b"\x1a\x45\xdf\xa3"), as_traces("ffmpeg")),
    Format("matlab", has_signature(b"MATLAB 5.0"), as_variables("matlab")),
    Format("matlab", has_signature(b"MATLAB 7.3"), as_variables("matlab73")),
    Format("hdf5", starts_like(rb"(.{512})?\x89HDF"), as_variables("hdf5")),
    Format("npy", has_signature(b"\x93NUMPY"), numpy_files.read_npy_file),
    Format("sparsefuse", has_signature(MAGIC), fitted.read),
    Format("xlsx", xlsx.matches, xlsx.read),
    Format("export", export.matches, export.read),
    Format("npz", numpy_files.is_npz, numpy_files.read_npz),
    Format("zip", has_signature(*archives.ZIP_SIGNATURES), refusal=_NESTED),
    Format("gzip", has_signature(b"\x1f\x8b"), refusal=_NESTED),
    Format("tar", has_signature(b"ustar\0", b"ustar  \0", at=257), refusal=_NESTED),
    Format("parquet", starts_like(rb"PAR1[\x10-\x1f]"), as_table("parquet")),
    Format("tdms", starts_like(rb"TDSm.\0\0\0"), as_traces("tdms")),
    Format("bdf", has_signature(b"\xffBIOSEMI"), as_traces("edf")),
    Format("edf", starts_like(_EDF), as_traces("edf")),
    Format("miniseed", starts_like(_MINISEED), as_traces("miniseed")),
    Format("cbor", edge_impulse.is_cbor, edge_impulse.read_cbor),
    Format("sac", sac.matches, sac.read),
    Format("matlab", starts_like(_MATLAB_4), as_variables("matlab")),
    _refused("Axivity CWA", starts_like(rb"MD\xfc\x03"), "export it as CSV or WAV"),
    _refused("C3D", starts_like(rb"[\x02-\x08]P.\0"), "export it as CSV or TRC"),
    Format("mp3", sound.is_mp3, sound.read_mp3),
    _refused("bzip2, xz, Zstandard, 7z or RAR", starts_like(_OTHER_ARCHIVES), "pack it as ZIP or tar.gz"),
    _refused("UFF", text_starts_like(r" {4}-1 *[\r\n]+ +(15|18|5[58]|82|151|164|1858|24\d\d)b?\s"), _TO_A_TABLE),
    _refused("WFDB", text_starts_like(r"(#.*\n)*[\w/-]+ \d+( .*)?\r?\n(#.*\n)*\S+\.(dat|mat) \d"), _TO_A_TABLE),
    _refused("SLIST or TSPAIR", text_starts_like(r"TIMESERIES .*(SLIST|TSPAIR)"), "save it as miniSEED or SAC"),
    _refused("BrainVision", text_starts_like(r"Brain ?Vision .{0,40}(Header|Marker) File"), "export it as EDF"),
    _refused("PEER", text_starts_like(r"(.*\n){1,5}\s*(NPTS ?=.*\bDT ?=|.* NPTS, DT)"), "save it as miniSEED or SAC"),
    Format("heartbeats", text_starts_like(r"[\d.]+, ?IBI\s"), refusal="it holds times of heartbeats, not samples"),
    Format("binary", _is_binary, refusal=_UNKNOWN),
    Format("json", edge_impulse.is_json, edge_impulse.read_json),
    Format("lvm", text_starts_like("LabVIEW Measurement"), labview.read),
    Format("ts", ts.matches, ts.read),
    Format("table", lambda probe: True, delimited.read),
)
SOUND_FORMATS = ("wav", "flac", "aiff", "ogg", "m4a", "webm", "mp3")


def format_of(file: File) -> Format:
    """Detect a file's format from its content.

    The result is cached: many steps ask for it, and telling a ZIP archive takes a pass over all its bytes.
    """
    if "format" not in file.found:
        probe = Probe(file.data)
        file.found["format"] = next(known for known in FORMATS if known.matches(probe))
    found: Format = file.found["format"]
    return found


def is_readable(file: File) -> bool:
    """Whether a file is not empty and is in a format that has a reader. It may still be damaged."""
    return bool(file.data and format_of(file).read)


def read_file(file: File, context: ReadContext) -> Content:
    """Read one file with the reader of its format."""
    found = format_of(file)
    with reading_errors(file, found.name):
        if not file.data:
            raise InvalidInputError("it is empty")
        if found.read is None:
            raise InvalidInputError(found.refusal)
        content = found.read(file.data, context)
        if not content.recordings:
            raise InvalidInputError("it holds no events")
        return replace(content, format=found.name)


@contextmanager
def reading_errors(file: File, kind: str) -> Iterator[None]:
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

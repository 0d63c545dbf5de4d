"""ZIP, tar and gzip, unpacked in memory."""

import gzip
import io
import re
import tarfile
import unicodedata
import zipfile
from contextlib import suppress
from itertools import islice

from app.readers.file import File, ReadContext
from solver import InvalidInputError, LimitError

ZIP_SIGNATURES = (b"PK\x03\x04", b"PK\x05\x06")
_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_MOST_ENTRIES = 200_000
_TOO_MANY = f"the archive has over {_MOST_ENTRIES:,} entries; send fewer files"
_PIECE_BYTES = 2**20


def member_names(data: bytes) -> list[str]:
    """List the names in a ZIP archive without unpacking it."""
    with _open(data) as archive:
        return archive.namelist()


def unzip(data: bytes, context: ReadContext) -> list[File]:
    """Unpack the files of a ZIP archive, once their sizes have been counted against the limit."""
    with _open(data) as archive:
        members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        context.claim_bytes(sum(member.file_size for member in members))
        return [File(_name(member), _read(archive, member)) for member in members]


def untar(data: bytes, context: ReadContext) -> list[File]:
    """Unpack the files of a tar archive. Links are never followed."""
    with tarfile.open(fileobj=io.BytesIO(data), mode="r:", errors="replace") as archive:
        members = list(islice(archive, _MOST_ENTRIES + 1))
        if len(members) > _MOST_ENTRIES:
            raise LimitError(_TOO_MANY)
        # tarfile takes a damaged or absent header for the end, which is a block of zeros.
        if not data.startswith(bytes(tarfile.BLOCKSIZE), archive.offset):
            raise InvalidInputError("the archive is damaged or truncated; pack it again")
        context.leave_out("links in an archive", [one.name for one in members if one.issym() or one.islnk()])
        # The other members are no larger than the bytes that they lie in.
        context.claim_bytes(sum(member.size for member in members if member.issparse()))
        streams = ((member.name, archive.extractfile(member)) for member in members if member.isfile())
        return [File(unicodedata.normalize("NFC", name), stream.read()) for name, stream in streams if stream]


def gunzip(file: File, context: ReadContext) -> File:
    """Decompress a gzip file.

    It is unpacked twice: first only to count, so that a file that is too large takes no memory.
    """
    with gzip.open(io.BytesIO(file.data)) as stream:
        while piece := stream.read(_PIECE_BYTES):
            context.claim_bytes(len(piece))
        stream.seek(0)
        return File(without_gz(file.name), stream.read(), file.part)


def without_gz(name: str) -> str:
    """Remove ".gz" from the end of a name."""
    return re.sub(r"(?<=[^/])\.gz$", "", name, flags=re.IGNORECASE)


def _open(data: bytes) -> zipfile.ZipFile:
    # Counted before the directory is parsed, which takes memory for each entry.
    if data.count(b"PK\x01\x02") > _MOST_ENTRIES:
        raise LimitError(_TOO_MANY)
    return zipfile.ZipFile(io.BytesIO(data))


def _name(member: zipfile.ZipInfo) -> str:
    """Decode a member's name. On macOS it is UTF-8 without the flag that says so, with accents apart from letters."""
    name = member.filename
    if not member.flag_bits & _UTF8_NAME:
        with suppress(UnicodeError):
            name = name.encode("cp437").decode()
    return unicodedata.normalize("NFC", name)


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only for these two does zipfile stop at the size asked for, whatever the stream really holds.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & _ENCRYPTED:
        raise InvalidInputError("the archive is encrypted or unusually compressed; save it as a plain ZIP")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)

"""ZIP archives, unpacked in memory."""

import io
import unicodedata
import zipfile
from contextlib import suppress

from app.readers.file import Context, File
from solver import InvalidInputError, LimitError

_ENCRYPTED, _UTF8_NAME = 0x1, 0x800
_MOST_ENTRIES = 200_000


def member_names(data: bytes) -> list[str]:
    with _open(data) as archive:
        return archive.namelist()


def unzip(data: bytes, context: Context) -> list[File]:
    with _open(data) as archive:
        members = [member for member in archive.infolist() if not member.filename.endswith(("/", "\\"))]
        context.claim_bytes(sum(member.file_size for member in members))
        return [File(_name(member), _read(archive, member)) for member in members]


def _open(data: bytes) -> zipfile.ZipFile:
    # Counted before the directory is parsed, which takes memory for each entry.
    if data.count(b"PK\x01\x02") > _MOST_ENTRIES:
        raise LimitError(f"the archive has over {_MOST_ENTRIES:,} entries; send fewer files")
    return zipfile.ZipFile(io.BytesIO(data))


def _name(member: zipfile.ZipInfo) -> str:
    """macOS writes UTF-8 without saying so, and with accents apart from their letters."""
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

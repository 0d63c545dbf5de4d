"""ZIP archives, unpacked in memory."""

import io
import zipfile

from app.readers.file import Context, File
from solver import InvalidInputError


def unzip(data: bytes, context: Context) -> list[File]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        context.claim_files(len(members))
        context.claim_bytes(sum(member.file_size for member in members))
        return [File(member.filename, _read(archive, member)) for member in members]


def _read(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only for these two does zipfile stop at the size asked for, whatever the stream really holds.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
        raise InvalidInputError("the archive is encrypted or unusually compressed; save it as a plain ZIP")
    with archive.open(member) as stream:
        return stream.read(member.file_size + 1)

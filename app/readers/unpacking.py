"""A request's files, with each archive replaced by its members."""

from collections.abc import Callable

from app.readers.file import Context, File
from app.readers.formats.archives import gunzip, untar, unzip
from app.readers.formats.catalogue import format_of, reading_errors
from solver import InvalidInputError

_ARCHIVES = {"zip": unzip, "tar": untar}


def _unpacked(files: list[File], context: Context) -> list[File]:
    """Replace each archive among the files by its members, and decompress those in gzip."""
    found = []
    for file in files:
        file = _inflated(file, context)
        members = _members(file, context)
        context.claim_files(1 if members is None else len(members))
        if members is None:
            found.append(file)
            continue
        members = sorted((_inflated(member, context) for member in members), key=lambda member: member.name)
        # One of several archives without folders is a folder itself.
        if len(files) > 1 and not any(len(m.path.parts) > 1 for m in members if "__MACOSX" not in m.name):
            folder = file.path.with_suffix("") if file.path.name else ""
            members = [File(f"{folder}/{member.name}", member.data) for member in members]
        found += members
    return found


def _inflated(file: File, context: Context) -> File:
    if format_of(file).name != "gzip":
        return file
    inflated = _try_unpacking(file, lambda: [gunzip(file, context)], context)
    return inflated[0] if inflated else file


def _members(file: File, context: Context) -> list[File] | None:
    unpack = _ARCHIVES.get(format_of(file).name)
    return _try_unpacking(file, lambda: unpack(file.data, context), context) if unpack else None


def _try_unpacking(archive: File, unpack: Callable[[], list[File]], context: Context) -> list[File] | None:
    """Unpack an archive.

    None for a damaged one in a batch that keeps going: it fails again, in its own place, when it is read.
    """
    try:
        with reading_errors(archive, "an archive"):
            return unpack()
    except InvalidInputError:
        if not context.keep_going:
            raise
        return None

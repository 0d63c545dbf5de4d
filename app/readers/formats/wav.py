"""WAV, RF64, Wave64 and AIFF. libsndfile trusts the sizes in their headers, so those are checked and fixed here."""

import re
import struct
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Literal, NamedTuple

from app.readers.file import File, ReadContext
from app.readers.formats.content import Content
from app.readers.formats.refusals import TRUNCATED
from app.readers.formats.sound import NO_LENGTH, read_whole
from solver import InvalidInputError
from solver.events.recording import Span

Order = Literal["little", "big"]

_FIRST_CHUNK, _CHUNK_HEADER = 12, 8
_SIZE_BYTES, _LONG_SIZE_BYTES = 4, 8
_WAVE64_SIZE = slice(16, 24)
# A recorder that does not know the length yet writes one within this distance of 2 or 4 GiB.
_NEAR_THE_LARGEST = 2**17
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_PADDING, _ZEROS, _TEXT = b"\0\xff", re.compile(rb"\0+"), re.compile(rb"[\0\s]*+[\s -~]{1,65536}+\0*")
_KNOWN_TRAILERS = (b"LIST", b"id3 ", b"ID3", b"TAG", b"APETAGEX", b"cue ", b"bext", b"iXML", b"guan", b"JUNK")
# Its number and its sample. Between them stand four fields for playlists and compressed sound.
_CUE_POINT = struct.Struct("<I16xI")
_MOST_CHUNKS, _NOTES_A_REGION = 1000, 3
# Of a file that is not held whole, this much is looked at before its samples, and after.
_MOST_BYTES_AROUND = 2**23


class _Chunk(NamedTuple):
    name: bytes
    start: int
    """The offset of its content."""
    size: int


def read(data: bytes, context: ReadContext) -> Content:
    """Read a WAV, RF64 or Wave64 file, with the regions that are marked in it."""
    if header := true_header(File("", data), context):
        data = header + data[len(header) :]
    regions = _regions(data, context) if data.startswith(b"RIFF") else []
    return replace(read_whole(data, context), regions=regions)


def read_aiff(data: bytes, context: ReadContext) -> Content:
    """Read an AIFF file, and refuse one that is truncated."""
    for chunk in _chunks(data, "big"):
        if chunk.name == b"SSND" and chunk.start + chunk.size > len(data):
            raise InvalidInputError(TRUNCATED)
    return read_whole(data, context)


def true_header(file: File, context: ReadContext) -> bytes:
    """Check the sizes in a WAV file's header. Where they are wrong, return all before the samples, with true ones."""
    head = file.section(0, _MOST_BYTES_AROUND if file.rest else file.size)
    if head.startswith(b"riff"):
        if int.from_bytes(head[_WAVE64_SIZE], "little") > file.size + _LONG_SIZE_BYTES:
            raise InvalidInputError(TRUNCATED)
        return b""
    order: Order = "big" if head.startswith(b"RIFX") else "little"
    chunks = {}
    for chunk in _chunks(head, order):
        chunks[chunk.name] = chunk
        if chunk.name == b"data":
            break
    samples = chunks[b"data"]
    field = slice(samples.start - _SIZE_BYTES, samples.start)
    if long_sizes := chunks.get(b"ds64"):
        field = slice(long_sizes.start + _LONG_SIZE_BYTES, long_sizes.start + 2 * _LONG_SIZE_BYTES)
    stated, present = int.from_bytes(head[field], order), file.size - samples.start

    if stated > present and not _stands_for_unknown(stated):
        raise InvalidInputError(TRUNCATED)
    if stated <= present and not _are_samples(file.section(samples.start + stated, len(head)), order, context):
        return b""
    is_stale = 0 < stated < present
    stale = "a WAV file holds more than its header says, as after a power cut; it was read to its end"
    context.warn(stale if is_stale else NO_LENGTH)
    mended = bytearray(head[: samples.start])
    mended[field] = present.to_bytes(field.stop - field.start, order)
    if not long_sizes:
        mended[_SIZE_BYTES:_CHUNK_HEADER] = (file.size - _CHUNK_HEADER).to_bytes(_SIZE_BYTES, order)
    return bytes(mended)


def _regions(data: bytes, context: ReadContext) -> list[Span]:
    """Read the labelled regions.

    Each has the place of a cue point, and under the same number a length and a label in the list "adtl".
    """
    starts: dict[int, int] = {}
    lengths: dict[int, int] = {}
    labels: dict[int, str] = {}
    for chunk in islice(_chunks(data, "little"), _MOST_CHUNKS):
        if chunk.name == b"cue ":
            points = data[chunk.start + _SIZE_BYTES : chunk.start + chunk.size]
            context.check_events(count := len(points) // _CUE_POINT.size)
            starts |= _CUE_POINT.iter_unpack(points[: count * _CUE_POINT.size])
        elif chunk.name == b"LIST" and data.startswith(b"adtl", chunk.start):
            listed = data[chunk.start + _SIZE_BYTES : chunk.start + chunk.size]
            for note in islice(_chunks(listed, "little", start=0), _NOTES_A_REGION * context.settings.max_atoms):
                content = listed[note.start : note.start + note.size]
                number, rest = int.from_bytes(content[:_SIZE_BYTES], "little"), content[_SIZE_BYTES:]
                if note.name == b"ltxt":
                    lengths[number] = int.from_bytes(rest[:_SIZE_BYTES], "little")
                elif note.name == b"labl":
                    labels[number] = _label(rest)
    marked = [number for number in starts if lengths.get(number) and labels.get(number)]
    return [Span(starts[number], starts[number] + lengths[number], labels[number]) for number in marked]


def _label(field: bytes) -> str:
    text = field.partition(b"\0")[0].strip()
    try:
        return text.decode()
    except UnicodeDecodeError:
        return text.decode("cp1252", errors="replace")


def _chunks(data: bytes, order: Order, start: int = _FIRST_CHUNK) -> Iterator[_Chunk]:
    while start + _CHUNK_HEADER <= len(data):
        size = int.from_bytes(data[start + _SIZE_BYTES : start + _CHUNK_HEADER], order)
        yield _Chunk(data[start : start + _SIZE_BYTES], start + _CHUNK_HEADER, size)
        start += _CHUNK_HEADER + size + size % 2


def _stands_for_unknown(size: int) -> bool:
    return abs(size - 2**31) < _NEAR_THE_LARGEST or abs(size - 2**32) < _NEAR_THE_LARGEST or size >= 2**63 - 1


def _are_samples(rest: bytes, order: Order, context: ReadContext) -> bool:
    """Whether what follows the stated end of the samples is neither a chunk, a tag, text nor padding."""
    if (
        len(rest) <= _CHUNK_HEADER
        or (rest[0] in _PADDING and rest.count(rest[0]) == len(rest))
        or _TEXT.fullmatch(rest)
    ):
        return False
    if rest.startswith(b"RIFF"):
        context.warn("left out a second WAV file that is joined to the end of the first")
        return False
    # Recorders differ in how much they pad before the next chunk.
    after_padding = _ZEROS.match(rest)
    for start in (0, 1, after_padding.end() if after_padding else 0):
        size = int.from_bytes(rest[start + _SIZE_BYTES : start + _CHUNK_HEADER], order)
        fits = _CHUNK_NAME.match(rest, start) and start + _CHUNK_HEADER + size <= len(rest) + 1
        if fits or rest.startswith(_KNOWN_TRAILERS, start):
            return False
    return True

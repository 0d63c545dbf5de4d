"""WAV or raw audio from a pipe. Integer samples are scaled to the range -1 to 1, as in a file."""

import io
import struct
from collections.abc import Iterator
from itertools import chain

import soundfile

from app.cli.live.feed import Feed, at_least
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.common.errors import quote

# libsndfile's name for each, and its bytes.
_FORMATS = {
    "u8": ("PCM_U8", 1),
    "s16le": ("PCM_16", 2),
    "s24le": ("PCM_24", 3),
    "s32le": ("PCM_32", 4),
    "f32le": ("FLOAT", 4),
    "f64le": ("DOUBLE", 8),
}
_ARECORD_NAMES = {"s243le": "s24le", "floatle": "f32le", "float64le": "f64le"}
_INTEGERS, _FLOATS, _EXTENSIBLE = 1, 3, 0xFFFE
_WAV_FORMATS = {(_INTEGERS, 8): "u8"}
_WAV_FORMATS |= {(_INTEGERS, bits): f"s{bits}le" for bits in (16, 24, 32)}
_WAV_FORMATS |= {(_FLOATS, bits): f"f{bits}le" for bits in (32, 64)}
_RIFF_BYTES, _CHUNK_HEAD_BYTES, _SUBFORMAT_AT = 12, 8, 24
_LONGEST_HEADER_BYTES = 2**20
# A recorder that cannot know the length writes 0, or a size from this on.
_OPEN_SIZE = 0x7FFF0000


def read_raw(blocks: Iterator[bytes], format: str, channels: int) -> Feed:
    """Decode interleaved audio that has no header. `format` is a name such as s16le, or arecord's S16_LE."""
    if format.upper() == "S24_LE":
        raise InvalidInputError("S24_LE is padded to four bytes; record S24_3LE or S32_LE")
    name = format.lower().replace("_", "")
    if (name := _ARECORD_NAMES.get(name, name)) not in _FORMATS:
        raise InvalidInputError(f"there is no raw format {quote(format)}; choose from {', '.join(_FORMATS)}")
    return Feed(_decoded(blocks, name, channels), channels)


def read_wav(blocks: Iterator[bytes]) -> Feed:
    """Parse a WAV header, and decode the samples as they arrive. The header need not state a length."""
    data, at, format_chunk = b"", _RIFF_BYTES, b""
    while True:
        data = at_least(at + _CHUNK_HEAD_BYTES, data, blocks)
        if len(data) < at + _CHUNK_HEAD_BYTES:
            raise InvalidInputError("the WAV header is cut short")
        kind, size = struct.unpack_from("<4sI", data, at)
        at += _CHUNK_HEAD_BYTES
        if kind == b"data":
            break
        if at + size > _LONGEST_HEADER_BYTES:
            raise InvalidInputError("the WAV header is damaged, or over 1 MB long")
        data = at_least(at + size, data, blocks)
        format_chunk = data[at : at + size] if kind == b"fmt " else format_chunk
        at += size + size % 2
    format, channels, rate = _format_in(format_chunk)
    samples = chain([data[at:]], blocks)
    # In a finished file, tags may follow the samples.
    samples_alone = _first(size, samples) if 0 < size < _OPEN_SIZE else samples
    return Feed(_decoded(samples_alone, format, channels), channels, rate=rate)


def _format_in(format_chunk: bytes) -> tuple[str, int, int]:
    """Parse a WAV "fmt " chunk into the sample format, the number of channels and the rate."""
    tag, channels, rate, _, _, bits = struct.unpack_from("<HHIIHH", format_chunk.ljust(_SUBFORMAT_AT, b"\0"))
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(format_chunk[_SUBFORMAT_AT : _SUBFORMAT_AT + 2], "little")
    if (tag, bits) not in _WAV_FORMATS or not channels or not rate:
        raise InvalidInputError("this WAV is compressed or damaged; send 8 to 32 bit integers, or floats")
    return _WAV_FORMATS[tag, bits], channels, rate


def _first(size: int, blocks: Iterator[bytes]) -> Iterator[bytes]:
    for block in blocks:
        yield block[:size]
        if (size := size - len(block)) <= 0:
            return


def _decoded(blocks: Iterator[bytes], format: str, channels: int) -> Iterator[Array]:
    subtype, sample_bytes = _FORMATS[format]
    waiting = b""
    for block in blocks:
        waiting += block
        if whole := len(waiting) - len(waiting) % (sample_bytes * channels):
            rows, waiting = io.BytesIO(waiting[:whole]), waiting[whole:]
            layout = {"format": "RAW", "subtype": subtype, "endian": "LITTLE", "channels": channels, "samplerate": 1}
            yield soundfile.read(rows, dtype="float32", always_2d=True, **layout)[0]

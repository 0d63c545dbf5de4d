"""Sound that libsndfile decodes. Integer samples are scaled to the range -1 to 1."""

import io
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import soundfile

from app.readers.file import ReadContext
from app.readers.formats.confined.calling import as_traces
from app.readers.formats.content import Content
from app.readers.formats.probe import Probe
from app.readers.formats.refusals import TRUNCATED
from solver import InvalidInputError
from solver.common.arrays import Array
from solver.events.names import unnamed

NO_LENGTH = "a sound file does not say how long it is, as after a pipe or a power cut; it was read to its end"
UNKNOWN_FRAMES = 2**62
# No more than this is lost before a frame that is cut off.
_BLOCK_FRAMES = 1024
_ID3_HEADER_BYTES, _ID3_TRAILER_BYTES = 10, 128
# The eleven bits that start a frame, then a version and a layer that exist. FF FE is UTF-16's byte-order mark.
_MPEG_FRAME = re.compile(rb"\xff[\xe2-\xe5\xf2-\xf5\xfa-\xfd]")
_MPEG_LENGTH_FRAME = re.compile(rb"\0*.{13,38}(Xing|Info|VBRI)", re.DOTALL)
_OGG_FIRST_PAGE, _OGG_LAST_PAGE = b"OggS\0\x02", (b"OggS\0\x04", b"OggS\0\x05", b"OggS\0\x06")


class _UnseekableSoundFile(soundfile.SoundFile):  # type: ignore[misc]
    """A sound file that is only read forwards.

    After each read, soundfile seeks to where it is. That fails at the end of a file of unknown length.
    """

    def seekable(self) -> bool:
        return False


class _LenientBytesIO(io.BytesIO):
    """A stream in which no seek fails.

    In a damaged file libsndfile may seek to anywhere. It is to learn of that from its next read, not from an exception.
    """

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        with suppress(ValueError, OverflowError):
            return super().seek(offset, whence)
        return super().seek(0, io.SEEK_END)


class _Sound(NamedTuple):
    samples: Array
    """(frames, channels)"""
    rate: int


def read_whole(data: bytes, context: ReadContext) -> Content:
    """Read a sound file whose header says how long it is, and refuse it if it is shorter."""
    with soundfile.SoundFile(_LenientBytesIO(data)) as file:
        context.check_channels(file.channels)
        context.claim_samples(file.frames * file.channels)
        samples = file.read(dtype=precision_of(file), always_2d=True)
        if len(samples) < file.frames:
            raise InvalidInputError(TRUNCATED)
        return _content(_Sound(samples, file.samplerate), context)


def is_flac(probe: Probe) -> bool:
    """Whether a file is FLAC, perhaps behind an ID3 tag."""
    return probe.data.startswith(b"fLaC", _after_tags(probe.data))


def read_flac(data: bytes, context: ReadContext) -> Content:
    """Read a FLAC file, to its end if it does not say how long it is."""
    if soundfile.info(_LenientBytesIO(data)).frames < UNKNOWN_FRAMES:
        return read_whole(data, context)
    context.warn(NO_LENGTH)
    return _content(_to_its_end(_LenientBytesIO(data), context), context)


def read_ogg(data: bytes, context: ReadContext) -> Content:
    """Read an Ogg file of one stream. FFmpeg decodes one whose last page is missing or cut off."""
    if data.count(_OGG_FIRST_PAGE) > 1:
        raise InvalidInputError("it holds several Ogg streams; save each as a file of its own")
    if data.startswith(_OGG_LAST_PAGE, data.rfind(b"OggS\0")) and _ends_with_a_whole_page(data):
        return read_whole(data, context)
    context.warn(NO_LENGTH)
    return as_traces("ffmpeg")(data, context)


def is_mp3(probe: Probe) -> bool:
    """Whether a file starts with an ID3 tag or an MPEG frame."""
    return bool(_after_tags(probe.data) or _MPEG_FRAME.match(probe.data))


def read_mp3(data: bytes, context: ReadContext) -> Content:
    """Read an MP3 file. FFmpeg decodes one that libsndfile would cut short."""
    if _MPEG_LENGTH_FRAME.match(data, _after_tags(data)):
        return read_whole(data, context)
    stream = _LenientBytesIO(data)
    sound = _to_its_end(stream, context)
    if stream.tell() >= len(data) - _ID3_TRAILER_BYTES:
        return _content(sound, context)
    # libsndfile guesses the length from the first frame, and stops there. With a varying bit rate that is too soon.
    context.claim_samples(-sound.samples.size)
    return as_traces("ffmpeg")(data, context)


def _to_its_end(stream: io.BytesIO, context: ReadContext) -> _Sound:
    blocks = []
    with _UnseekableSoundFile(stream) as file:
        context.check_channels(file.channels)
        try:
            while len(block := file.read(_BLOCK_FRAMES, precision_of(file), always_2d=True)):
                context.claim_samples(block.size)
                blocks.append(block)
        except soundfile.LibsndfileError:
            # Only the last frame may be broken.
            if stream.tell() < len(stream.getvalue()):
                raise
        return _Sound(np.concatenate(blocks), file.samplerate)


def precision_of(file: soundfile.SoundFile) -> str:
    """Name the type of float that holds a file's samples without loss."""
    return "float64" if file.subtype in ("PCM_32", "DOUBLE") else "float32"


def _content(sound: _Sound, context: ReadContext) -> Content:
    names = unnamed(sound.samples.shape[1])
    return Content.of([context.event(dict(zip(names, sound.samples.T, strict=True)), sound.rate)])


def _after_tags(data: bytes) -> int:
    """The offset after the ID3 tag, or 0 without one. The tag gives its size in four bytes of seven bits."""
    if not re.match(rb"ID3[\x02-\x04]\0", data):
        return 0
    return _ID3_HEADER_BYTES + sum(byte << 7 * place for place, byte in enumerate(data[9:5:-1]))


def _ends_with_a_whole_page(data: bytes) -> bool:
    """Whether the last Ogg page is complete.

    A page's header of 27 bytes ends with the number of its segments, whose sizes follow.
    """
    page = data[data.rfind(b"OggS\0") :]
    return len(page) > 26 and len(page) >= 27 + page[26] + sum(page[27 : 27 + page[26]])

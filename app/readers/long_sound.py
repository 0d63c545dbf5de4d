"""Sound that is too long to hold. It is cut into short WAV files, one after another, which are read like any others."""

import io
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import soundfile

from app.readers.file import File, OnDisk, ReadContext
from app.readers.formats import wav
from app.readers.formats.catalogue import format_of, reading_errors
from app.readers.formats.refusals import TRUNCATED
from app.readers.formats.sound import UNKNOWN_FRAMES, precision_of
from solver import Event, InvalidInputError
from solver.events.recording import Recording

FORMATS = ("wav", "flac")
LONG_SAMPLES = 2**23
"""Files that hold more than this together are read in blocks."""
_SAMPLES_A_BLOCK = 2**21
_TELLING_BYTES = 2**12
_UNLIKE_SECONDS = 1
_OF_UNLIKE_LENGTHS = "the files of the sensors differ in length, and were scanned as far as the shortest goes"


@dataclass(frozen=True)
class LongRecording(Recording):
    """A recording of which only the first block is held, as its `event`."""

    length: int = field(kw_only=True)
    read_blocks: Callable[[], Iterator[Event]] = field(kw_only=True)

    @property
    def samples(self) -> int:
        """The length of the whole."""
        return self.length

    def blocks(self) -> Iterator[Event]:
        """Decode it from its start, a block at a time."""
        return self.read_blocks()


class _Sound(NamedTuple):
    file: File
    header: bytes
    """What stands in for the start of the file, where the sizes in that are wrong."""
    frames: int
    channels: int
    rate: int

    def open(self) -> soundfile.SoundFile:
        return soundfile.SoundFile(_Stream(self.file, self.header))


@dataclass(frozen=True)
class LongSound:
    """The files of one long recording: a single one, or one for each sensor."""

    sounds: list[_Sound]

    @classmethod
    def of(cls, files: list[File], context: ReadContext) -> "LongSound | None":
        """Look at the files' headers. None unless all are sound of a known length, and long together."""
        if not files or any(format_of(file).name not in FORMATS for file in files):
            return None
        sounds = [_sound_in(file, context) for file in files]
        samples = sum(sound.frames * sound.channels for sound in sounds)
        if samples <= LONG_SAMPLES or not all(0 < sound.frames < UNKNOWN_FRAMES for sound in sounds):
            return None
        context.settings.check("max_scan_samples", samples, "samples in this recording", "cut it into shorter ones")
        found = cls(sounds)
        context.claim_samples(sum(min(found._block * one.rate, one.frames) * one.channels for one in sounds))
        if max(sound.frames / sound.rate for sound in sounds) - found.seconds > _UNLIKE_SECONDS:
            context.warn(_OF_UNLIKE_LENGTHS)
        return found

    @property
    def seconds(self) -> float:
        """The length of the shortest file."""
        return min(sound.frames / sound.rate for sound in self.sounds)

    @property
    def _block(self) -> int:
        """The seconds of a block. They are whole, so that files of different rates stay in step."""
        return max(1, _SAMPLES_A_BLOCK // sum(sound.rate * sound.channels for sound in self.sounds))

    def blocks(self) -> Iterator[list[File]]:
        """Yield each block as a WAV file for each of the files, under its name."""
        with ExitStack() as stack:
            opened = [stack.enter_context(sound.open()) for sound in self.sounds]
            for second in range(0, int(self.seconds) + 1, self._block):
                left = [sound.frames - second * sound.rate for sound in self.sounds]
                if min(left) > 0:
                    yield list(map(self._next_block, self.sounds, opened, left))

    def _next_block(self, sound: _Sound, opened: soundfile.SoundFile, left: int) -> File:
        wanted, precision = min(left, self._block * sound.rate), precision_of(opened)
        with reading_errors(sound.file, format_of(sound.file).name):
            samples = opened.read(wanted, precision, always_2d=True)
            if len(samples) < wanted:
                raise InvalidInputError(TRUNCATED)
        block = io.BytesIO()
        soundfile.write(block, samples, sound.rate, "FLOAT" if precision == "float32" else "DOUBLE", format="WAV")
        return File(sound.file.name, block.getvalue())


def _sound_in(file: File, context: ReadContext) -> _Sound:
    kind = format_of(file).name
    with reading_errors(file, kind):
        header = wav.true_header(file, context) if kind == "wav" else b""
        with soundfile.SoundFile(_Stream(file, header)) as opened:
            context.check_channels(opened.channels)
            return _Sound(file, header, opened.frames, opened.channels, opened.samplerate)


class _Stream(io.RawIOBase):
    """A file's bytes for libsndfile, with `header` in place of the first. No seek fails, even in a damaged file."""

    def __init__(self, file: File, header: bytes) -> None:
        self._file, self._header, self._at = file, header, 0

    def seek(self, offset: int, whence: int = io.SEEK_SET, /) -> int:
        origin = {io.SEEK_SET: 0, io.SEEK_CUR: self._at, io.SEEK_END: self._file.size}[whence]
        self._at = min(max(origin + offset, 0), self._file.size)
        return self._at

    def tell(self) -> int:
        return self._at

    def readinto(self, buffer: Any, /) -> int:
        data = self._header[self._at : self._at + len(buffer)]
        data += self._file.section(self._at + len(data), len(buffer) - len(data))
        buffer[: len(data)] = data
        self._at += len(data)
        return len(data)


def left_on_disk(name: str, content: OnDisk) -> File | None:
    """Make a file that holds only the start of these bytes, if they are sound that can be decoded in blocks."""
    start = File(name, content.section(0, _TELLING_BYTES), rest=content)
    return start if format_of(start).name in FORMATS else None

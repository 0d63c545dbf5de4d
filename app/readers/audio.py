"""WAV and FLAC. Integer samples are scaled to the range -1 to 1."""

import io

import soundfile

from app.readers.file import Context
from solver import Event, InvalidInputError
from solver.events.names import unnamed

# What recorders write while they do not know the length yet.
_OPEN_LENGTHS = (0x7FFFF000, 0x7FFFFFFF, 0xFFFFFFFF)


def read_audio(data: bytes, context: Context) -> list[Event]:
    with soundfile.SoundFile(io.BytesIO(data)) as sound:
        context.check_channels(sound.channels)
        context.claim_samples(sound.frames * sound.channels)
        samples = sound.read(dtype="float64" if sound.subtype in ("PCM_32", "DOUBLE") else "float32", always_2d=True)
        if len(samples) < sound.frames or _riff_is_cut_short(data):
            raise InvalidInputError("the file is truncated: it holds less than its header promises; copy it again")
        return [context.event(dict(zip(unnamed(sound.channels), samples.T, strict=True)), sound.samplerate)]


def _riff_is_cut_short(data: bytes) -> bool:
    """libsndfile reads what there is of a WAV file, and says nothing."""
    start = 12
    while data.startswith(b"RIFF") and start + 8 <= len(data):
        size = int.from_bytes(data[start + 4 : start + 8], "little")
        if data[start : start + 4] == b"data":
            return size not in _OPEN_LENGTHS and start + 8 + size > len(data)
        start += 8 + size + size % 2
    return False

"""Sound from a microphone or another audio input, through PortAudio."""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from app.cli.failures import USAGE, CommandError, InputLostError, missing_extra
from app.cli.live.feed import Feed
from app.cli.output import listed, note
from solver.common.arrays import Array

_CHUNKS_A_SECOND = 20
# PortAudio holds this much, while another thread has the interpreter.
_BUFFER_SECONDS = 0.5


def microphone_feed(device: str | None, channels: int | None, rate: float | None) -> Feed:
    """Open an input by its number or a part of its name, by default the system's.

    It records at `rate` if it can, and otherwise at its own. Without `channels`, it records all that it has.
    """
    try:
        import sounddevice
    except ImportError:
        raise missing_extra("--microphone") from None
    except OSError:
        raise CommandError("--microphone needs PortAudio; on Debian: apt install libportaudio2", USAGE) from None

    chosen = int(device) if device and device.isdecimal() else device
    try:
        found = sounddevice.query_devices(chosen, "input")
        count = min(channels or found["max_input_channels"], found["max_input_channels"])
        settings = {"device": chosen, "channels": count, "dtype": "float32", "latency": _BUFFER_SECONDS}
        with suppress(sounddevice.PortAudioError):
            return _feed_of(sounddevice.InputStream(samplerate=rate, **settings), sounddevice.PortAudioError)
        return _feed_of(sounddevice.InputStream(**settings), sounddevice.PortAudioError)
    except (ValueError, sounddevice.PortAudioError) as error:
        inputs = [one for one in sounddevice.query_devices() if one["max_input_channels"]]
        choices = listed([f"{one['index']} {json.dumps(one['name'])}" for one in inputs], most=20) or "none"
        cause = str(error).partition("\n")[0].rstrip(":")
        raise CommandError(f"cannot open the microphone ({cause}); inputs for --device: {choices}", USAGE) from None


def _feed_of(stream: Any, device_error: type[Exception]) -> Feed:
    def chunks() -> Iterator[Array]:
        try:
            with stream:
                while True:
                    rows, has_overflowed = stream.read(round(stream.samplerate / _CHUNKS_A_SECOND))
                    if has_overflowed:
                        note("warning", "some sound was lost, since this computer does not keep up")
                    yield rows
        except device_error as error:
            raise InputLostError(f"the microphone has stopped ({error})") from None

    return Feed(chunks(), stream.channels, rate=stream.samplerate)

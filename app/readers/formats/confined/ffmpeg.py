"""Sound that FFmpeg decodes: M4A and WebM, and the MP3 and Ogg files that libsndfile would cut short."""

import io

import av
import numpy as np

from app.readers.formats.confined.decoded import Decoded, RefusalError
from app.readers.formats.refusals import TRUNCATED

# Left to guess, FFmpeg also reads playlists, and opens what they name.
_CONTAINERS = {(4, b"ftyp"): "mp4", (0, b"\x1a\x45\xdf\xa3"): "matroska", (0, b"OggS"): "ogg"}
_NO_OTHER_FILES = {"protocol_whitelist": "none", "enable_drefs": "0"}
# A whole file may decode to this many frames less than it states: those with which its encoder started.
_SPARE_FRAMES = 3


def decode(data: bytes, found: Decoded) -> None:
    """Add the channels of a file's first sound track to `found`."""
    kind = next((kind for (at, signature), kind in _CONTAINERS.items() if data.startswith(signature, at)), "mp3")
    with av.open(io.BytesIO(data), "r", kind, container_options=_NO_OTHER_FILES) as container:
        if not container.streams.audio:
            raise RefusalError("it holds no sound")
        stream = container.streams.audio[0]
        stream.codec_context.thread_count = 1
        to_floats, blocks, longest_frame = av.AudioResampler("fltp"), [], 0
        for packet in container.demux(stream):
            for frame in packet.decode():
                found.claim("samples", frame.samples * frame.layout.nb_channels)
                blocks += [converted.to_ndarray() for converted in to_floats.resample(frame)]
                rate, longest_frame = frame.sample_rate, max(longest_frame, frame.samples)
        if len(container.streams.audio) > 1:
            found.warnings.append("a file has several sound tracks, of which the first was read")
        # The last frame is padded. Only in MP4 is the stated duration more than an estimate.
        duration = (
            stream.duration * stream.time_base if kind == "mp4" and stream.duration and stream.time_base else None
        )
    channels = np.concatenate(blocks, axis=1)
    # Packets cannot be counted instead: an edit list skips some, and one of PCM holds many of the stated frames.
    if duration and channels.shape[1] < duration * rate - _SPARE_FRAMES * longest_frame:
        raise RefusalError(TRUNCATED)
    for number, samples in enumerate(channels, 1):
        found.add(f"#{number}", samples[: duration and round(duration * rate)], rate)

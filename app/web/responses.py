"""Building responses: JSON, written by orjson, and sound."""

from collections.abc import Mapping

import numpy as np
import orjson
from fastapi import Response
from fastapi.responses import StreamingResponse

from app.report.sound import wav_of
from solver.events.recording import Recording


def to_json(content: object) -> bytes:
    """Serialise to JSON, including dataclasses and NumPy arrays."""
    # orjson hands back the arrays that it cannot write in place, such as strided ones.
    return orjson.dumps(content, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)


def json_response(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None, media_type: str = "application/json"
) -> Response:
    """Build a JSON response directly, bypassing FastAPI's validation and encoding."""
    return Response(to_json(content), status, headers, media_type)


def sound_response(recording: Recording, channel: str | None = None) -> Response:
    """Stream a recording, or one channel of it, as a WAV file."""
    wav = wav_of(recording, channel)
    return StreamingResponse(wav.blocks, headers={"Content-Length": str(wav.size)}, media_type="audio/wav")

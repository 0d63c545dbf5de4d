"""Building responses: JSON, written by orjson, and sound."""

from collections.abc import Mapping

from fastapi import Response
from fastapi.responses import StreamingResponse

from app.core.json_values import to_json
from app.report.sound import wav_of
from solver.events.recording import Recording


def json_response(
    content: object, status: int = 200, headers: Mapping[str, str] | None = None, media_type: str = "application/json"
) -> Response:
    """Build a JSON response directly, bypassing FastAPI's validation and encoding."""
    return Response(to_json(content), status, headers, media_type)


def sound_response(recording: Recording, channel: str | None = None) -> Response:
    """Stream a recording, or one channel of it, as a WAV file."""
    wav = wav_of(recording, channel)
    return StreamingResponse(wav.blocks, headers={"Content-Length": str(wav.size)}, media_type="audio/wav")

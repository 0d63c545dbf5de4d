"""The console: static files that use the public API and nothing else."""

from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from models_store import NotFoundError

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).with_name("static")
# The files without an ending are the libraries' licences.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml", "": "text/plain"}
_FILES = {
    path.relative_to(_STATIC).as_posix(): path
    for path in _STATIC.rglob("*")
    if path.is_file() and path.suffix in _TYPES
}
_HEADERS = {
    # wavesurfer.js and reports style themselves inline. Scripts come from here alone.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; media-src blob:; connect-src 'self'; base-uri 'none'; form-action 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@router.get("/")
async def page() -> Response:
    """Serve the console's HTML page."""
    return await asset("index.html")


@router.get("/console/{file:path}")
async def asset(file: str) -> Response:
    """Serve one of the console's static files."""
    if file not in _FILES:
        raise NotFoundError("the console has no such file")
    return FileResponse(_FILES[file], headers=_HEADERS, media_type=_TYPES[_FILES[file].suffix])

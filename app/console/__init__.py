"""The console: static files that use the public API and nothing else."""

from importlib.metadata import distribution
from pathlib import Path

from fastapi import APIRouter, Response
from fastapi.responses import FileResponse

from models_store import NotFoundError

router = APIRouter(include_in_schema=False)

_STATIC = Path(__file__).with_name("static")
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}
_FILES = {path.relative_to(_STATIC).as_posix(): path for path in _STATIC.rglob("*") if path.suffix in _TYPES}
_FILES["plotly.js"] = Path(str(distribution("plotly").locate_file("plotly/package_data/plotly.min.js")))
_HEADERS = {
    # Plotly styles its figures inline. Scripts come from here alone.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}


@router.get("/")
async def page() -> Response:
    return await asset("index.html")


@router.get("/console/{file:path}")
async def asset(file: str) -> Response:
    if file not in _FILES:
        raise NotFoundError("the console has no such file")
    caching = {"Cache-Control": "max-age=86400"} if file == "plotly.js" else {}
    return FileResponse(_FILES[file], headers=_HEADERS | caching, media_type=_TYPES[_FILES[file].suffix])

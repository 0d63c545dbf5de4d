"""The description of bodies that routes parse or write themselves."""

from dataclasses import asdict
from typing import Any

from pydantic import BaseModel

from app.web.openapi.schemas import REFERENCES, Schema, reference_to, types_but_null
from app.web.problems import Problem, media_type_at, problem_of

_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
_BYTES = {"schema": {"type": "string", "format": "binary"}}
_SCALARS = ("string", "integer", "number", "boolean")
# In a form, files take the place of these.
_ONLY_IN_JSON = ("events", "signals", "segments")

DOWNLOAD: dict[int | str, dict[str, Any]] = {200: {"content": {"application/octet-stream": _BYTES}}}
# A generator that does not know the first type drops the answer, unless it has the second to go by.
SOUND: dict[int | str, dict[str, Any]] = {200: {"content": {"audio/wav": _BYTES, "application/octet-stream": _BYTES}}}


def errors_under(prefix: str) -> dict[int | str, dict[str, Any]]:
    """Describe the error responses of the routes under `prefix`."""
    media_type, content = media_type_at(prefix), {"schema": reference_to(Problem.__name__)}
    failure = {"example": asdict(problem_of(Exception()))}
    return {
        "4XX": {"description": "The request was refused", "content": {media_type: content}},
        "5XX": {"description": "The service could not do it", "content": {media_type: content | failure}},
    }


def takes(fields: type[BaseModel], example: dict[str, Any] | None, *, files: bool = True) -> dict[str, Any]:
    """Build the `openapi_extra` of a route that reads `fields` from JSON (unless `example` is None) or a form."""
    described = fields.model_json_schema(ref_template=REFERENCES + "{model}")
    name, definitions, content = fields.__name__, described.pop("$defs", {}), {}
    if example is not None:
        definitions[name] = described
        content["application/json"] = {"schema": reference_to(name), "example": example}
    if files:
        definitions[f"{name}Form"] = _as_form(described)
        content["multipart/form-data"] = {"schema": reference_to(f"{name}Form")}
    return {"requestBody": {"required": True, "content": content}, "x-definitions": definitions}


def _as_form(described: Schema) -> Schema:
    """Describe the same fields as the parts of a form."""
    parts = {"file": _FILES | {"description": "Recordings, tables, archives or label files."}}
    for name, field in described["properties"].items():
        if name == "background":
            parts[name] = _FILES | {"description": "Recordings of background noise.", "example": []}
        elif name not in _ONLY_IN_JSON:
            # Or else Swagger UI would fill in a value of its own.
            parts[name] = _as_part(field) | {"example": ""}
    required = described.get("required", [])
    return {"type": "object", "description": described["description"], "properties": parts, "required": required}


def _as_part(field: Schema) -> Schema:
    """Describe a field as a part of a form, which is never null, and holds lists and objects as JSON text."""
    forms = types_but_null(field)
    description = field.get("description", "")
    if len(forms) == 1 and forms[0].get("type") in _SCALARS:
        return {key: value for key, value in forms[0].items() if key != "default"} | {"description": description}
    if any(form.get("type") not in _SCALARS for form in forms):
        description += " A list or an object is written as JSON."
    return {"type": "string", "description": description}

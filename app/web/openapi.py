"""The OpenAPI description of bodies that routes parse themselves."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel

_REFERENCE = "#/components/schemas/{model}"
_FILES = {"type": "array", "items": {"type": "string", "format": "binary"}}
SOUND: dict[int | str, dict[str, Any]] = {200: {"content": {"audio/wav": {}}}}


def takes(schema: type[BaseModel], example: dict[str, Any] | None, *, files: bool = True) -> dict[str, Any]:
    """Build the `openapi_extra` of a route that reads `schema` from JSON (unless `example` is None) or a form."""
    described = schema.model_json_schema(ref_template=_REFERENCE)
    definitions, content = described.pop("$defs", {}), {}
    if example is not None:
        content["application/json"] = {"schema": described, "example": example}
    if files:
        # Swagger UI fills in every field that it is shown, so the form lists only the required ones.
        required = described.get("required", [])
        properties = {"file": _FILES} | {name: described["properties"][name] for name in required}
        form = {"type": "object", "properties": properties, "required": list(properties)}
        form["description"] = "Every other field may be sent as a form field too, objects as JSON text."
        content["multipart/form-data"] = {"schema": form}
    return {"requestBody": {"required": True, "content": content}, "x-definitions": definitions}


def install(app: FastAPI) -> None:
    """Extend the app's OpenAPI document with the schemas that `takes` refers to, and with the bearer key."""
    generate = app.openapi

    def with_definitions() -> dict[str, Any]:
        document = generate()
        for operations in document["paths"].values():
            for operation in operations.values():
                document["components"]["schemas"] |= operation.pop("x-definitions", {})
        document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
        document["security"] = [{"key": []}, {}]
        return document

    app.openapi = with_definitions  # type: ignore[method-assign]

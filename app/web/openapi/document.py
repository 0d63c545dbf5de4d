"""Finishing the document that FastAPI writes."""

import json
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

from fastapi import APIRouter, FastAPI
from pydantic import TypeAdapter

from app.web.access import role_needed
from app.web.openapi.schemas import REFERENCES, Schema, TypeNamer, describe_fields, types_but_null
from app.web.problems import Problem

# Written by scripts/record_examples.py.
ANSWER_EXAMPLES = Path(__file__).with_name("answers.json")
_REQUEST_ID = {
    "name": "X-Request-ID",
    "in": "header",
    "required": False,
    "description": "Your own id for the request, which its log lines get.",
    "schema": {"type": "string"},
}


def install(app: FastAPI, routers: Iterable[APIRouter]) -> None:
    """Make the app serve the finished document. It is built when it is first asked for."""
    draft = app.openapi
    answers = [getattr(route, "response_model", None) for router in routers for route in router.routes]
    app.openapi = cache(lambda: _finished(draft(), answers))  # type: ignore[method-assign]


def _finished(draft: dict[str, Any], answers: list[Any]) -> dict[str, Any]:
    document: dict[str, Any] = json.loads(json.dumps(draft))
    schemas = document["components"]["schemas"]
    schemas[Problem.__name__] = TypeAdapter(Problem).json_schema()
    describe_fields(schemas, [*answers, Problem])
    operations = [(method, path, own) for path, methods in document["paths"].items() for method, own in methods.items()]
    for _, _, operation in operations:
        for name, definition in operation.pop("x-definitions", {}).items():
            if schemas.setdefault(name, definition) != definition:
                raise TypeError(f"two classes are called {name}")
    namer, examples = TypeNamer(schemas), json.loads(ANSWER_EXAMPLES.read_text(encoding="utf-8"))
    namer.name_all()
    for method, path, operation in operations:
        _add_access(operation, method, path)
        _finish_parameters(operation, namer)
        for response in operation["responses"].values():
            _finish_response(response, namer, examples)
    document["components"]["securitySchemes"] = {"key": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{"key": []}, {}]
    return document


def _add_access(operation: dict[str, Any], method: str, path: str) -> None:
    role = role_needed(method.upper(), path)
    needed = {None: "no key", "full": "the full key"}.get(role, f"the role `{role}`")
    operation["description"] += f"\n\nIt needs {needed}."


def _finish_parameters(operation: dict[str, Any], namer: TypeNamer) -> None:
    for parameter in operation.get("parameters", []):
        parameter["schema"] = namer.named(_without_null(parameter["schema"]), "Query", parameter["name"])
    # Every route takes it. openapi-python-client imports `Unset`, which any body needs, only for such an option.
    if "requestBody" in operation:
        operation["parameters"] = [*operation.get("parameters", []), _REQUEST_ID]


def _without_null(schema: Schema) -> Schema:
    """Drop null from a parameter's types: one that is not wanted is left out."""
    forms = types_but_null(schema)
    schema.pop("anyOf", None)
    return schema | (forms[0] if len(forms) == 1 else {"anyOf": forms})


def _finish_response(response: dict[str, Any], namer: TypeNamer, examples: dict[str, Any]) -> None:
    """Give each form of an answer a schema, and the example that is recorded under that schema's name."""
    for content in response.get("content", {}).values():
        content["schema"] = namer.named(content.get("schema") or {"type": "string"}, "", "answer")
        if example := examples.get(content["schema"].get("$ref", "").removeprefix(REFERENCES)):
            content.setdefault("example", example)

"""Checking fields against a schema, with what is wrong said in plain sentences."""

import difflib
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from solver import InvalidInputError
from solver.common.errors import distinct, quote
from solver.frontend.kinds import SWITCHES

Fields = TypeVar("Fields", bound=BaseModel)

_MOST_FAULTS = 4
_LONGEST_FIELD_NAME = 40


def validate(schema: type[Fields], document: object) -> Fields:
    """Validate `document` against `schema`, raising `InvalidInputError` with a readable message."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        faults = error.errors(include_url=False, include_input=False)
        raise InvalidInputError(describe_faults(faults, _all_field_names(schema))) from None


def describe_faults(faults: Sequence[Mapping[str, Any]], fields: Iterable[str] = ()) -> str:
    """Put pydantic's first few errors into a sentence each, without the values that caused them.

    `fields` are the names to suggest for a misspelt one.
    """
    return "; ".join(distinct(_describe(fault, list(fields)) for fault in faults[:_MOST_FAULTS]))


def _describe(fault: Mapping[str, Any], fields: list[str]) -> str:
    path = [str(part)[:_LONGEST_FIELD_NAME] for part in fault["loc"]]
    # Pydantic also lists which member of a union it tried; that is no place in the user's document.
    place = ".".join(part for part in path if not _is_type_name(part))
    if fault["type"] == "extra_forbidden":
        if len(path) == 1 and place in SWITCHES and "features" in fields:
            return f'unknown field {quote(place)}; it goes into the features, as in {{"kind": "fused", "{place}": ...}}'
        close = difflib.get_close_matches(path[-1], fields, 1)
        suggestion = f", did you mean {quote(close[0])}?" if close else ""
        return f"unknown field {quote(place)}{suggestion}"
    if fault["type"] == "union_tag_invalid":
        return f"{place}.kind: should be one of {fault['ctx']['expected_tags']}"
    return f"{place or 'the body'}: {fault['msg'].removeprefix('Value error, ')}"


def _is_type_name(part: str) -> bool:
    return part in ("str", "int", "float") or part.startswith(("constrained-", "literal[", "dict[", "list[", "tuple["))


@cache
def _all_field_names(schema: type[BaseModel]) -> set[str]:
    described = schema.model_json_schema()
    parts = [described, *described.get("$defs", {}).values()]
    return {name for part in parts for name in part.get("properties", {})}

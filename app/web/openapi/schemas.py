"""Completing the schemas that pydantic writes: a description for each field, and a plain name for each type."""

import ast
import dataclasses
import inspect
import itertools
from collections.abc import Iterable
from typing import Any, get_args, get_type_hints

from pydantic import BaseModel

Schema = dict[str, Any]

REFERENCES = "#/components/schemas/"
_TYPE_NAMES = {"string": "Text", "number": "Number", "integer": "Integer", "boolean": "Flag"}
# An enumeration is named after the first field that has it. These are the names, by field, where that says too little.
_ENUM_NAMES = {
    "cache": ["CacheTier"],
    "code": ["ErrorCode"],
    "column_roles": ["ColumnRole"],
    "datatype": ["OutputDatatype", "InputDatatype"],
    "decimal": ["DecimalMark"],
    "features": ["FeaturesName"],
    "files": ["FilesRole"],
    "format": ["ScanFormat", "BatchScanFormat"],
    "kind": ["JobKind"],
    "method": ["DetectionMethod"],
    "preset": ["PresetName"],
    "sensors_dropped": ["Fault"],
    "source": ["QuerySource"],
    "split": ["SplitRule"],
    "state": ["JobState"],
    "unit": ["FrequencyUnit", "TimeUnit"],
}


def reference_to(name: str) -> Schema:
    """Build a reference to the schema of this name."""
    return {"$ref": REFERENCES + name}


def types_but_null(field: Schema) -> list[Schema]:
    """List the members of a field's union, or the field alone, without null."""
    if "anyOf" in field:
        return [form for member in field["anyOf"] for form in types_but_null(member)]
    return [] if field.get("type") == "null" else [field]


def describe_fields(schemas: dict[str, Schema], answers: Iterable[Any]) -> None:
    """Give the fields of these types, and of all within them, their docstrings. Pydantic skips a dataclass's."""
    found: set[type] = set()
    for answer in answers:
        _collect_classes(answer, found)
    for record in filter(dataclasses.is_dataclass, found):
        properties = schemas[record.__name__]["properties"]
        for owner in filter(dataclasses.is_dataclass, reversed(record.__mro__)):
            for name, docstring in _field_docstrings(owner).items():
                properties[name]["description"] = docstring


def _collect_classes(hint: Any, found: set[type]) -> None:
    for argument in get_args(hint):
        _collect_classes(argument, found)
    is_record = isinstance(hint, type) and (dataclasses.is_dataclass(hint) or issubclass(hint, BaseModel))
    if is_record and hint not in found:
        found.add(hint)
        for field in get_type_hints(hint).values():
            _collect_classes(field, found)


def _field_docstrings(record: type) -> dict[str, str]:
    """Read the string that follows each field in a class's source."""
    (definition,) = ast.parse(inspect.getsource(record)).body
    assert isinstance(definition, ast.ClassDef)
    docstrings = {}
    for pair in itertools.pairwise(definition.body):
        match pair:
            case ast.AnnAssign(target=ast.Name(id=name)), ast.Expr(value=ast.Constant(value=str(text))):
                docstrings[name] = inspect.cleandoc(text)
    return docstrings


class TypeNamer:
    """Moves enumerations and maps out of the fields that have them, and into schemas with names of their own.

    A generator would otherwise make a class for each such field, and name it after the whole way there.
    """

    def __init__(self, schemas: dict[str, Schema]) -> None:
        self._schemas = schemas

    def name_all(self) -> None:
        """Go through the fields of all the schemas."""
        for owner, schema in list(self._schemas.items()):
            schema.pop("title", None)
            fields = schema.get("properties", {})
            fields |= {name: self.named(field, owner, name) for name, field in fields.items()}

    def named(self, field: Schema, owner: str, field_name: str) -> Schema:
        """Give a field's schema with references in place of its enumerations and maps."""
        # A generator can make no default of an empty object, and then drops the whole route.
        field = {key: value for key, value in field.items() if key != "title" and (key, value) != ("default", {})}
        for key in field.keys() & {"anyOf", "oneOf", "prefixItems"}:
            field[key] = [self.named(member, owner, field_name) for member in field[key]]
        for key in field.keys() & {"items", "additionalProperties"}:
            if isinstance(field[key], dict):
                field[key] = self.named(field[key], owner, field_name)
        after_the_field = [_pascal_case(field_name), owner + _pascal_case(field_name)]
        if "enum" in field:
            return self._moved(field, [*_ENUM_NAMES.get(field_name, []), *after_the_field])
        if field.get("type") == "object" and "properties" not in field:
            values = field.get("additionalProperties")
            if not isinstance(values, dict) or not values:
                return self._moved(field, ["JsonObject", *after_the_field])
            after_the_values = [f"{name}Map"] if (name := _name_of(values)) else []
            return self._moved(field, [*after_the_values, *after_the_field])
        return field

    def _moved(self, field: Schema, names: list[str]) -> Schema:
        """Store a field's type under the first free one of `names`, unless an equal type is there already."""
        own = {key: field.pop(key) for key in ("description", "default", "example") if key in field}
        equal = (name for name, schema in self._schemas.items() if schema == field)
        name = next(itertools.chain(equal, (name for name in names if name not in self._schemas)))
        self._schemas[name] = field
        return reference_to(name) | own


def _name_of(schema: Schema) -> str | None:
    """Name a type after its form. A union has no such name."""
    if "$ref" in schema:
        return str(schema["$ref"]).removeprefix(REFERENCES)
    if schema.get("type") == "array":
        return (item := _name_of(schema["items"])) and f"{item}List"
    return _TYPE_NAMES.get(schema.get("type", ""))


def _pascal_case(name: str) -> str:
    return name.title().replace("_", "")
